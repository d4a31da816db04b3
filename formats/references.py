"""Reference files: a column of times, and a column of positions for each axis."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import GaingymError, GaingymWarning
from ..notes import note
from ..plants.euler_lagrange.waypoints import Waypoints
from ..sim.euler_lagrange.users_task import Axes, ReferenceFile, numbered_axes, plain_name
from ..sim.euler_lagrange.wrapping import wrap_cautions
from .columns import Columns, Row, is_number
from .files import PathLike, errors_in

_SPELLINGS = {
    ("s", 1.0): "s sec secs second seconds",
    ("s", 1e-3): "ms msec millisecond milliseconds",
    ("s", 1e-6): "us µs μs usec microseconds",
    ("s", 1e-9): "ns nanoseconds",
    ("s", 60.0): "min minute minutes",
    ("rad", 1.0): "rad radian radians",
    ("rad", 1e-3): "mrad",
    ("rad", math.pi / 180): "deg degree degrees ° º",
    ("rad", math.tau): "rev turns",
    ("m", 1.0): "m metre metres meter meters",
    ("m", 1e-2): "cm",
    ("m", 1e-3): "mm",
    ("m", 1e3): "km",
    ("m", 0.0254): "in inch inches",
    ("m", 0.3048): "ft feet",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}  # SI, factor
_TIME_NAMES = ("t", "time", "timestamp", "time_stamp", "elapsed", "seconds", "sec", "zeit", "temps")
_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]")
_AS_ENDING = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+)([^\s_/,]+)")
_NUMBERED = re.compile(r"(?:q|j|joint|axis)_?(\d+)")


class _Column(NamedTuple):
    place: int
    label: str  # as it is written
    name: str = ""
    unit: str = ""

    @property
    def is_time(self) -> bool:
        return self.name in _TIME_NAMES

    @property
    def si_unit(self) -> str:
        """Or its own, if that is none that we know."""
        return _UNITS.get(self.unit.lower(), (self.unit,))[0]


def _column(place: int, label: str, unit: str = "") -> _Column:
    name = label
    if bracketed := _IN_BRACKETS.fullmatch(label):
        name, unit = bracketed.groups()
    elif (ending := _AS_ENDING.fullmatch(label)) and ending[2].lower() in _UNITS:
        name, unit = ending.groups()
    return _Column(place, label, name and plain_name(name), unit.strip("()[] ").removeprefix("in "))


def _is_header(cells: Sequence[str]) -> bool:
    columns = [_column(0, cell) for cell in cells if cell]
    timed = any(each.is_time or each.si_unit == "s" for each in columns)
    return timed and len(columns) > 1 and not any(map(is_number, cells))


def _factor(column: _Column, unit: str) -> float:
    """To an axis's unit; or to SI, for an axis that has none."""
    given, wanted = (_UNITS.get(each.lower(), (each, 1.0)) for each in (column.unit, unit))
    if column.unit in ("", "-"):
        return 1.0
    if unit and given[0] != wanted[0]:
        raise GaingymError(
            f"the column {column.label!r} is in {column.unit}, which is not like {unit}"
        )
    return given[1] / wanted[1]


def _filled(row: Row) -> list[int]:
    return [place for place, cell in enumerate(row.cells) if cell]


