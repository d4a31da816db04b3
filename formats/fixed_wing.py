"""Airframe files, and fitting a fixed-wing task with a user's files."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..controllers.autopilots import v4_1
from ..errors import GaingymError, unknown
from ..notes import note
from ..plants.catalogue import AIRFRAMES, DATA
from ..plants.fixed_wing.airframe import Airframe
from ..plants.fixed_wing.trim import trim
from ..sim.arduplane.task import KEYS
from ..sim.fixed_wing.task import FixedWingTask
from ..sim.fixed_wing.vehicle import OWN_TABLES, TASK_TABLES, Vehicle, checked_settings
from ..sim.keys import COMMON_KEYS
from ..sim.scenario import check_settings
from .ardupilot.missions import read_mission
from .ardupilot.parameters import read_parameters
from .files import PathLike, errors_in, read_toml

TEMPLATE = DATA / "template.toml"
_MOST_NAMED = 20  # of more settings than this, a list would bury the warnings
_OLD_FIRMWARE = (
    "This task flies the paper's autopilot, ArduPlane 4.1. For 4.7, use the task arduplane."
)
_STAND_IN = (
    "But {name} is only a stand-in: a parameter file does not describe an airframe. Write yours "
    "with `gaingym airframe --template mine.toml`, edit it, and add `--airframe mine.toml`; "
    "or fit it to a flight log with `gaingym identify`"
)


def _explain(error: ValidationError) -> GaingymError:
    """The first problem. A misspelt key comes first, since it also makes the right one missing."""
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    steps = [str(step) for step in problem["loc"]]
    key = ".".join(steps)
    if problem["type"] == "extra_forbidden":
        table: Any = Airframe
        for step in steps[:-1]:
            table = table.model_fields[step].annotation
        names = list(table.model_fields)
        if table is Airframe:
            names += [*OWN_TABLES, *TASK_TABLES]
        return unknown("key", key, (".".join([*steps[:-1], name]) for name in names))
    if problem["type"] == "missing":
        return GaingymError(f"{key} is missing; `gaingym airframe --template` shows what to add")
    if problem["type"] == "value_error":
        return GaingymError(str(problem["ctx"]["error"]))
    if problem["type"] == "model_type":
        return GaingymError(f"{key} should be a table, got {problem['input']!r}")
    rule = problem["msg"].removeprefix("Input ")
    return GaingymError(f"{key} {rule}, got {problem['input']!r}")


def _check_are_tables(tables: Mapping[str, Any], names: tuple[str, ...], prefix: str) -> None:
    for name in names:
        if not isinstance(tables.get(name, {}), dict):
            raise GaingymError(f"{prefix}{name} must be a table, got {tables[name]!r}")


def _check_own_tables(tables: Mapping[str, Any], prefix: str) -> None:
    _check_are_tables(tables, OWN_TABLES, prefix)
    check_settings(COMMON_KEYS | KEYS, tables.get("scenario", {}))
    checked_settings(tables.get("autopilot", {}))


def _check_tables(tables: Mapping[str, Any]) -> None:
    """Check the tables of every task, so that a mistake shows at once."""
    _check_are_tables(tables, TASK_TABLES, "")
    _check_own_tables(tables, "")
    for task in TASK_TABLES:
        task_tables = tables.get(task, {})
        _check_own_tables(task_tables, f"{task}.")
        for name in task_tables.keys() - OWN_TABLES:
            raise unknown("key", f"{task}.{name}", (f"{task}.{own}" for own in OWN_TABLES))


def _is_built_in(airframe: PathLike | None) -> bool:
    """Whether it names a built-in airframe. None stands for the task's own."""
    return airframe is None or (isinstance(airframe, str) and airframe.lower() in AIRFRAMES)


