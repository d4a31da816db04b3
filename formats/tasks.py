"""Tasks by name, from a robot file or from a task file, fitted with a user's other files."""

import importlib
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import tomli_w

from ..catalogue import PARAMETER_FILE_ENDINGS, TASKS, env_id, users_env_id
from ..errors import GaingymError, unknown
from ..locators import import_users_module
from ..notes import note
from ..plants.catalogue import AIRFRAMES
from ..sim.cost.weights import ACTIVITY_WEIGHT, Weights, check_weights
from ..sim.gains import flattened
from ..sim.registry import find_task, registered
from ..sim.task import Task
from .files import FORMAT, PathLike, errors_in, read_text, read_toml, write_file

TaskLike = PathLike | Task
# For each kind of file, the module whose `refit` fits a task with it. It loads on first use.
_FITTERS = {
    "airframe": "fixed_wing",
    "mission": "fixed_wing",
    "autopilot": "fixed_wing",
    "reference": "euler_lagrange",
}
FILE_KEYS = tuple(_FITTERS)
RUN_TASK = "task.toml"
RUN_MODEL = "inputs/model.xml"
_TABLES = ("plant", "cost", "require", "scenario", "overrides")
_KEYS = ("task", "name", *FILE_KEYS, "activity_weight", *_TABLES)
# By a file's ending: what it is, and the key under which it belongs.
_MISTAKEN_FOR_TASKS = {
    **dict.fromkeys(PARAMETER_FILE_ENDINGS, ("a parameter file", "autopilot")),
    **dict.fromkeys((".waypoints", ".plan"), ("a mission", "mission")),
}
_ENV_ID = re.compile(r"(?:([\w.]+):)?(gaingym/\w+-v\d+)")  # any module, and the id


def _by_env_id(module: str | None, name: str) -> Task:
    if module and name not in map(users_env_id, registered):
        import_users_module(module)
    tasks = {env_id(task): task for task in TASKS}
    tasks |= {users_env_id(task): task for task in registered}
    if name not in tasks:
        raise unknown("env id", name, tasks)
    return find_task(tasks[name])


def _refuse_python_file(source: PathLike) -> None:
    """Raise for `motor.py`, `motor.py:task` and a bare `motor`, which all mean `motor:task`."""
    file, _, name = str(source).partition(":")
    is_unknown_name = not name and file not in (*TASKS, *registered)
    is_bare_module = is_unknown_name and os.path.isfile(f"{file}.py")  # noqa: PTH113
    if is_bare_module or file.lower().endswith(".py"):
        raise GaingymError(
            f"{file} is a Python module, not a task. Write module:task, as in "
            f"{Path(file).stem}:{name or 'NAME'}, with the name that it gives to register_task, "
            "and run the command in the module's folder"
        )


def _refuse_misplaced(source: PathLike, kind: str, key: str) -> NoReturn:
    raise GaingymError(
        f"{source} is {kind}, not a task. Name a task, and give the file as its {key}, as in "
        f"`gaingym fly arduplane --{key} {source}`"
    )


def _base_task(locator: str) -> Task:
    """The task that a file names. It must be registered, since a file never imports a module."""
    module, _, name = locator.rpartition(":")
    if not module and name not in registered:
        name = name.lower()
    try:
        return find_task(name)
    except GaingymError as error:
        example = locator if module else f"MODULE:{locator}"
        raise GaingymError(
            f"{error} If it is your own plant, import its module first: a file never does. On the "
            f"command line, write module:task, as in `gaingym fly {example} --gains RUN`"
        ) from None


def _is_task_file(source: PathLike) -> bool:
    return not isinstance(source, str) or source.lower().endswith(".toml") or "/" in source


def _is_robot_file(source: PathLike) -> bool:
    return Path(source).suffix.lower() in (".xml", ".mjcf", ".urdf", ".xacro")


def is_run_folder(source: PathLike) -> bool:
    return source not in TASKS and os.path.isfile(Path(source, RUN_TASK))  # noqa: PTH113


def _refitted(task: Task, files: Mapping[str, PathLike]) -> Task:
    """The task with a user's files, which its recipe then lists."""
    if not files:
        return task
    for key in files:
        if key not in task.file_keys:
            raise GaingymError(f"the task {task.name} takes no {key} file; leave it out")
    any_key = next(iter(files))  # all of a task's files have one fitter
    fitter = importlib.import_module(f".{_FITTERS[any_key]}", __package__)
    fitted: Task = fitter.refit(task, **files)
    paths = {key: str(path) for key, path in files.items()}
    return replace(fitted, recipe=replace(task.recipe, files={**task.recipe.files, **paths}))


def with_settings(task: Task, settings: Mapping[str, Any], as_new_task: bool = False) -> Task:
    """The task with the scenario keys that a user has set.

    A user's own plant may be made anew for `anti_windup` or `delay`.
    """
    if "anti_windup" in task.keys and settings.keys() & {"anti_windup", "delay"}:
        from .remaking import remade_for

        task = remade_for(task, settings)
    return task.with_scenario(settings, as_new_task=as_new_task)


def could_be_released(task: Task) -> bool:
    """Whether a release without anti-windup could have made this task, which has it by default."""
    recipe = task.recipe
    is_chosen = "anti_windup" in recipe.scenario or "anti_windup" in recipe.overrides
    if is_chosen or not task.scenario.get("anti_windup"):
        return False
    from .euler_lagrange import settings_of
    from .remaking import arguments_of

    arguments = arguments_of(task)
    if arguments is None:
        return False
    settings = settings_of({**arguments, **recipe.plant})
    return settings.anti_windup is None and not settings.is_new


