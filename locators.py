"""Names of the form `module:name`, by which a user's task or controller is found in any process."""

import importlib
import re
import sys
from pathlib import Path

from .errors import GaingymError


def check_name(kind: str, name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
        raise GaingymError(
            f"a {kind}'s name is letters, digits, - and _, and starts with a letter; got {name!r}"
        )


def importable(module: str) -> str:
    """A script has another name in a spawned worker."""
    return "__main__" if module == "__mp_main__" else module


def import_users_module(module: str) -> None:
    """Like `python -m`, this looks in the current folder; but last, so that it hides nothing."""
    if not all(part.isidentifier() for part in module.split(".")):
        raise GaingymError(f"{module!r} is not a module name; write package.module:name")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        if module.endswith(".py") and error.name in (module, module[:-3]):
            raise GaingymError(
                f"{module} is a file's name; write the module's, {module[:-3]}, and run the "
                "command in its folder"
            ) from None
        raise GaingymError(f"cannot import {module!r}: {error}") from error
