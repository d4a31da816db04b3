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
_TOO_MANY = f"the mission is over the limit of {MAX_ITEMS:,} items"


class MissionRow(NamedTuple):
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


class MissionRows(NamedTuple):
    home: MissionRow | None
    items: list[MissionRow]


def _whole(name: str, value: Any) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not 0 <= value < 2**31
        or value % 1
    ):
        raise GaingymError(f"{name} should be a whole number, got {value!r:.40}")
    return int(value)


def _text_row(line: int, content: str) -> MissionRow:
    fields = content.split(maxsplit=len(_COLUMNS))
    if len(fields) < len(_COLUMNS):  # saved by a spreadsheet
        fields = [
            part.strip()
            for part in re.split(";" if ";" in content else ",", content, maxsplit=len(_COLUMNS))
        ]
    if len(fields) != len(_COLUMNS):
        raise GaingymError(
            f"a mission row has {len(_COLUMNS)} fields, but this is {content[:80]!r}"
        )
    # QGroundControl writes nan for a parameter that is not set.
    values = [
        0.0 if name[0] == "p" and text.lower() == "nan" else number(name, text.rstrip(",;"))
        for name, text in zip(_COLUMNS, fields, strict=True)
    ]
    index, frame, command = (_whole(_COLUMNS[i], values[i]) for i in (0, 2, 3))
    return MissionRow(f"line {line}", index, frame, command, *values[4:11])


def _text_mission(path: PathLike, text: str) -> MissionRows:
    lines = content_lines(text)
    first, header = next(lines, (1, ""))
    if re.split(r"[\s,;]+", header.upper()) != ["QGC", "WPL", "110"]:
        raise GaingymError(
            f"{path}, line {first}: a mission starts with 'QGC WPL 110' or is a .plan file, but "
            f"this starts with {header[:40]!r}"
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
            if len(rows) > MAX_ITEMS + (rows[0].number == 0):
                raise GaingymError(_TOO_MANY)
    # Home is row 0, a waypoint above sea level. Some tools start with a real item there instead.
    if rows and rows[0].number == 0 and rows[0].command in (0, WAYPOINT_COMMAND):
        return MissionRows(rows[0], rows[1:])
    return MissionRows(None, rows)


def _member(holder: Any, key: str, kind: type) -> Any:
    if not isinstance(holder, dict) or not isinstance(holder.get(key), kind):
        raise GaingymError(
            f"{key!r} is missing, or is not a JSON {'object' if kind is dict else kind.__name__}"
        )
    return holder[key]


def _plan_numbers(name: str, values: list[Any], count: int) -> list[float]:
    if len(values) != count or not all(
        type(value) in (int, float) and abs(value) < 1e30 for value in values
    ):
        raise GaingymError(f"{name} should be {count} finite numbers, got {values!r:.80}")
    return [float(value) for value in values]


def _plan_row(place: str, item: Any) -> MissionRow:
    if isinstance(item, dict) and "param1" in item and "params" not in item:
        item = item | {"params": [item.get(f"param{i}") for i in range(1, 5)]}
    values = list(_member(item, "params", list))
    if len(values) == 4 and "coordinate" in item:  # as early versions of QGroundControl wrote it
        values += _member(item, "coordinate", list)
    frame = _whole("frame", item.get("frame"))
    if len(values) == 7 and values[6] is None and item.get("Altitude") is not None:
        # The altitude as the user typed it is above sea level only in mode 2.
        values[6], frame = item["Altitude"], 0 if item.get("AltitudeMode") == 2 else 3
    unset = [
        0 if value is None or (isinstance(value, float) and math.isnan(value)) else value
        for value in values
    ]
    numbers = _plan_numbers("params", unset, 7)
    return MissionRow(
        place,
        _whole("doJumpId", item.get("doJumpId", item.get("id", 0))),
        frame,
        _whole("command", item.get("command")),
        *numbers,
    )


def _landing_pattern(place: str, item: dict[str, Any], first: int) -> list[MissionRow]:
    """The items that QGroundControl uploads for it, numbered from `first`."""

    def numbers(key: str, count: int) -> list[float]:
        return _plan_numbers(key, _member(item, key, list) if count > 1 else [item.get(key)], count)

    def row(command: int, *p: float, at: str = "", above_home: str = "") -> MissionRow:
        relative = item.get("altitudesAreRelative", item.get(above_home, True))
        values = [*p, *[0.0] * (4 - len(p)), *(numbers(at, 3) if at else [0.0] * 3)]
        return MissionRow(place, first + len(rows), 3 if relative else 0, command, *values)

    rows: list[MissionRow] = []
    rows.append(row(LAND_START))
    if item.get("useDoChangeSpeed"):
        rows.append(row(CHANGE_SPEED, 0, *numbers("finalApproachSpeed", 1), -1))
    start = "loiterCoordinate" if "loiterCoordinate" in item else "landingApproachCoordinate"
    approach = {"at": start, "above_home": "loiterAltitudeRelative"}
    if item.get("useLoiterToAlt", True):
        radius = numbers("loiterRadius", 1)[0] * (1 if item.get("loiterClockwise", True) else -1)
        rows.append(row(LOITER_TO_HEIGHT, 1, radius, 0, 1, **approach))
    else:
        rows.append(row(WAYPOINT_COMMAND, **approach))
    rows.append(row(LAND_COMMAND, at="landCoordinate", above_home="landAltitudeRelative"))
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
        with errors_in(f"{path}, {(place := f'item {position}')}"):
            is_complex = _member(item, "type", str) == "ComplexItem"
            rows = _complex_rows(place, item, last + 1) if is_complex else [_plan_row(place, item)]
        last = rows[-1].number if rows else last
        yield from rows


def _plan_mission(path: PathLike, text: str) -> MissionRows:
    plan = read_json(path, text)
    with errors_in(path):
        if "items" in plan and "fileType" not in plan:
            raise GaingymError(
                "this is QGroundControl's old .mission format; open it there and save it as a .plan"
            )
        if plan.get("fileType") != "Plan":
            raise GaingymError('this JSON is no QGroundControl plan: its "fileType" is not "Plan"')
        mission, home = _member(plan, "mission", dict), None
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
    text = read_text(path)
    return (_plan_mission if text.lstrip().startswith("{") else _text_mission)(path, text)