class ReferenceTable(ReferenceFile):
    def __init__(self, path: PathLike) -> None:
        self.path, self._table = path, Columns(path, _is_header)
        if len(self._table.data) < 2:
            raise GaingymError(
                f"{path}: a reference needs two or more rows of a time and positions"
            )
        header = self._header()
        self._has_names = header is not None
        columns = header or [
            _Column(place, f"column {place + 1}") for place in _filled(self._table.data[0])
        ]
        self._check_widths(columns[-1].place)
        times = [each for each in columns if each.is_time] or [
            each for each in columns if each.si_unit == "s"
        ]
        if header and len(times) != 1:
            raise GaingymError(
                f"{path}: it needs exactly one column of times, but has {len(times)}"
            )
        self._time = (times or columns)[0]
        self._positions = [each for each in columns if each != self._time]

    def _header(self) -> list[_Column] | None:
        """With the units from the row under it, if they stand there."""
        heading, first = self._table.heading, self._table.data[0]
        places = [i for i, row in enumerate(heading) if _is_header(row.cells)]
        if not places:
            for row in heading:
                if (
                    not row.commented
                    and len(_filled(row)) >= len(_filled(first)) > 1
                    and (self._table.separator != " " or len(_filled(row)) == len(_filled(first)))
                ):
                    with errors_in(self.path, row.line):
                        raise GaingymError("the header should name a column of times, as t or time")
            return None
        header, units = heading[places[-1]], dict[int, str]()
        for row in (row for row in heading[places[-1] + 1 :] if not row.commented):
            with errors_in(self.path, row.line):
                if units or any(map(is_number, row.cells)):
                    raise GaingymError(f"this should be a row of numbers, got {row.cells!s:.60}")
            units = dict(enumerate(row.cells))
        return [_column(i, header.cells[i], units.get(i, "")) for i in _filled(header)]

    def _check_widths(self, last: int) -> None:
        for row in self._table.data:
            if any(row.cells[last + 1 :]):
                hint = "; with decimal commas, put ; between columns" * (
                    self._table.separator == ","
                )
                with errors_in(self.path, row.line):
                    raise GaingymError(f"this row has more columns than the first{hint}")

    @property
    def axes(self) -> Axes:
        named = {each.name: each.si_unit for each in self._positions}
        usable = self._has_names and len(named) == len(self._positions)
        return named if usable else numbered_axes(len(self._positions))

    def _columns_for(self, axes: Axes) -> list[_Column]:
        """By name. Only where one side has no names of its own do they go by order."""
        columns, count = self._positions, len(axes)
        found = {
            axis: [each for each in columns if plain_name(each.label) == plain_name(axis)]
            or [each for each in columns if each.name == plain_name(axis)]
            for axis in axes
        }
        for axis in (axis for axis in axes if len(found[axis]) > 1):
            raise GaingymError(f"it has {len(found[axis])} columns for {axis}")
        if all(found.values()):
            chosen = [found[axis][0] for axis in axes]
            if unused := [each.label for each in columns if each not in chosen]:
                note(f"{self.path}: ignoring the columns {', '.join(unused)}.")
            # A label like link_m is an axis's whole name, and holds no unit.
            whole = [
                plain_name(c.label) == plain_name(a) != c.name
                for c, a in zip(chosen, axes, strict=True)
            ]
            return [c._replace(unit="") if w else c for c, w in zip(chosen, whole, strict=True)]
        if len(columns) == count:
            numbers = [_NUMBERED.fullmatch(each.name) for each in columns]
            numbered = {int(n[1]): each for n, each in zip(numbers, columns, strict=True) if n}
            if sorted(numbered) in (list(range(count)), list(range(1, count + 1))):
                return [numbered[number] for number in sorted(numbered)]
            if not self._has_names or count == 1 or list(axes) == list(numbered_axes(count)):
                return columns
        has = (
            ", ".join(each.label for each in columns)
            if self._has_names
            else f"{len(columns)} unnamed"
        )
        raise GaingymError(
            f"beside the time it needs a column for each of {', '.join(axes)}; but it has {has}"
        )

    def waypoints(self, axes: Axes) -> Waypoints:
        with errors_in(self.path):
            columns = [self._time, *self._columns_for(axes)]
            factors = list(map(_factor, columns, ("s", *axes.values())))
        written = self._table.numbers([(each.place, each.label) for each in columns])
        for row in np.flatnonzero(np.diff(written[:, 0]) <= 0).tolist():
            before, after = written[row : row + 2, 0]
            with errors_in(self.path, self._table.data[row + 1].line):
                fault = "goes backwards" if after < before else "stands still"
                raise GaingymError(f"time {fault}, from {before:.10g} to {after:.10g}")
        written[:, 0] -= written[0, 0]
        # Twelve digits, so that one table in any units is the same table.
        numbers = np.char.mod("%.12g", written * factors).astype(float)
        for caution in wrap_cautions(numbers[:, 0], numbers[:, 1:], axes):
            warnings.warn(caution, GaingymWarning, stacklevel=2)
        return Waypoints(numbers[:, 0], numbers[:, 1:])
