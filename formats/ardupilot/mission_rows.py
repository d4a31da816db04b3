"""The rows of a `QGC WPL 110` text mission or a QGroundControl `.plan`."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import GaingymError
from ..files import PathLike, errors_in, read_json, read_text
from .commands import CHANGE_SPEED, LAND_COMMAND, LAND_START, LOITER_TO_HEIGHT, WAYPOINT_COMMAND
from .rows import content_lines, number

MAX_ITEMS = 10_000
_COLUMNS = (
    "index",
    "current",
    "frame",
    "command",
    "p1",
    "p2",
    "p3",
    "p4",
    "latitude",
    "longitude",
    "altitude",
    "autocontinue",
)
_ABOVE_SEA = 0  # frames
_ABOVE_HOME = 3
_TOO_MANY = f"the mission is over the limit of {MAX_ITEMS:,} items; keep only a part of it"


class MissionRow(NamedTuple):
    """One item of a mission, in MAVLink's fields."""

    place: str  # for messages: "line 7" or "item 3"
    number: int  # what a jump names
    frame: int
    command: int
    p1: float
    p2: float
    p3: float
    p4: float
    latitude: float  # deg
    longitude: float
    altitude: float  # m

    @property
    def has_place(self) -> bool:
        return bool(self.latitude or self.longitude)


class MissionRows(NamedTuple):
    """A mission file's home, if it has one, and its other items."""

    home: MissionRow | None
    items: list[MissionRow]


def _whole(name: str, value: Any) -> int:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and 0 <= value < 2**31 and value % 1 == 0):
        raise GaingymError(f"{name} should be a whole number, got {value!r:.40}")
    return int(value)


def _text_field(name: str, text: str) -> float:
    if name in ("p1", "p2", "p3", "p4") and text.lower() == "nan":  # QGroundControl's "not set"
        return 0.0
    return number(name, text.rstrip(",;"))


def _text_row(line: int, content: str) -> MissionRow:
    fields = content.split(maxsplit=len(_COLUMNS))
    if len(fields) < len(_COLUMNS):  # saved by a spreadsheet
        separator = ";" if ";" in content else ","
        fields = [part.strip() for part in content.split(separator, len(_COLUMNS))]
    if len(fields) != len(_COLUMNS):
        raise GaingymError(
            f"a mission row has {len(_COLUMNS)} fields, but this is {content[:80]!r}; mend or "
            "remove that row"
        )
    values = {name: _text_field(name, text) for name, text in zip(_COLUMNS, fields, strict=True)}
    return MissionRow(
        f"line {line}",
        _whole("index", values["index"]),
        _whole("frame", values["frame"]),
        _whole("command", values["command"]),
        *(values[name] for name in ("p1", "p2", "p3", "p4", "latitude", "longitude", "altitude")),
    )


def _text_mission(path: PathLike, text: str) -> MissionRows:
    lines = content_lines(text)
    first, header = next(lines, (1, ""))
    if re.split(r"[\s,;]+", header.upper()) != ["QGC", "WPL", "110"]:
        raise GaingymError(
            f"{path}, line {first}: a mission starts with 'QGC WPL 110' or is a .plan file, but "
            f"this starts with {header[:40]!r}; save it in one of those forms"
        )
    rows: list[MissionRow] = []
    for line, content in lines:
        with errors_in(path, line):
            row = _text_row(line, content)
            if rows and row.number <= rows[-1].number:
                raise GaingymError(
                    f"the index {row.number} follows {rows[-1].number}, so the order of the items "
                    "is unclear; number them in rising order"
                )
            rows.append(row)
            most_rows = MAX_ITEMS + 1 if rows[0].number == 0 else MAX_ITEMS  # home is no item
            if len(rows) > most_rows:
                raise GaingymError(_TOO_MANY)
    # Home is row 0, a waypoint above sea level. Some tools start with a real item there instead.
    if rows and rows[0].number == 0 and rows[0].command in (0, WAYPOINT_COMMAND):
        return MissionRows(rows[0], rows[1:])
    return MissionRows(None, rows)


def _member(holder: Any, key: str, kind: type) -> Any:
    """A member of a JSON object, which must be of that kind."""
    if not isinstance(holder, dict) or not isinstance(holder.get(key), kind):
        json_name = "object" if kind is dict else kind.__name__
        raise GaingymError(
            f"{key!r} is missing, or is not a JSON {json_name}; save the plan again in "
            "QGroundControl"
        )
    return holder[key]


def _plan_numbers(name: str, values: list[Any], count: int) -> list[float]:
    are_numbers = all(type(value) in (int, float) and abs(value) < 1e30 for value in values)
    if len(values) != count or not are_numbers:
        raise GaingymError(f"{name} should be {count} finite numbers, got {values!r:.80}")
    return [float(value) for value in values]


