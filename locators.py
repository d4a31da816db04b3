"""Names of the form `module:name`, by which a user's task or controller is found in any process."""

import importlib
import re
import sys
from pathlib import Path

from .errors import GaingymError


def check_name(kind: str, name: object) -> None:
    """Refuse a name that a user's task or controller cannot have."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
        raise GaingymError(
            f"a {kind}'s name is letters, digits, - and _, and starts with a letter; got {name!r}"
        )


def without_module(locator: str) -> str:
    """The name in `module:name`. A plain name stays as it is."""
    return locator.rpartition(":")[2]


def importable(module: str) -> str:
    """The name by which any process can import a module.

    A script has another name in a spawned worker.
    """
    return "__main__" if module == "__mp_main__" else module


def import_users_module(module: str) -> None:
    """Import a user's module by its name.

    Like `python -m`, this looks in the current folder; but last, so that it hides nothing.
    """
    if not all(part.isidentifier() for part in module.split(".")):
        raise GaingymError(f"{module!r} is not a module name; write package.module:name")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        stem = module.removesuffix(".py")
        if stem != module and error.name in (module, stem):
            raise GaingymError(
                f"{module} is a file's name; write the module's, {stem}, and run the "
                "command in its folder"
            ) from None
        raise GaingymError(f"cannot import {module!r}: {error}") from error
