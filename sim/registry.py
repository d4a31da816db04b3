"""Finds a task by name: built in, registered by the user, or `module:task`."""

import functools
import importlib
import sys
from pathlib import Path

from ..catalogue import TASKS
from ..errors import GaingymError, unknown
from .task import Task

registered: dict[str, Task] = {}


@functools.cache
def _built_in(name: str) -> Task:
    module, function = TASKS[name].builder.split(":")
    task: Task = getattr(importlib.import_module(f".{module}", __package__), function)(name, TASKS[name].summary)
    return task


def _import_users_module(module: str) -> None:
    """As `python -m` would, this also looks in the current folder; but last, so that it hides nothing."""
    if not all(part.isidentifier() for part in module.split(".")):
        raise GaingymError(f"{module!r} is not a module name; write package.module:task")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise GaingymError(f"cannot import {module!r}: {error}") from error


def find_task(locator: str) -> Task:
    module, _, name = locator.rpartition(":")
    if module:
        _import_users_module(module)
    if name in registered:
        return registered[name]
    if name in TASKS:
        return _built_in(name)
    raise unknown("task", name, [*TASKS, *registered])
