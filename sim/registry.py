"""Finds a task by name: built in, registered by the user, or `module:task`."""

import functools
import importlib
import warnings
from dataclasses import replace

from ..catalogue import TASKS, V1_TASKS, env_id, register_env, users_env_id
from ..errors import GaingymError, GaingymWarning, unknown
from ..locators import check_name, import_users_module, importable
from .task import Recipe, Task

registered: dict[str, Task] = {}  # the latest of each name
_by_locator: dict[str, Task] = {}  # two modules may use one name


@functools.cache
def _built_in(name: str) -> Task:
    entry = TASKS[name]
    module_name, builder_name = entry.builder.split(":")
    module = importlib.import_module(f".{module_name}", __package__)
    task: Task = getattr(module, builder_name)(name, entry.summary)
    return replace(task, recipe=Recipe(name, name))


def locator_of(name: str, module: str) -> str:
    """What `find_task` takes to find a task that this module registers."""
    return name if importable(module) == "__main__" else f"{module}:{name}"


def register(task: Task, module: str) -> str:
    """Register a user's task, and return its env's id. Importing `module` must do so again."""
    name = task.name
    check_name("task", name)
    # The names of the v1 tasks were free in earlier releases, so they only draw a warning.
    reserved = [known for known in TASKS if known not in V1_TASKS]
    others = [known for known in registered if known != name]
    for other in (*reserved, *others):
        if env_id(other) == env_id(name):
            raise GaingymError(
                f"the id {env_id(name)} belongs to the task {other!r}; choose another name"
            )
    if name in V1_TASKS:
        warnings.warn(
            f"your task {name!r} hides the built-in task of that name, also as {env_id(name)}. "
            "Choose another name to keep both",
            GaingymWarning,
            stacklevel=2,
        )
    locator = locator_of(name, module)
    task = replace(task, recipe=replace(task.recipe, base=locator, source=locator))
    registered[name] = task
    _by_locator[locator] = task
    register_env(users_env_id(name), locator)
    return users_env_id(name)


def find_task(locator: str) -> Task:
    """The task of this name, or of this `module:task`, whose module is then imported."""
    module, _, name = locator.rpartition(":")
    # Code that was run with exec() has a module name that cannot be imported.
    is_loaded = name in registered and registered[name].recipe.base == locator
    if module and not is_loaded:
        import_users_module(module)
        if locator in _by_locator:
            return _by_locator[locator]
    if name in registered:
        return registered[name]
    if name in TASKS:
        return _built_in(name)
    raise unknown("task", name, [*TASKS, *registered])
