"""Airframes, built in or from a user's file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import GaingymError, one_of, unknown
from ..plants.catalogue import AIRFRAMES, DATA
from ..plants.fixed_wing.airframe import Airframe
from ..sim.arduplane.task import KEYS
from ..sim.fixed_wing.task import FixedWingTask
from ..sim.fixed_wing.vehicle import OWN_TABLES, TASK_TABLES, Vehicle, checked_settings
from ..sim.keys import COMMON_KEYS
from ..sim.scenario import check_settings
from .files import PathLike, errors_in, read_toml

TEMPLATE = DATA / "template.toml"


def _keys_of_table(steps: list[str]) -> list[str]:
    """The dotted keys that are valid in the table to which these names lead."""
    table: Any = Airframe
    for step in steps:
        table = table.model_fields[step].annotation
    names = list(table.model_fields)
    if table is Airframe:
        names += [*OWN_TABLES, *TASK_TABLES]
    return [".".join([*steps, name]) for name in names]


def _explain(error: ValidationError) -> GaingymError:
    """Our error for the first problem that pydantic found."""
    problems = error.errors()
    # A misspelt key comes first, since it also makes the right one missing.
    misspelt = [each for each in problems if each["type"] == "extra_forbidden"]
    problem = (misspelt or problems)[0]
    steps = [str(step) for step in problem["loc"]]
    key = ".".join(steps)
    if misspelt:
        return unknown("key", key, _keys_of_table(steps[:-1]))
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
        for name in task_tables:
            one_of("key", f"{task}.{name}", [f"{task}.{own}" for own in OWN_TABLES])


def is_built_in(airframe: PathLike | None) -> bool:
    """Whether it names a built-in airframe. None stands for the task's own."""
    return airframe is None or (isinstance(airframe, str) and airframe.lower() in AIRFRAMES)


def load_vehicle(source: PathLike, task: FixedWingTask | None = None) -> Vehicle:
    """A built-in airframe by name, or an airframe file, as `task` or else `fixed-wing` flies it."""
    if is_built_in(source):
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
