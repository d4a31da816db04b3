"""QGroundControl's missions, which are JSON in a `.plan` file."""

import math
from collections.abc import Iterator
from typing import Any

from ...errors import GaingymError
from ..files import PathLike, errors_in, read_json
from . import commands
from .mission_rows import MAX_ITEMS, TOO_MANY_ITEMS, MissionRow, MissionRows, whole_field

# An item's "params" are the command's parameters, then the latitude, longitude and altitude.
_PARAMETER_COUNT = 4
_VALUE_COUNT = 7
_TYPED_ABOVE_SEA = 2  # the AltitudeMode in which a user's altitude is not above home
_LARGEST_NUMBER = 1e30
_NOWHERE = (0.0, 0.0, 0.0)


def _member(holder: Any, key: str, kind: type) -> Any:
    """A member of a JSON object, which must be of that kind."""
    if not isinstance(holder, dict) or not isinstance(holder.get(key), kind):
        json_name = "object" if kind is dict else kind.__name__
        raise GaingymError(
            f"{key!r} is missing, or is not a JSON {json_name}; save the plan again in "
            "QGroundControl"
        )
    return holder[key]


def _is_finite_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST_NUMBER


def _numbers(name: str, values: list[Any], count: int) -> list[float]:
    if len(values) != count or not all(map(_is_finite_number, values)):
        raise GaingymError(f"{name} should be {count} finite numbers, got {values!r:.80}")
    return [float(value) for value in values]


def _number(holder: dict[str, Any], key: str) -> float:
    return _numbers(key, [holder.get(key)], count=1)[0]


def _position(holder: dict[str, Any], key: str) -> list[float]:
    """The latitude, the longitude and the altitude under a key."""
    return _numbers(key, _member(holder, key, list), count=3)


def _zero_if_unset(value: Any) -> Any:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return 0
    return value


def _simple_row(label: str, item: Any) -> MissionRow:
    # Early versions of QGroundControl wrote "param1" to "param4", a "coordinate" and an "id".
    if isinstance(item, dict) and "param1" in item and "params" not in item:
        item = item | {"params": [item.get(f"param{i}") for i in (1, 2, 3, 4)]}
    values = list(_member(item, "params", list))
    if len(values) == _PARAMETER_COUNT and "coordinate" in item:
        values += _member(item, "coordinate", list)
    frame = whole_field("frame", item.get("frame"))
    lacks_altitude = len(values) == _VALUE_COUNT and values[-1] is None
    if lacks_altitude and item.get("Altitude") is not None:  # as the user typed it
        values[-1] = item["Altitude"]
        frame = commands.ABOVE_HOME
        if item.get("AltitudeMode") == _TYPED_ABOVE_SEA:
            frame = commands.ABOVE_SEA
    numbers = _numbers("params", [_zero_if_unset(value) for value in values], _VALUE_COUNT)
    number = whole_field("doJumpId", item.get("doJumpId", item.get("id", 0)))
    command = whole_field("command", item.get("command"))
    return MissionRow(label, number, frame, command, *numbers)


def _landing_pattern(label: str, item: dict[str, Any], first: int) -> list[MissionRow]:
    """The items that QGroundControl uploads for a landing pattern, numbered from `first`."""
    rows: list[MissionRow] = []

    def add(
        command: int,
        parameters: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0),
        position_key: str = "",
        frame_key: str = "",
    ) -> None:
        is_relative = item.get("altitudesAreRelative", item.get(frame_key, True))
        frame = commands.ABOVE_HOME if is_relative else commands.ABOVE_SEA
        position = _position(item, position_key) if position_key else _NOWHERE
        rows.append(MissionRow(label, first + len(rows), frame, command, *parameters, *position))

    add(commands.LAND_START)
    if item.get("useDoChangeSpeed"):
        speed = _number(item, "finalApproachSpeed")
        add(commands.CHANGE_SPEED, (commands.AIRSPEED, speed, commands.NO_CHANGE, 0.0))
    start = "loiterCoordinate" if "loiterCoordinate" in item else "landingApproachCoordinate"
    if item.get("useLoiterToAlt", True):
        radius = _number(item, "loiterRadius")
        if not item.get("loiterClockwise", True):
            radius = -radius
        leaving_on_a_tangent = (1, radius, 0, 1)
        add(commands.LOITER_TO_HEIGHT, leaving_on_a_tangent, start, "loiterAltitudeRelative")
    else:
        add(commands.WAYPOINT_COMMAND, position_key=start, frame_key="loiterAltitudeRelative")
    add(commands.LAND_COMMAND, position_key="landCoordinate", frame_key="landAltitudeRelative")
    return rows


def _complex_rows(label: str, item: dict[str, Any], first: int) -> list[MissionRow]:
    """The rows of an item that stands for several: a landing pattern, or a survey."""
    if item.get("complexItemType") == "fwLandingPattern":
        return _landing_pattern(label, item, first)
    if "TransectStyleComplexItem" not in item:
        raise GaingymError(
            f"a {item.get('complexItemType')!r:.40} pattern keeps no waypoints in the file; upload "
            "the plan, download it again and save that"
        )
    members = _member(item["TransectStyleComplexItem"], "Items", list)
    return [_simple_row(label, member) for member in members[: MAX_ITEMS + 1]]


def _rows_of(path: PathLike, items: list[Any]) -> Iterator[MissionRow]:
    last_number = 0
    for count, item in enumerate(items, 1):
        label = f"item {count}"
        with errors_in(f"{path}, {label}"):
            if _member(item, "type", str) == "ComplexItem":
                rows = _complex_rows(label, item, last_number + 1)
            else:
                rows = [_simple_row(label, item)]
        if rows:
            last_number = rows[-1].number
        yield from rows


def _home(mission: dict[str, Any]) -> MissionRow | None:
    if "plannedHomePosition" not in mission:
        return None
    values = (0, 0, 0, 0, *_position(mission, "plannedHomePosition"))
    return MissionRow("home", 0, commands.ABOVE_SEA, commands.WAYPOINT_COMMAND, *values)


def read_plan(path: PathLike, text: str) -> MissionRows:
    """Read the rows in a file's `text`. `path` is for errors."""
    plan = read_json(path, text)
    with errors_in(path):
        if "items" in plan and "fileType" not in plan:
            raise GaingymError(
                "this is QGroundControl's old .mission format; open it there and save it as a .plan"
            )
        if plan.get("fileType") != "Plan":
            raise GaingymError(
                'this JSON is no QGroundControl plan: its "fileType" is not "Plan". Give a .plan '
                "that QGroundControl saved"
            )
        mission = _member(plan, "mission", dict)
        items = _member(mission, "items", list)
        home = _home(mission)
    rows = []
    for row in _rows_of(path, items):
        rows.append(row)
        if len(rows) > MAX_ITEMS:
            raise GaingymError(f"{path}: {TOO_MANY_ITEMS}")
    return MissionRows(home, rows)
