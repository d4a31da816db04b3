"""Tasks from a user's arguments and files: any plant, a robot file, a reference file."""

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import GaingymError, one_of
from ..sim.euler_lagrange import state_space_task, terms_task
from ..sim.euler_lagrange.settings import PlantSettings
from ..sim.euler_lagrange.task import EulerLagrangeTask
from ..sim.registry import locator_of, register
from ..sim.task import Recipe, Task
from .files import PathLike, errors_in
from .gains import by_dotted_name, read_pid_gains
from .references import ReferenceTable

_SETTINGS = tuple(field.name for field in fields(PlantSettings))
_ROBOT_ARGUMENTS = ("model", "payload_body")
# What a task file's [plant] table may hold: for a robot, and for any other plant.
_ROBOT_KEYS = (*(key for key in _SETTINGS if key not in ("reference", "per_axis")), "payload_body")
_PLANT_KEYS = ("pid", "x0")

registered_arguments: dict[str, Mapping[str, Any]] = {}  # by each task's locator


def _plain(value: Any) -> Any:
    """A value as TOML can hold it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    return np.asarray(value).tolist()


def _picked(given: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: given[key] for key in keys if key in given}


def _is_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def settings_of(given: Mapping[str, Any]) -> PlantSettings:
    """Pick the settings out of a plant's arguments, and read its reference file."""
    own = _picked(given, _SETTINGS)
    if _is_file(own.get("reference")):
        own["reference"] = ReferenceTable(own["reference"])
    return PlantSettings(**own)


def robot_of_mjcf(name: str, text: str, given: Mapping[str, Any]) -> Task:
    """A robot's task. Unless its reference is a function, its recipe holds all that makes it."""
    from ..sim.euler_lagrange.robot_task import build

    task = build(name, settings_of(given), text, given.get("payload_body"))
    reference = given.get("reference")
    if callable(reference):
        return task
    files = {}
    if reference is not None:
        files["reference"] = str(reference)
    plant = {key: _plain(given[key]) for key in _ROBOT_KEYS if key in given}
    return replace(task, recipe=Recipe(name, files=files, plant=plant, model=text))


def _robot_from_file(name: str, path: PathLike, given: Mapping[str, Any]) -> Task:
    from .robots import read_robot

    text = read_robot(path)
    with errors_in(path):
        return robot_of_mjcf(name, text, given)


def _resolved(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments in a form that means the same later, and in another folder."""
    given = {key: value for key, value in arguments.items() if value is not None}
    if "pid" in given:
        given["pid"] = read_pid_gains(given["pid"])
    for key in ("reference", "model"):
        if _is_file(given.get(key)):
            given[key] = Path(given[key]).absolute()
    return given


def task_of_arguments(name: str, arguments: Mapping[str, Any]) -> Task:
    """Make a user's task from the arguments that `gaingym.register_task` documents."""
    known = [*terms_task.ARGUMENTS, *state_space_task.ARGUMENTS, *_ROBOT_ARGUMENTS, *_SETTINGS]
    for key in arguments:
        one_of("argument", key, known)
    given = _resolved(arguments)
    terms = _picked(given, terms_task.ARGUMENTS)
    state_space = _picked(given, state_space_task.ARGUMENTS)
    robot = _picked(given, _ROBOT_ARGUMENTS)
    ways = [way for way in (terms, state_space, robot) if way]
    if len(ways) != 1 or robot.keys() == {"payload_body"}:
        raise GaingymError(
            "give the plant in one way: either M (with any of C, G and F), acceleration, dynamics "
            "and output, system, or model"
        )
    if robot:
        if not _is_file(given["model"]):
            raise GaingymError(f"model must be an MJCF or URDF file, got {given['model']!r:.80}")
        return _robot_from_file(name, given["model"], given)
    missing = {"reference", "limits"} - given.keys()
    if missing:
        raise GaingymError(f"register_task needs {' and '.join(sorted(missing))}")
    if terms:
        return terms_task.build(name, settings_of(given), **terms)
    return state_space_task.build(name, settings_of(given), **state_space)


def register_plant(name: str, arguments: Mapping[str, Any], module: str) -> str:
    """Register a user's plant, and return its env's id."""
    env_id = register(task_of_arguments(name, arguments), module)
    registered_arguments[locator_of(name, module)] = _resolved(arguments)
    return env_id


def _plant_table(table: Mapping[str, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """Check a task file's [plant] table, and turn it into arguments."""
    for key in table:
        one_of("key of [plant]:", key, known)
    if "pid" not in table:
        return dict(table)
    if not isinstance(table["pid"], dict):
        raise GaingymError(
            "pid must be a table of Kp, Ki and Kd, or of Lambda, lambda1 and lambda2, got "
            f"{table['pid']!r}"
        )
    return {**table, "pid": by_dotted_name(table["pid"])}


def robot_task(
    path: PathLike, name: str, table: Mapping[str, Any], files: Mapping[str, PathLike]
) -> Task:
    """Make the task of a robot file, with a task file's [plant] `table` and its other files."""
    for key in files:
        if key not in EulerLagrangeTask.file_keys:
            raise GaingymError(f"a robot takes no {key} file; leave it out")
    task = _robot_from_file(name, path, _plant_table(table, _ROBOT_KEYS) | dict(files))
    return replace(task, recipe=replace(task.recipe, source=str(path)))


def with_choices_of(task: Task, fresh: Task, recipe: Recipe) -> Task:
    """`fresh`, with the cost of `task`, and with the recipe and its scenario keys."""
    fresh = replace(fresh, weights=task.weights, cost_function=task.cost_function, recipe=recipe)
    return fresh.with_scenario(recipe.scenario, as_new_task=True).with_scenario(recipe.overrides)


def remade_robot(task: Task, changes: Mapping[str, Any]) -> Task:
    """Make a robot's task anew, since its defaults follow from its reference and settings."""
    recipe = task.recipe
    fresh = robot_of_mjcf(task.name, recipe.model, {**recipe.plant, **recipe.files, **changes})
    return with_choices_of(task, fresh, replace(recipe, plant=fresh.recipe.plant))


def with_plant_table(task: Task, table: Mapping[str, Any]) -> Task:
    """Apply a task file's [plant] table to a task."""
    if task.recipe.model:
        return remade_robot(task, _plant_table(table, _ROBOT_KEYS))
    if not isinstance(task, EulerLagrangeTask):
        raise GaingymError(f"the task {task.name} takes no [plant] table")
    given = _plant_table(table, _PLANT_KEYS)
    if "x0" in given:
        task = task.with_x0(given["x0"])
    if "pid" in given:
        task = task.with_baseline(given["pid"])
    return task


def refit(task: EulerLagrangeTask, reference: PathLike) -> Task:
    """The task with the reference in a user's file."""
    if task.recipe.model:
        return remade_robot(task, {"reference": reference})
    return task.with_waypoints(ReferenceTable(reference).waypoints(task.plant.axes))