def _zero_if_unset(value: Any) -> Any:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return 0
    return value


def _plan_row(place: str, item: Any) -> MissionRow:
    if isinstance(item, dict) and "param1" in item and "params" not in item:
        item = item | {"params": [item.get(f"param{i}") for i in range(1, 5)]}
    values = list(_member(item, "params", list))
    if len(values) == 4 and "coordinate" in item:  # as early versions of QGroundControl wrote it
        values += _member(item, "coordinate", list)
    frame = _whole("frame", item.get("frame"))
    if len(values) == 7 and values[6] is None and item.get("Altitude") is not None:
        # The altitude as the user typed it is above sea level only in mode 2.
        values[6] = item["Altitude"]
        frame = _ABOVE_SEA if item.get("AltitudeMode") == 2 else _ABOVE_HOME
    numbers = _plan_numbers("params", [_zero_if_unset(value) for value in values], 7)
    return MissionRow(
        place,
        _whole("doJumpId", item.get("doJumpId", item.get("id", 0))),
        frame,
        _whole("command", item.get("command")),
        *numbers,
    )


def _landing_pattern(place: str, item: dict[str, Any], first: int) -> list[MissionRow]:
    """The items that QGroundControl uploads for a landing pattern, numbered from `first`."""
    rows: list[MissionRow] = []

    def size(key: str) -> float:
        return _plan_numbers(key, [item.get(key)], 1)[0]

    def add(command: int, *given: float, at: str = "", above_home: str = "") -> None:
        """`at` and `above_home` are the keys of its position, and of its altitude's frame."""
        is_relative = item.get("altitudesAreRelative", item.get(above_home, True))
        frame = _ABOVE_HOME if is_relative else _ABOVE_SEA
        parameters = [*given, 0.0, 0.0, 0.0, 0.0][:4]
        position = [0.0, 0.0, 0.0]
        if at:
            position = _plan_numbers(at, _member(item, at, list), 3)
        rows.append(MissionRow(place, first + len(rows), frame, command, *parameters, *position))

    add(LAND_START)
    if item.get("useDoChangeSpeed"):
        add(CHANGE_SPEED, 0, size("finalApproachSpeed"), -1)
    start = "loiterCoordinate" if "loiterCoordinate" in item else "landingApproachCoordinate"
    approach = {"at": start, "above_home": "loiterAltitudeRelative"}
    if item.get("useLoiterToAlt", True):
        radius = size("loiterRadius")
        if not item.get("loiterClockwise", True):
            radius = -radius
        add(LOITER_TO_HEIGHT, 1, radius, 0, 1, **approach)
    else:
        add(WAYPOINT_COMMAND, **approach)
    add(LAND_COMMAND, at="landCoordinate", above_home="landAltitudeRelative")
    return rows


def _complex_rows(place: str, item: dict[str, Any], first: int) -> list[MissionRow]:
    if item.get("complexItemType") == "fwLandingPattern":
        return _landing_pattern(place, item, first)
    if "TransectStyleComplexItem" not in item:
        raise GaingymError(
            f"a {item.get('complexItemType')!r:.40} pattern keeps no waypoints in the file; upload "
            "the plan, download it again and save that"
        )
    members = _member(item["TransectStyleComplexItem"], "Items", list)
    return [_plan_row(place, member) for member in members[: MAX_ITEMS + 1]]


def _plan_items(path: PathLike, items: list[Any]) -> Iterator[MissionRow]:
    last = 0
    for position, item in enumerate(items, 1):
        place = f"item {position}"
        with errors_in(f"{path}, {place}"):
            if _member(item, "type", str) == "ComplexItem":
                rows = _complex_rows(place, item, last + 1)
            else:
                rows = [_plan_row(place, item)]
        if rows:
            last = rows[-1].number
        yield from rows


def _plan_mission(path: PathLike, text: str) -> MissionRows:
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
        home = None
        items = _member(mission, "items", list)
        if "plannedHomePosition" in mission:
            position = _plan_numbers(
                "plannedHomePosition", _member(mission, "plannedHomePosition", list), 3
            )
            home = MissionRow("home", 0, 0, WAYPOINT_COMMAND, 0, 0, 0, 0, *position)
    rows = []
    for row in _plan_items(path, items):
        rows.append(row)
        if len(rows) > MAX_ITEMS:
            raise GaingymError(f"{path}: {_TOO_MANY}")
    return MissionRows(home, rows)


def read_rows(path: PathLike) -> MissionRows:
    """Read a mission in either form, which its content shows."""
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return _plan_mission(path, text)
    return _text_mission(path, text)
