"""Reads parameter files from Mission Planner, MAVProxy, QGroundControl and firmware defaults."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...controllers.autopilots.current.settings import CURRENT_SETTINGS as SETTINGS
from ...controllers.autopilots.settings import STOCK
from ...errors import GaingymError
from ..files import PathLike, errors_in, read_text
from .generations import AXES, OLD_DEFAULTS, OLD_FULL_TRAVEL, RENAMED, tidy, to_rate_gains
from .rows import content_lines, number

SUFFIXES = (".param", ".parm", ".params")
_MAX_ROWS = 100_000
_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,15}")
_SEPARATORS = re.compile(r"[\s,;=]+")
_FLIGHT_CONTROL = re.compile(
    r"(RLL|PTCH|YAW)(2SRV|_)|(TECS|NAVL1|LAND|TKOFF|KFF|AIRSPEED|WP|GLIDE_SLOPE|ALT_SLOPE|STALL)_"
    r"|THR_(MIN|MAX)$|TRIM_PITCH_CD|MIN_GNDSPD_CM|MIN_GROUNDSPEED|SCHED_LOOP_RATE|ARSPD_USE"
)
_AUTOPILOT_COMPONENT = 1


class Row(NamedTuple):
    line: int
    name: str
    value: float


@dataclass
class ParameterFile:
    settings: dict[str, float] = field(default_factory=dict)  # under today's names and units
    used: list[str] = field(default_factory=list)  # as the file names them
    not_modelled: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def remarks(self) -> Iterator[str]:
        used = ", ".join(sorted(self.used))
        yield f"used {used}" if used else "used nothing: it sets no parameter that is modelled"
        if self.not_modelled:
            yield (
                "flight-control settings that are not modelled: "
                f"{', '.join(sorted(self.not_modelled))}"
            )
        yield from self.cautions


def _parse(content: str) -> tuple[tuple[int, int] | None, str, float]:
    """The vehicle and component (in QGroundControl's five columns only), name and value."""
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


def _rows(path: PathLike, result: ParameterFile) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    vehicles = set()
    for count, (line, content) in enumerate(content_lines(read_text(path))):
        with errors_in(path, line):
            if count >= _MAX_ROWS:
                raise GaingymError(f"the file is over the limit of {_MAX_ROWS:,} rows")
            source, name, value = _parse(content)
            if source:
                vehicles.add(source[0])
            if len(vehicles) > 1:
                raise GaingymError(f"the file holds vehicles {sorted(vehicles)}; keep only one")
        if source is None or source[1] == _AUTOPILOT_COMPONENT:
            if (
                name in rows
                and rows[name].value != value
                and (name in SETTINGS or _FLIGHT_CONTROL.match(name))
            ):
                result.cautions.append(
                    f"{name} is set again on line {line}; as in Mission Planner, the last value "
                    "counts"
                )
            rows[name] = Row(line, name, value)
    if not rows:
        raise GaingymError(f"{path}: it holds no parameters of an autopilot")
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
            f"converting old-style gains assumed the firmware's {', '.join(missing)}"
        )


def read_parameters(path: PathLike, base: Mapping[str, float] = STOCK) -> ParameterFile:
    """`base` gives the time constants for old-style gains where the file has none."""
    result = ParameterFile()
    rows = _rows(path, result)
    for row in rows.values():
        if row.name == "LAND_PITCH_DEG" and abs(row.value) >= 90:
            result.cautions.append(
                f"LAND_PITCH_DEG = {row.value:g} on line {row.line} is no pitch (it may be "
                "centidegrees), so it was left out"
            )
        elif row.name in STOCK or row.name in base:
            _take(path, result, row, row.name, row.value)
        elif row.name in RENAMED:
            name, factor = RENAMED[row.name]
            holds_height = name == "RTL_ALTITUDE" and row.value < 0
            _take(path, result, row, name, -1.0 if holds_height else tidy(row.value * factor))
    for axis in AXES:
        tconst = {**STOCK, **base, **result.settings}[f"{axis}2SRV_TCONST"]
        _convert_old_gains(path, result, rows, axis, tconst)
    result.not_modelled = [
        name
        for name in rows
        if _FLIGHT_CONTROL.match(name) and name not in result.used and name not in {**STOCK, **base}
    ]
    if "Q_ENABLE" in rows and rows["Q_ENABLE"].value:
        result.cautions.append("this is a quadplane; only its fixed-wing flight is modelled")
    return result
