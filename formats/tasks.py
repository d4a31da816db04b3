"""Tasks by name or from a task file, with a user's airframe, mission and autopilot settings."""

import importlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from ..catalogue import TASKS
from ..errors import GaingymError, unknown
from ..plants.catalogue import AIRFRAMES
from ..sim.cost.weights import ACTIVITY_WEIGHT, Weights, check_weights
from ..sim.gains import flattened
from ..sim.registry import find_task
from ..sim.task import Task
from .files import FORMAT, PathLike, errors_in, read_text, read_toml, write_file

TaskLike = PathLike | Task
# For each kind of file, the module whose `refit` fits a task with it. It loads on first use.
_FITTERS = {"airframe": "fixed_wing", "mission": "fixed_wing", "autopilot": "fixed_wing"}
FILE_KEYS = tuple(_FITTERS)
RUN_TASK = "task.toml"
_KEYS = ("task", "name", *FILE_KEYS, "activity_weight", "cost", "scenario", "overrides")


def _is_task_file(source: PathLike) -> bool:
    return not isinstance(source, str) or source.lower().endswith(".toml") or "/" in source


def is_run_folder(source: PathLike) -> bool:
    return source not in TASKS and os.path.isfile(Path(source, RUN_TASK))  # noqa: PTH113


def _refitted(task: Task, files: Mapping[str, PathLike]) -> Task:
    if not files:
        return task
    for key in files.keys() - task.file_keys:
        raise GaingymError(f"the task {task.name} takes no {key} file")
    refit = importlib.import_module(f".{_FITTERS[next(iter(files))]}", __package__).refit
    recipe = replace(
        task.recipe, files={**task.recipe.files, **{key: str(path) for key, path in files.items()}}
    )
    fitted: Task = refit(task, **files)
    return replace(fitted, recipe=recipe)


def _read_task_file(path: Path) -> tuple[dict[str, Any], dict[str, PathLike]]:
    tables = read_toml(path)
    with errors_in(path):
        for key, value in tables.items():
            if key not in _KEYS:
                raise unknown("key", key, _KEYS)
            if key in ("cost", "scenario", "overrides") and not isinstance(value, dict):
                raise GaingymError(f"{key} must be a table, got {value!r}")
            if key in ("task", "name", *FILE_KEYS) and not isinstance(value, str):
                raise GaingymError(f"{key} must be text in quotes, got {value!r}")
        if "task" not in tables:
            raise GaingymError('it should name the task to start from, as in task = "fixed-wing"')
    files: dict[str, PathLike] = {}
    for key in FILE_KEYS:
        if key in tables:
            name = tables[key].replace("\\", "/")
            built_in = key == "airframe" and "." not in name and "/" not in name
            files[key] = name if built_in else path.parent / name
    return tables, files


def _weights(task: Task, tables: Mapping[str, Any]) -> Weights:
    if "activity_weight" not in tables:
        given = flattened(tables.get("cost", task.weights))
        return check_weights(given, task.channels)
    if "cost" in tables:
        raise GaingymError("activity_weight is the weight of movement, so put it in [cost]")
    weight = ACTIVITY_WEIGHT.check("activity_weight", tables["activity_weight"])
    return {**task.weights, "movement": weight}


def _from_file(path: Path, overrides: Mapping[str, PathLike]) -> Task:
    tables, files = _read_task_file(path)
    with errors_in(path):
        # A file may name a task that is registered already, but never makes us import a module.
        name = tables["task"]
        base = find_task(name.rpartition(":")[2] if ":" in name else name.lower())
        task = _refitted(base, {**files, **overrides}).with_scenario(
            tables.get("scenario", {}), as_new_task=True
        )
        task = task.with_scenario(tables.get("overrides", {}))
        weights = _weights(task, tables)
    return replace(
        task,
        name=tables.get("name", path.stem),
        weights=weights,
        recipe=replace(task.recipe, source=str(path)),
    )


def load_task(source: TaskLike, /, **options: Any) -> Task:
    """`options` are `airframe`, `mission`, `autopilot`, `cost` and scenario keys."""
    files = {key: value for key in FILE_KEYS if (value := options.pop(key, None)) is not None}
    for key, value in {"task": source, **files}.items():
        if not isinstance(value, str | os.PathLike | Task):
            raise GaingymError(f"{key} must be a name or a file, got {value!r}")
    if isinstance(source, Task):
        task = _refitted(source, files)
    elif is_run_folder(source):
        task = _from_file(Path(source, RUN_TASK), files)
    elif _is_task_file(source):
        task = _from_file(Path(source), files)
    else:
        task = _refitted(find_task(str(source)), files)
    return task.with_cost(options.pop("cost", None)).with_scenario(options)


def save_task(folder: Path, task: Task) -> None:
    """A task file, with copies of the files that it names, so that a run folder stands alone."""
    recipe, files = task.recipe, {}
    for key, source in recipe.files.items():
        files[key] = source
        if not (key == "airframe" and source.lower() in AIRFRAMES):
            files[key] = f"inputs/{key}{Path(source).suffix or '.txt'}"
            write_file(folder / files[key], read_text(source))
    tables = {
        "cost": task.weights,
        "scenario": recipe.scenario,
        "overrides": recipe.overrides,
    }
    write_file(
        folder / RUN_TASK,
        tomli_w.dumps(
            {"format": FORMAT, "task": recipe.base, "name": task.name, **files, **tables}
        ),
    )
