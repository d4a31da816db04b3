"""Finds a task by name: built in, registered by the user, or `module:task`."""

import functools
import importlib
import re
import sys
from dataclasses import replace
from pathlib import Path

from ..catalogue import TASKS, env_id, register_env
from ..errors import GaingymError, unknown
from .task import Recipe, Task

registered: dict[str, Task] = {}


@functools.cache
def _built_in(name: str) -> Task:
    module, function = TASKS[name].builder.split(":")
    task: Task = getattr(importlib.import_module(f".{module}", __package__), function)(
        name, TASKS[name].summary
    )
    return replace(task, recipe=Recipe(name, name))


def _import_users_module(module: str) -> None:
    """Like `python -m`, this looks in the current folder; but last, so that it hides nothing."""
    if not all(part.isidentifier() for part in module.split(".")):
        raise GaingymError(f"{module!r} is not a module name; write package.module:task")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise GaingymError(f"cannot import {module!r}: {error}") from error


def register(task: Task, module: str) -> str:
    """Returns the env's id. Importing `module` must register the task again, in any process."""
    name = task.name
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
        raise GaingymError(
            f"a task's name is letters, digits, - and _, and starts with a letter; got {name!r}"
        )
    for other in (*TASKS, *(known for known in registered if known != name)):
        if env_id(other) == env_id(name):
            raise GaingymError(
                f"the id {env_id(name)} belongs to the task {other!r}; choose another name"
            )
    locator = name if module in ("__main__", "__mp_main__") else f"{module}:{name}"
    registered[name] = replace(task, recipe=Recipe(locator, locator))
    return register_env(name, locator)


def find_task(locator: str) -> Task:
    module, _, name = locator.rpartition(":")
    # Code that was run with exec() has a module name that cannot be imported.
    if module and not (name in registered and registered[name].recipe.base == locator):
        _import_users_module(module)
    if name in registered:
        return registered[name]
    if name in TASKS:
        return _built_in(name)
    raise unknown("task", name, [*TASKS, *registered])