def _read_task_file(path: Path) -> tuple[dict[str, Any], dict[str, PathLike]]:
    """A task file's checked tables, and the files that it names."""
    tables = read_toml(path)
    if "task" not in tables and "mass" in tables:
        _refuse_misplaced(path, "an airframe", "airframe")
    with errors_in(path):
        for key, value in tables.items():
            if key not in _KEYS:
                raise unknown("key", key, _KEYS)
            if key in _TABLES and not isinstance(value, dict):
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
    """The weights of the cost: those in a task file's tables, or else the task's own."""
    if "activity_weight" not in tables:
        given = flattened(tables.get("cost", task.weights))
        return check_weights(given, task.channels)
    if "cost" in tables:
        raise GaingymError("activity_weight is the weight of movement, so put it in [cost]")
    weight = ACTIVITY_WEIGHT.check("activity_weight", tables["activity_weight"])
    return {**task.weights, "movement": weight}


def _fitted_base(path: Path, tables: Mapping[str, Any], files: Mapping[str, PathLike]) -> Task:
    """The task that a task file starts from, with its files and its [plant] table."""
    source = tables["task"].replace("\\", "/")
    plant = tables.get("plant", {})
    if not (plant or _is_robot_file(source)):
        return _refitted(_base_task(source), files)
    from .euler_lagrange import robot_task, with_plant_table

    if _is_robot_file(source):
        return robot_task(path.parent / source, tables.get("name", path.stem), plant, files)
    return with_plant_table(_refitted(_base_task(source), files), plant)


def _from_file(path: Path, given_files: Mapping[str, PathLike]) -> Task:
    """The task in a task file. `given_files` take the place of those that it names."""
    tables, files = _read_task_file(path)
    with errors_in(path):
        scenario = tables.get("scenario", {})
        task = _fitted_base(path, tables, {**files, **given_files})
        has_newer_keys = "anti_windup" in scenario or "require" in tables
        if not has_newer_keys and could_be_released(task):
            note(f"{path} flies without anti-windup, as its [scenario] has no anti_windup = true.")
            scenario = scenario | {"anti_windup": False}
        task = with_settings(task, scenario, as_new_task=True)
        task = with_settings(task, tables.get("overrides", {}))
        weights = _weights(task, tables)
    return replace(
        task,
        name=tables.get("name", path.stem),
        weights=weights,
        required=flattened(tables.get("require", {})),
        recipe=replace(task.recipe, source=str(path)),
    )


def _task_of(source: TaskLike, files: Mapping[str, PathLike]) -> Task:
    """The task of a run folder, a robot file, an env id, a task file or a name."""
    if isinstance(source, Task):
        return _refitted(source, files)
    if is_run_folder(source):
        return _from_file(Path(source, RUN_TASK), files)
    if _is_robot_file(source):
        from .euler_lagrange import robot_task

        return robot_task(source, Path(source).stem, {}, files)
    as_env_id = _ENV_ID.fullmatch(str(source))
    if as_env_id:
        return _refitted(_by_env_id(*as_env_id.groups()), files)
    _refuse_python_file(source)
    ending = Path(source).suffix.lower()
    if ending in _MISTAKEN_FOR_TASKS:
        _refuse_misplaced(source, *_MISTAKEN_FOR_TASKS[ending])
    if _is_task_file(source):
        return _from_file(Path(source), files)
    return _refitted(find_task(str(source)), files)


def load_task(source: TaskLike, /, **options: Any) -> Task:
    """Find or read a task, and apply the user's options to it.

    `options` are `airframe`, `mission`, `autopilot`, `reference`, `cost` and scenario keys.
    """
    given = {key: options.pop(key, None) for key in FILE_KEYS}
    files = {key: path for key, path in given.items() if path is not None}
    for key, value in {"task": source, **files}.items():
        if not isinstance(value, str | os.PathLike | Task):
            raise GaingymError(f"{key} must be a name or a file, got {value!r}")
    task = _task_of(source, files).with_cost(options.pop("cost", None))
    return with_settings(task, options)


def save_task(folder: Path, task: Task) -> None:
    """Write a task file, with copies of the files that it names, so that a run stands alone."""
    recipe = task.recipe
    content: dict[str, Any] = {"format": FORMAT, "task": recipe.base, "name": task.name}
    for key, source in recipe.files.items():
        if key == "airframe" and source.lower() in AIRFRAMES:
            content[key] = source
        else:
            content[key] = f"inputs/{key}{Path(source).suffix or '.txt'}"
            write_file(folder / content[key], read_text(source))
    if recipe.model:
        content["task"] = RUN_MODEL
        write_file(folder / RUN_MODEL, recipe.model)
    if recipe.plant:
        content["plant"] = recipe.plant
    content["cost"] = task.weights
    if task.required:
        content["require"] = task.required
    content["scenario"] = dict(recipe.scenario)
    if task.anti_windup is not None:
        content["scenario"]["anti_windup"] = task.reference_scenario["anti_windup"]
    content["overrides"] = recipe.overrides
    write_file(folder / RUN_TASK, tomli_w.dumps(content))
