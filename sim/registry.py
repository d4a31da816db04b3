"""Finds a task by name: built in, registered by the user, or `module:task`."""

import functools
import importlib
from dataclasses import replace

from ..catalogue import TASKS, env_id, register_env
from ..errors import GaingymError, unknown
from ..locators import check_name, import_users_module, importable
from .task import Recipe, Task

registered: dict[str, Task] = {}  # the latest of each name
_by_locator: dict[str, Task] = {}  # two modules may use one name


@functools.cache
def _built_in(name: str) -> Task:
    module, function = TASKS[name].builder.split(":")
    task: Task = getattr(importlib.import_module(f".{module}", __package__), function)(
        name, TASKS[name].summary
    )
    return replace(task, recipe=Recipe(name, name))


def locator_of(name: str, module: str) -> str:
    return name if importable(module) == "__main__" else f"{module}:{name}"


def register(task: Task, module: str) -> str:
    """Returns the env's id. Importing `module` must register the task again, in any process."""
    name = task.name
    check_name("task", name)
    for other in (*TASKS, *(known for known in registered if known != name)):
        if env_id(other) == env_id(name):
            raise GaingymError(
                f"the id {env_id(name)} belongs to the task {other!r}; choose another name"
            )
    locator = locator_of(name, module)
    task = replace(task, recipe=replace(task.recipe, base=locator, source=locator))
    registered[name] = _by_locator[locator] = task
    return register_env(name, locator)


def find_task(locator: str) -> Task:
    module, _, name = locator.rpartition(":")
    # Code that was run with exec() has a module name that cannot be imported.
    if module and not (name in registered and registered[name].recipe.base == locator):
        import_users_module(module)
        if locator in _by_locator:
            return _by_locator[locator]
    if name in registered:
        return registered[name]
    if name in TASKS:
        return _built_in(name)
    raise unknown("task", name, [*TASKS, *registered])
