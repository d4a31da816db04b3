"""The rows of a parameter file from Mission Planner, MAVProxy, QGroundControl or the firmware."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ...errors import GaingymError
from ..files import PathLike, errors_in, read_text
from .rows import content_lines, number

AUTOPILOT_COMPONENT = 1  # in QGroundControl's columns
_MAX_ROWS = 100_000
_MOST_SPLITS = 8  # of a line; no valid row has so many fields
_ID = re.compile(r"[0-9]{1,3}")  # of a vehicle or a component
_LARGEST_ID = 255
_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,15}")
_SEPARATORS = re.compile(r"[\s,;=]+")
# Names that only another firmware has.
_FOREIGN = {
    "PX4": re.compile(r"(FW|MC|MPC|COM|EKF2|NPFG)_\w+|SYS_AUTOSTART"),
    "ArduCopter or ArduSub": re.compile(r"ATC_(RAT|ANG)_\w+"),
    "ArduRover": re.compile(r"ATC_(STR|SPEED)_\w+"),
}
_PX4_HEADER = re.compile(r"^\W*Stack:\s*PX4", re.MULTILINE | re.IGNORECASE)


class ParameterRow(NamedTuple):
    """One parameter, as its file gives it."""

    line: int
    name: str
    value: float
    vehicle: int | None = None  # only QGroundControl's five columns give these two
    component: int = AUTOPILOT_COMPONENT


class ParameterRows(NamedTuple):
    """The autopilot's rows in a file."""

    by_name: dict[str, ParameterRow]  # the last of each
    repeated: dict[str, int]  # the line on which a name last got another value
    system_id: int  # by which a ground station knows the vehicle


def _parse(line: int, content: str) -> ParameterRow:
    """Parse a line of two columns, or of QGroundControl's five."""
    if content.upper().startswith("QGC WPL"):
        raise GaingymError("this is a mission, not a parameter file; give it as the mission")
    parts = _SEPARATORS.split(content.upper(), _MOST_SPLITS)
    fields = [part for part in parts if part != "@READONLY"]
    vehicle = None
    component = AUTOPILOT_COMPONENT
    # QGroundControl's five columns are the vehicle, the component, the name, the value and a type.
    if len(fields) >= 5 and _ID.fullmatch(fields[0]) and _ID.fullmatch(fields[1]):
        vehicle = int(fields.pop(0))
        component = int(fields.pop(0))
        # In a row without its type, the digits after a decimal comma would pass for one.
        ends_in_decimals = content.count(",") == 1 and content.endswith(",".join(fields[-2:]))
        if not ends_in_decimals:
            fields.pop()
    if len(fields) < 2 or not _NAME.fullmatch(fields[0]):
        raise GaingymError(
            f"expected a parameter's name and value, got {content[:60]!r}; mend that line, or put "
            "# before it"
        )
    name, *values = fields
    if len(values) > 1:
        remedy = "keep one"
        if f"{values[0]},{values[1]}" in content:
            remedy = "write decimals with a point, not a comma"
        raise GaingymError(f"{name} has more than one value in {content[:60]!r}; {remedy}")
    return ParameterRow(line, name, number(name, values[0]), vehicle, component)


def _refuse_other_firmware(path: PathLike, text: str, rows: Mapping[str, ParameterRow]) -> None:
    signs = {}
    if _PX4_HEADER.search(text):
        signs["PX4"] = "its header"
    for firmware, pattern in _FOREIGN.items():
        names = [name for name in rows if pattern.fullmatch(name)]
        if names:
            signs[firmware] = names[0]
    if signs:
        firmware, sign = next(iter(signs.items()))
        raise GaingymError(
            f"{path}: this is a parameter file of {firmware}, as {sign} shows; only ArduPlane is "
            "modelled, so give a file that ArduPlane wrote"
        )


def _system_id(vehicles: set[int], rows: Mapping[str, ParameterRow]) -> int:
    """The vehicle of QGroundControl's columns, or else the one that a parameter names."""
    named = [int(rows[name].value) for name in ("MAV_SYSID", "SYSID_THISMAV") if name in rows]
    first = next(iter(vehicles or named), 1)
    return min(max(first, 1), _LARGEST_ID)


def read_parameter_rows(path: PathLike) -> ParameterRows:
    """Read the rows of one vehicle's ArduPlane, and refuse any other file."""
    text = read_text(path)
    rows: dict[str, ParameterRow] = {}
    repeated = {}
    vehicles = set()
    for count, (line, content) in enumerate(content_lines(text)):
        with errors_in(path, line):
            if count >= _MAX_ROWS:
                raise GaingymError(
                    f"the file is over the limit of {_MAX_ROWS:,} rows; keep one vehicle's"
                )
            row = _parse(line, content)
            if row.vehicle is not None:
                vehicles.add(row.vehicle)
            if len(vehicles) > 1:
                raise GaingymError(f"the file holds vehicles {sorted(vehicles)}; keep only one")
        if row.component == AUTOPILOT_COMPONENT:
            if row.name in rows and rows[row.name].value != row.value:
                repeated[row.name] = line
            rows[row.name] = row
    _refuse_other_firmware(path, text, rows)
    if not rows:
        raise GaingymError(f"{path}: it holds no parameters of an autopilot; save them again")
    return ParameterRows(rows, repeated, _system_id(vehicles, rows))
