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
_NAMED = 20  # of more settings than this, a list would bury the warnings
_NOT_TODAYS = (
    "This task flies the paper's autopilot, ArduPlane 4.1. For the firmware that aircraft fly "
    "today, use the task arduplane."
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
        names = [*table.model_fields, *((*OWN_TABLES, *TASK_TABLES) if table is Airframe else ())]
        return unknown("key", key, (".".join([*steps[:-1], name]) for name in names))
    if problem["type"] == "missing":
        return GaingymError(f"{key} is missing; `gaingym airframe --template` shows what to add")
    if problem["type"] == "value_error":
        return GaingymError(str(problem["ctx"]["error"]))
    rule = (
        "should be a table"
        if problem["type"] == "model_type"
        else problem["msg"].removeprefix("Input ")
    )
    return GaingymError(f"{key} {rule}, got {problem['input']!r}")


def _check_tables(tables: Mapping[str, Any], prefix: str = "") -> None:
    """Also those that the task at hand does not use, so that a mistake shows at once."""
    for name in (*OWN_TABLES, *(() if prefix else TASK_TABLES)):
        if not isinstance(tables.get(name, {}), dict):
            raise GaingymError(f"{prefix}{name} must be a table, got {tables[name]!r}")
    check_settings(COMMON_KEYS | KEYS, tables.get("scenario", {}))
    checked_settings(tables.get("autopilot", {}))
    if prefix:
        for name in tables.keys() - OWN_TABLES:
            raise unknown("key", prefix + name, (prefix + own for own in OWN_TABLES))
    else:
        for name in TASK_TABLES:
            _check_tables(tables.get(name, {}), f"{name}.")


def _is_built_in(airframe: PathLike | None) -> bool:
    """None stands for the task's own."""
    return airframe is None or (isinstance(airframe, str) and airframe.lower() in AIRFRAMES)


def load_vehicle(source: PathLike, task: FixedWingTask | None = None) -> Vehicle:
    """A built-in airframe by name, or an airframe file, as `task` or else `fixed-wing` flies it."""
    if _is_built_in(source):
        path = DATA / f"{str(source).lower()}.toml"
    elif (path := Path(source)).suffix == "" and not os.path.isfile(path):  # noqa: PTH113
        raise unknown("airframe (and no such file):", source, AIRFRAMES)
    tables = read_toml(path)
    with errors_in(source):
        _check_tables(tables)
        flown_by = (task.vehicle.autopilot, task.task_table) if task else ()
        try:
            return Vehicle.from_tables(path.stem, tables, *flown_by)
        except ValidationError as error:
            raise _explain(error) from None


def _set_up_in_words(vehicle: Vehicle) -> str:
    settings = vehicle.settings
    sensor = "an airspeed sensor" if settings["ARSPD_USE"] else "no airspeed sensor"
    assumed = "" if "ARSPD_USE" in vehicle.chosen else " (assumed)"
    mixer = "elevons" if settings["ELEVONS"] else "a V-tail" if settings["V_TAIL"] else "no mixing"
    throttle = f"{settings['THR_MIN']:g} to {settings['THR_MAX']:g} % throttle"
    return f"{sensor}{assumed}, {mixer} and {throttle}"


def _lack_of_power(vehicle: Vehicle) -> list[str]:
    most, cruise = vehicle.settings["THR_MAX"], vehicle.settings["AIRSPEED_CRUISE"]
    with contextlib.suppress(GaingymError):  # one that cannot trim at all is refused later
        if (needed := 100 * trim(vehicle.airframe, cruise).controls.throttle) > most:
            return [
                f"THR_MAX is {most:g} %, but {vehicle.name} needs {needed:.0f} % to fly level at "
                f"{cruise:g} m/s. It may not even take off."
            ]
    return []


def with_parameter_file(vehicle: Vehicle, path: PathLike) -> Vehicle:
    read = read_parameters(path, vehicle.settings)
    with errors_in(path):
        vehicle = vehicle.with_settings(read.settings)
    if read.used:
        named = ", ".join(sorted(read.used))
        note(f"{path}: used {named if len(read.used) <= _NAMED else f'{len(read.used)} settings'}")
    if vehicle.autopilot is v4_1.AUTOPILOT:
        cautions = [_NOT_TODAYS, *read.cautions]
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
    """Files that the task has already are read again if they depend on a new one."""
    vehicle, earlier = task.vehicle, task.recipe.files
    if airframe is not None or (autopilot is not None and "autopilot" in earlier):
        vehicle = load_vehicle(
            earlier.get("airframe", vehicle.name) if airframe is None else airframe, task
        )
        autopilot = earlier.get("autopilot") if autopilot is None else autopilot
    if autopilot is not None:
        vehicle = with_parameter_file(vehicle, autopilot)
    mission = earlier.get("mission") if mission is None else mission
    route = (
        None if mission is None else read_mission(mission, {**vehicle.chosen, **vehicle.settings})
    )
    with errors_in(vehicle.name if autopilot is None else f"{vehicle.name} with {autopilot}"):
        try:
            fitted = task.refitted(vehicle, route)
        except GaingymError as error:
            if autopilot is None or not _is_built_in(airframe or earlier.get("airframe")):
                raise
            raise GaingymError(f"{error}. {_STAND_IN.format(name=vehicle.name)}") from None
    for caution in fitted.cautions:
        note(f"Warning: {caution}")
    return fitted
