"""Airframe files, and fitting a fixed-wing task with a user's files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import GaingymError, unknown
from ..notes import note
from ..plants.catalogue import AIRFRAMES, DATA
from ..plants.fixed_wing.airframe import Airframe
from ..sim.arduplane.task import KEYS
from ..sim.fixed_wing.task import FixedWingTask
from ..sim.fixed_wing.vehicle import OWN_TABLES, TASK_TABLES, Vehicle, checked_settings
from ..sim.keys import COMMON_KEYS
from ..sim.scenario import check_settings
from .ardupilot.missions import read_mission
from .ardupilot.parameters import read_parameters
from .files import PathLike, errors_in, read_toml

TEMPLATE = DATA / "template.toml"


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
        return GaingymError(f"{key} is missing")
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


def load_vehicle(source: PathLike, task: FixedWingTask | None = None) -> Vehicle:
    """A built-in airframe by name, or an airframe file, as `task` or else `fixed-wing` flies it."""
    if isinstance(source, str) and source.lower() in AIRFRAMES:
        path = DATA / f"{source.lower()}.toml"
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


def with_parameter_file(vehicle: Vehicle, path: PathLike) -> Vehicle:
    read = read_parameters(path, vehicle.settings)
    with errors_in(path):
        vehicle = vehicle.with_settings(read.settings)
    for remark in read.remarks():
        note(f"{path}: {remark}")
    return vehicle


def refit(
    task: FixedWingTask,
    airframe: PathLike | None = None,
    mission: PathLike | None = None,
    autopilot: PathLike | None = None,
) -> FixedWingTask:
    vehicle = task.vehicle if airframe is None else load_vehicle(airframe, task)
    if autopilot is not None:
        vehicle = with_parameter_file(vehicle, autopilot)
    route = None if mission is None else read_mission(mission)
    with errors_in(vehicle.name if autopilot is None else f"{vehicle.name} with {autopilot}"):
        return task.refitted(vehicle, route)
