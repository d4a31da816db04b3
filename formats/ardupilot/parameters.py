"""Reads parameter files from Mission Planner, MAVProxy, QGroundControl and firmware defaults."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...controllers.autopilots.current.settings import CURRENT_SETTINGS as SETTINGS
from ...controllers.autopilots.current.settings import DEFAULTS, RETURN_SETTINGS, SERVO_SETTINGS
from ...controllers.autopilots.settings import STOCK
from ...errors import GaingymError
from ..files import PathLike, errors_in, read_text
from .generations import AXES, OLD_DEFAULTS, OLD_FULL_TRAVEL, RENAMED, tidy, to_rate_gains
from .rows import content_lines, number
from .servos import read_servos
from .unmodelled import UNMODELLED, unmodelled_in

_MAX_ROWS = 100_000
_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,15}")
_SEPARATORS = re.compile(r"[\s,;=]+")
# Names that only another firmware has.
_FOREIGN = {
    "PX4": re.compile(r"(FW|MC|MPC|COM|EKF2|NPFG)_\w+|SYS_AUTOSTART"),
    "ArduCopter or ArduSub": re.compile(r"ATC_(RAT|ANG)_\w+"),
    "ArduRover": re.compile(r"ATC_(STR|SPEED)_\w+"),
}
_PX4_HEADER = re.compile(r"^\W*Stack:\s*PX4", re.MULTILINE | re.IGNORECASE)
_SENSOR_NAMES = ("ARSPD_ENABLE", "ARSPD_TYPE", "ARSPD_USE", "ARSPD2_TYPE", "ARSPD2_USE")
# What the autopilot of 4.1 has in the place of a default of today's.
_AS_IN_4_1 = {"RLL_RATE_SMAX": 0, "PTCH_RATE_SMAX": 0, "TKOFF_LVL_ALT": 5}
_ONLY_ARDUPLANE = "is modelled on the task arduplane, but not on this one."
AUTOPILOT_COMPONENT = 1  # in QGroundControl's columns


class Row(NamedTuple):
    line: int
    name: str
    value: float


@dataclass
class ParameterFile:
    settings: dict[str, float] = field(default_factory=dict)  # under today's names and units
    used: list[str] = field(default_factory=list)  # as the file names them
    cautions: list[str] = field(default_factory=list)  # each a sentence
    system_id: int = 1
    unmodelled: dict[str, float] = field(default_factory=dict)  # that change the flight


def _parse(content: str) -> tuple[tuple[int, int] | None, str, float]:
    """The vehicle and component (in QGroundControl's five columns only), name and value."""
    if content.upper().startswith("QGC WPL"):
        raise GaingymError("this is a mission, not a parameter file; give it as the mission")
    fields = [part for part in _SEPARATORS.split(content.upper(), 8) if part != "@READONLY"]
    source = None
    if len(fields) >= 5 and all(re.fullmatch(r"[0-9]{1,3}", part) for part in fields[:2]):
        # Without its type column, a row with a decimal comma would pass for one with it.
        typeless = content.count(",") == 1 and content.endswith(f"{fields[-2]},{fields[-1]}")
        source, fields = (int(fields[0]), int(fields[1])), fields[2 : None if typeless else -1]
    if len(fields) < 2 or not _NAME.fullmatch(fields[0]):
        raise GaingymError(f"expected a parameter's name and value, got {content[:60]!r}")
    if len(fields) > 2:
        hint = (
            "; write decimals with a point, not a comma"
            if f"{fields[1]},{fields[2]}" in content
            else ""
        )
        raise GaingymError(f"{fields[0]} has more than one value in {content[:60]!r}{hint}")
    return source, fields[0], number(fields[0], fields[1])


def _refuse_other_firmware(path: PathLike, text: str, rows: Mapping[str, Row]) -> None:
    signs = {"PX4": "its header"} if _PX4_HEADER.search(text) else {}
    for firmware, pattern in _FOREIGN.items():
        if name := next(filter(pattern.fullmatch, rows), None):
            signs[firmware] = name
    for firmware, sign in signs.items():
        raise GaingymError(
            f"{path}: this is a parameter file of {firmware}, as {sign} shows; only ArduPlane is "
            "modelled, so give a file that ArduPlane wrote"
        )


def _rows(path: PathLike, result: ParameterFile) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    repeated: dict[str, int] = {}
    vehicles, text = set(), read_text(path)
    for count, (line, content) in enumerate(content_lines(text)):
        with errors_in(path, line):
            if count >= _MAX_ROWS:
                raise GaingymError(
                    f"the file is over the limit of {_MAX_ROWS:,} rows; keep one vehicle's"
                )
            source, name, value = _parse(content)
            if source:
                vehicles.add(source[0])
            if len(vehicles) > 1:
                raise GaingymError(f"the file holds vehicles {sorted(vehicles)}; keep only one")
        if source is None or source[1] == AUTOPILOT_COMPONENT:
            if name in rows and rows[name].value != value:
                repeated[name] = line
            rows[name] = Row(line, name, value)
    _refuse_other_firmware(path, text, rows)
    if not rows:
        raise GaingymError(f"{path}: it holds no parameters of an autopilot; save them again")
    result.cautions += [
        f"{name} is set again on line {line}; as in Mission Planner, the last value counts."
        for name, line in repeated.items()
        if name in SETTINGS or name in RENAMED or name in _SENSOR_NAMES or "2SRV_" in name
    ]
    named = next((rows[name].value for name in ("MAV_SYSID", "SYSID_THISMAV") if name in rows), 1)
    result.system_id = min(max(int(min(vehicles, default=named)), 1), 255)
    return rows


def _take(path: PathLike, result: ParameterFile, row: Row, name: str, value: float) -> None:
    with errors_in(path, row.line):
        label = name if name == row.name else f"{name}, converted from {row.name},"
        if name in result.settings and not math.isclose(result.settings[name], value, rel_tol=1e-6):
            raise GaingymError(
                f"{label} is {value:g}, but the file also sets it to {result.settings[name]:g}; "
                "remove one"
            )
        result.settings.setdefault(name, SETTINGS[name].valid.check(label, value))
    if row.name not in result.used:
        result.used.append(row.name)


def _convert_old_gains(
    path: PathLike, result: ParameterFile, rows: Mapping[str, Row], axis: str, tconst: float
) -> None:
    """As the firmware does: only if the rate loop's feed-forward has never been set."""
    old = {
        gain: rows[name]
        for gain in (*OLD_DEFAULTS, "IMAX")
        if (name := f"{axis}2SRV_{gain}") in rows
    }
    if not old or f"{axis}_RATE_FF" in rows:
        return
    converted = to_rate_gains({gain: row.value for gain, row in old.items()}, tconst)
    if "IMAX" in old:
        converted["IMAX"] = old["IMAX"].value / OLD_FULL_TRAVEL
    for gain, value in converted.items():
        if (name := f"{axis}_RATE_{gain}") not in rows:
            source = old.get({"FF": "P", "P": "D"}.get(gain, gain), next(iter(old.values())))
            _take(path, result, source, name, value)
    result.used += [row.name for row in old.values() if row.name not in result.used]
    if missing := [
        f"{axis}2SRV_{gain} = {OLD_DEFAULTS[gain]:g}" for gain in "PID" if gain not in old
    ]:
        result.cautions.append(
            f"Converting old-style gains assumed the firmware's {', '.join(missing)}."
        )


def _read_setting(
    path: PathLike, result: ParameterFile, row: Row, modelled: Mapping[str, float]
) -> None:
    name, factor = RENAMED.get(row.name, (row.name, None))
    value = row.value if factor is None else tidy(row.value * factor)
    said = f"{row.name} = {row.value:g}"
    if name in UNMODELLED and not UNMODELLED[name].is_usual(value):
        flown_as = f"it is flown as if it were {UNMODELLED[name].usual[-1]:g}"
        result.cautions.append(f"{said} ({UNMODELLED[name].meaning}) is not modelled: {flown_as}.")
    elif name not in SETTINGS or name in (*SERVO_SETTINGS, *_SENSOR_NAMES):
        return
    elif row.name == "LAND_PITCH_DEG" and abs(value) >= 90:
        result.cautions.append(f"{said} is no pitch (it may be centidegrees), so it is left out.")
    elif name in modelled or name in RETURN_SETTINGS:
        holds_height = row.name == "ALT_HOLD_RTL" and value < 0
        _take(path, result, row, name, -1.0 if holds_height else value)
    elif not (math.isclose(value, DEFAULTS[name], rel_tol=1e-6) or value == _AS_IN_4_1.get(name)):
        result.cautions.append(f"{said} {_ONLY_ARDUPLANE}")


def _read_sensor(result: ParameterFile, values: Mapping[str, float], modelled: bool) -> None:
    """Whether an airspeed sensor is in use. A file that does not say changes nothing."""
    first = values.get("ARSPD_USE") if values.get("ARSPD_TYPE", 1) else 0
    second = values.get("ARSPD2_USE", 0) if values.get("ARSPD2_TYPE", 1) else 0
    uses = [first, second] if values.get("ARSPD_ENABLE", 1) else [0]
    if uses[0] is None and not uses[-1]:
        return
    has_sensor, names = 1 in uses, [name for name in _SENSOR_NAMES if name in values]
    if modelled:
        result.settings["ARSPD_USE"] = float(has_sensor)
        result.used += names
        if 2 in uses and not has_sensor:
            result.cautions.append("A sensor used only at no throttle (ARSPD_USE = 2) is not used.")
    elif not has_sensor:
        said = ", ".join(f"{name} = {values[name]:g}" for name in names)
        result.cautions.append(f"Flight with no airspeed sensor ({said}) {_ONLY_ARDUPLANE}")


def _read_servos(
    path: PathLike, result: ParameterFile, values: Mapping[str, float], modelled: bool
) -> None:
    servos = read_servos(values)
    unusual = {name for name, value in servos.settings.items() if value != DEFAULTS[name]}
    if modelled:
        with errors_in(path):
            for name, value in servos.settings.items():
                label = f"from its SERVOn_MIN, _TRIM and _MAX, the throw {name} (µs)"
                result.settings[name] = SETTINGS[name].valid.check(label, value)
        result.used += servos.used
        result.cautions += servos.cautions
        return
    if unusual & {"ELEVONS", "V_TAIL"}:
        result.cautions.append(f"Elevon or V-tail mixing (SERVOn_FUNCTION) {_ONLY_ARDUPLANE}")
    if unusual - {"ELEVONS", "V_TAIL"}:
        result.cautions.append(f"The servos' travel (SERVOn_MIN, _TRIM, _MAX) {_ONLY_ARDUPLANE}")


def read_parameters(path: PathLike, base: Mapping[str, float] = STOCK) -> ParameterFile:
    """`base` holds the settings that the autopilot models, with their values before the file."""
    result, modelled = ParameterFile(), {**STOCK, **base}
    rows = _rows(path, result)
    for row in rows.values():
        _read_setting(path, result, row, modelled)
    for axis in AXES:
        tconst = (modelled | result.settings)[f"{axis}2SRV_TCONST"]
        _convert_old_gains(path, result, rows, axis, tconst)
    values = {name: row.value for name, row in rows.items()}
    result.unmodelled = unmodelled_in(values)
    _read_sensor(result, values, "ARSPD_USE" in modelled)
    _read_servos(path, result, values, "ELEVONS" in modelled)
    if result.settings.get("THR_MIN", 0) < 0:
        result.cautions.append("Reverse thrust (a negative THR_MIN) is flown as no throttle.")
    if result.settings.get("TECS_SINK_MAX") == 0:
        result.cautions.append("With TECS_SINK_MAX = 0 the aircraft is never asked to descend.")
    if not result.used:
        result.cautions.append("The parameter file sets nothing that is modelled.")
    return result
