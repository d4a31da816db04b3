"""What a parameter file sets in the modelled autopilot, and what it sets beyond that."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...controllers.autopilots.current.settings import (
    CURRENT_SETTINGS,
    DEFAULTS,
    RETURN_SETTINGS,
    SERVO_SETTINGS,
)
from ...controllers.autopilots.settings import STOCK
from ...errors import GaingymError
from ..files import PathLike, errors_in
from .generations import AXES, OLD_DEFAULTS, OLD_FULL_TRAVEL, RENAMED, tidy, to_rate_gains
from .parameter_rows import ParameterRow, read_parameter_rows
from .servos import read_servos
from .unmodelled import UNMODELLED, unmodelled_in

_SENSOR_NAMES = ("ARSPD_ENABLE", "ARSPD_TYPE", "ARSPD_USE", "ARSPD2_TYPE", "ARSPD2_USE")
# What the autopilot of 4.1 has in the place of a default of 4.7.
_AS_IN_4_1 = {"RLL_RATE_SMAX": 0, "PTCH_RATE_SMAX": 0, "TKOFF_LVL_ALT": 5}
_MAIN_SOURCES = {"FF": "P", "P": "D"}  # the old gain that a rate gain mostly comes from
_SENSOR_USED = 1  # values of ARSPD_USE
_SENSOR_USED_AT_NO_THROTTLE = 2
_SAME_VALUE = 1e-6  # relative; the firmware stores single precision
_ONLY_ARDUPLANE = "is modelled on the task arduplane, but not on this one."


@dataclass
class ParameterFile:
    """The settings that a parameter file gave, and what the user should be told of it."""

    settings: dict[str, float] = field(default_factory=dict)  # under 4.7's names and units
    used: list[str] = field(default_factory=list)  # as the file names them
    cautions: list[str] = field(default_factory=list)  # each a sentence
    system_id: int = 1
    unmodelled: dict[str, float] = field(default_factory=dict)  # those that change the flight


def _is_same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_SAME_VALUE)


def _cautions_on_repeats(repeated: Mapping[str, int]) -> list[str]:
    return [
        f"{name} is set again on line {line}; as in Mission Planner, the last value counts."
        for name, line in repeated.items()
        if name in CURRENT_SETTINGS or name in RENAMED or name in _SENSOR_NAMES or "2SRV_" in name
    ]


def _take(
    path: PathLike, result: ParameterFile, row: ParameterRow, name: str, value: float
) -> None:
    """Check a value that comes from `row`, and put it in the result as the setting `name`."""
    with errors_in(path, row.line):
        label = name if name == row.name else f"{name}, converted from {row.name},"
        if name in result.settings and not _is_same(result.settings[name], value):
            raise GaingymError(
                f"{label} is {value:g}, but the file also sets it to {result.settings[name]:g}; "
                "remove one"
            )
        result.settings.setdefault(name, CURRENT_SETTINGS[name].valid.check(label, value))
    if row.name not in result.used:
        result.used.append(row.name)


def _convert_old_gains(
    path: PathLike,
    result: ParameterFile,
    rows: Mapping[str, ParameterRow],
    axis: str,
    tconst: float,
) -> None:
    """Convert the gains of 4.0, as the firmware does, unless the rate loop's FF has been set."""
    names = {gain: f"{axis}2SRV_{gain}" for gain in (*OLD_DEFAULTS, "IMAX")}
    old = {gain: rows[name] for gain, name in names.items() if name in rows}
    if not old or f"{axis}_RATE_FF" in rows:
        return
    converted = to_rate_gains({gain: row.value for gain, row in old.items()}, tconst)
    if "IMAX" in old:
        converted["IMAX"] = old["IMAX"].value / OLD_FULL_TRAVEL
    any_old_row = next(iter(old.values()))
    for gain, value in converted.items():
        name = f"{axis}_RATE_{gain}"
        if name not in rows:
            source = old.get(_MAIN_SOURCES.get(gain, gain), any_old_row)
            _take(path, result, source, name, value)
    result.used += [row.name for row in old.values() if row.name not in result.used]
    missing = [gain for gain in ("P", "I", "D") if gain not in old]
    if missing:
        assumed = ", ".join(f"{names[gain]} = {OLD_DEFAULTS[gain]:g}" for gain in missing)
        result.cautions.append(f"Converting old-style gains assumed the firmware's {assumed}.")


