"""Airframe files, and fitting a fixed-wing task with a user's files."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import GaingymError, unknown
from ..notes import note
from ..plants.catalogue import AIRFRAMES, DATA
from ..plants.fixed_wing.airframe import Airframe
from ..sim.fixed_wing.task import KEYS, FixedWingTask
from ..sim.fixed_wing.vehicle import Vehicle
from ..sim.keys import COMMON_KEYS
from ..sim.scenario import check_settings
from .ardupilot.missions import read_mission
from .ardupilot.parameters import read_parameters
from .files import PathLike, errors_in, read_toml

TEMPLATE = DATA / "template.toml"
_OWN_TABLES = ("autopilot", "scenario")


def _explain(error: ValidationError) -> GaingymError:
    """The first problem. A misspelt key comes first, since it also makes the right one missing."""
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    steps = [str(step) for step in problem["loc"]]
    key = ".".join(steps)
    if problem["type"] == "extra_forbidden":
        table: Any = Airframe
        for step in steps[:-1]:
            table = table.model_fields[step].annotation
        names = [*table.model_fields, *(_OWN_TABLES if table is Airframe else ())]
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


def load_vehicle(source: PathLike) -> Vehicle:
    """A built-in airframe by name, or an airframe file."""
    if isinstance(source, str) and source.lower() in AIRFRAMES:
        path = DATA / f"{source.lower()}.toml"
    elif (path := Path(source)).suffix == "" and not os.path.isfile(path):  # noqa: PTH113
        raise unknown("airframe (and no such file):", source, AIRFRAMES)
    tables = read_toml(path)
    with errors_in(source):
        for name in _OWN_TABLES:
            if not isinstance(tables.get(name, {}), dict):
                raise GaingymError(f"{name} must be a table, got {tables[name]!r}")
        try:
            vehicle = Vehicle.from_tables(path.stem, tables)
        except ValidationError as error:
            raise _explain(error) from None
        check_settings(COMMON_KEYS | KEYS, vehicle.scenario)
    return vehicle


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
    vehicle = task.vehicle if airframe is None else load_vehicle(airframe)
    if autopilot is not None:
        vehicle = with_parameter_file(vehicle, autopilot)
    route = task.mission if mission is None else read_mission(mission)
    with errors_in(vehicle.name if autopilot is None else f"{vehicle.name} with {autopilot}"):
        return task.refitted(vehicle, route)