def load_vehicle(source: PathLike, task: FixedWingTask | None = None) -> Vehicle:
    """A built-in airframe by name, or an airframe file, as `task` or else `fixed-wing` flies it."""
    if _is_built_in(source):
        path = DATA / f"{str(source).lower()}.toml"
    else:
        path = Path(source)
        if path.suffix == "" and not os.path.isfile(path):  # noqa: PTH113
            raise unknown("airframe (and no such file):", source, AIRFRAMES)
    tables = read_toml(path)
    with errors_in(source):
        _check_tables(tables)
        try:
            if task is None:
                return Vehicle.from_tables(path.stem, tables)
            return Vehicle.from_tables(path.stem, tables, task.vehicle.autopilot, task.task_table)
        except ValidationError as error:
            raise _explain(error) from None


def _set_up_in_words(vehicle: Vehicle) -> str:
    settings = vehicle.settings
    sensor = "an airspeed sensor" if settings["ARSPD_USE"] else "no airspeed sensor"
    if "ARSPD_USE" not in vehicle.chosen:
        sensor += " (assumed)"
    if settings["ELEVONS"]:
        mixer = "elevons"
    elif settings["V_TAIL"]:
        mixer = "a V-tail"
    else:
        mixer = "no mixing"
    throttle = f"{settings['THR_MIN']:g} to {settings['THR_MAX']:g} % throttle"
    return f"{sensor}, {mixer} and {throttle}"


def _lack_of_power(vehicle: Vehicle) -> list[str]:
    """A caution if THR_MAX is too low for level flight at cruise."""
    most = vehicle.settings["THR_MAX"]
    cruise = vehicle.settings["AIRSPEED_CRUISE"]
    with contextlib.suppress(GaingymError):  # one that cannot trim at all is refused later
        needed = 100 * trim(vehicle.airframe, cruise).controls.throttle
        if needed > most:
            return [
                f"THR_MAX is {most:g} %, but {vehicle.name} needs {needed:.0f} % to fly level at "
                f"{cruise:g} m/s. It may not even take off."
            ]
    return []


def with_parameter_file(vehicle: Vehicle, path: PathLike) -> Vehicle:
    """The vehicle with the settings in an ArduPlane parameter file. Tells the user what counted."""
    read = read_parameters(path, vehicle.settings)
    with errors_in(path):
        vehicle = vehicle.with_settings(read.settings)
    if len(read.used) > _MOST_NAMED:
        note(f"{path}: used {len(read.used)} settings")
    elif read.used:
        note(f"{path}: used {', '.join(sorted(read.used))}")
    if vehicle.autopilot is v4_1.AUTOPILOT:
        cautions = [_OLD_FIRMWARE, *read.cautions]
    else:
        note(f"{path}: flown with {_set_up_in_words(vehicle)}")
        cautions = [*read.cautions, *_lack_of_power(vehicle)]
    return replace(
        vehicle, cautions=tuple(cautions), system_id=read.system_id, unmodelled=read.unmodelled
    )


def refit(
    task: FixedWingTask,
    airframe: PathLike | None = None,
    mission: PathLike | None = None,
    autopilot: PathLike | None = None,
) -> FixedWingTask:
    """The task with a user's files. Its earlier ones are read again if they depend on a new one."""
    vehicle = task.vehicle
    earlier = task.recipe.files
    if airframe is None and autopilot is not None and "autopilot" in earlier:
        airframe = earlier.get("airframe", vehicle.name)  # to be rid of the earlier parameters
    if airframe is not None:
        vehicle = load_vehicle(airframe, task)
        if autopilot is None:
            autopilot = earlier.get("autopilot")
    label = vehicle.name
    if autopilot is not None:
        vehicle = with_parameter_file(vehicle, autopilot)
        label += f" with {autopilot}"
    if mission is None:
        mission = earlier.get("mission")
    route = None
    if mission is not None:
        route = read_mission(mission, {**vehicle.chosen, **vehicle.settings})
    with errors_in(label):
        try:
            fitted = task.refitted(vehicle, route)
        except GaingymError as error:
            if autopilot is None or not _is_built_in(airframe or earlier.get("airframe")):
                raise
            raise GaingymError(f"{error}. {_STAND_IN.format(name=vehicle.name)}") from None
    for caution in fitted.cautions:
        note(f"Warning: {caution}")
    return fitted