def _read_setting(
    path: PathLike, result: ParameterFile, row: ParameterRow, modelled: Mapping[str, float]
) -> None:
    """Put a row's value in the result, or a caution if it matters and is not `modelled`."""
    name = row.name
    value = row.value
    if name in RENAMED:
        name, factor = RENAMED[name]
        value = tidy(value * factor)
    said = f"{row.name} = {row.value:g}"
    if name in UNMODELLED and not UNMODELLED[name].is_usual(value):
        flown_as = f"it is flown as if it were {UNMODELLED[name].usual[-1]:g}"
        result.cautions.append(f"{said} ({UNMODELLED[name].meaning}) is not modelled: {flown_as}.")
    elif name not in CURRENT_SETTINGS or name in (*SERVO_SETTINGS, *_SENSOR_NAMES):
        return  # it has no effect, or is read together with others
    elif row.name == "LAND_PITCH_DEG" and abs(value) >= 90:
        result.cautions.append(f"{said} is no pitch (it may be centidegrees), so it is left out.")
    elif name in modelled or name in RETURN_SETTINGS:
        if row.name == "ALT_HOLD_RTL" and value < 0:  # it holds its height, in any unit
            value = -1.0
        _take(path, result, row, name, value)
    elif not (_is_same(value, DEFAULTS[name]) or value == _AS_IN_4_1.get(name)):
        result.cautions.append(f"{said} {_ONLY_ARDUPLANE}")


def _sensor_uses(values: Mapping[str, float]) -> list[float]:
    """The USE of each airspeed sensor, with 0 for one that is off. Empty if the file is silent."""
    if not values.get("ARSPD_ENABLE", 1):
        return [0]
    first = values.get("ARSPD_USE")
    if values.get("ARSPD_TYPE") == 0:  # none is fitted
        first = 0
    second = values.get("ARSPD2_USE", 0)
    if values.get("ARSPD2_TYPE") == 0:
        second = 0
    if first is None and not second:
        return []
    return [first or 0, second]


def _read_sensor(result: ParameterFile, values: Mapping[str, float], modelled: bool) -> None:
    """Note whether an airspeed sensor is in use. A file that does not say changes nothing."""
    uses = _sensor_uses(values)
    if not uses:
        return
    has_sensor = _SENSOR_USED in uses
    names = [name for name in _SENSOR_NAMES if name in values]
    if modelled:
        result.settings["ARSPD_USE"] = float(has_sensor)
        result.used += names
        if _SENSOR_USED_AT_NO_THROTTLE in uses and not has_sensor:
            result.cautions.append("A sensor used only at no throttle (ARSPD_USE = 2) is not used.")
    elif not has_sensor:
        said = ", ".join(f"{name} = {values[name]:g}" for name in names)
        result.cautions.append(f"Flight with no airspeed sensor ({said}) {_ONLY_ARDUPLANE}")


def _read_servos(
    path: PathLike, result: ParameterFile, values: Mapping[str, float], modelled: bool
) -> None:
    """Put the mixing and the end points in the result, or cautions if they are not `modelled`."""
    servos = read_servos(values)
    if modelled:
        with errors_in(path):
            for name, value in servos.settings.items():
                label = f"from its SERVOn_MIN, _TRIM and _MAX, the throw {name} (µs)"
                result.settings[name] = CURRENT_SETTINGS[name].valid.check(label, value)
        result.used += servos.used
        result.cautions += servos.cautions
        return
    unusual = {name for name, value in servos.settings.items() if value != DEFAULTS[name]}
    if unusual & {"ELEVONS", "V_TAIL"}:
        result.cautions.append(f"Elevon or V-tail mixing (SERVOn_FUNCTION) {_ONLY_ARDUPLANE}")
    if unusual - {"ELEVONS", "V_TAIL"}:
        result.cautions.append(f"The servos' travel (SERVOn_MIN, _TRIM, _MAX) {_ONLY_ARDUPLANE}")


def read_parameters(path: PathLike, base: Mapping[str, float] = STOCK) -> ParameterFile:
    """Read a parameter file over `base`, the settings that the autopilot models."""
    modelled = {**STOCK, **base}
    rows, repeated, system_id = read_parameter_rows(path)
    result = ParameterFile(cautions=_cautions_on_repeats(repeated), system_id=system_id)
    for row in rows.values():
        _read_setting(path, result, row, modelled)
    for axis in AXES:
        tconst = (modelled | result.settings)[f"{axis}2SRV_TCONST"]
        _convert_old_gains(path, result, rows, axis, tconst)
    values = {name: row.value for name, row in rows.items()}
    result.unmodelled = unmodelled_in(values)
    _read_sensor(result, values, modelled="ARSPD_USE" in modelled)
    _read_servos(path, result, values, modelled="ELEVONS" in modelled)
    if result.settings.get("THR_MIN", 0) < 0:
        result.cautions.append("Reverse thrust (a negative THR_MIN) is flown as no throttle.")
    if result.settings.get("TECS_SINK_MAX") == 0:
        result.cautions.append("With TECS_SINK_MAX = 0 the aircraft is never asked to descend.")
    if not result.used:
        result.cautions.append("The parameter file sets nothing that is modelled.")
    return result
