"""Reference files: a column of times, and a column of positions for each axis."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import GaingymError, GaingymWarning
from ..kernels.records import Array
from ..notes import note
from ..plants.euler_lagrange.waypoints import Waypoints
from ..sim.euler_lagrange.axes import Axes, numbered_axes, plain_name
from ..sim.euler_lagrange.settings import ReferenceFile
from ..sim.euler_lagrange.wrapping import wrap_cautions
from .columns import Row, TextTable, is_number
from .files import PathLike, errors_in

# The spellings of each unit, by its SI unit and the factor to that.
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
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_TIME_NAMES = ("t", "time", "timestamp", "time_stamp", "elapsed", "seconds", "sec", "zeit", "temps")
# A name and a unit: as in "q1 (deg)", or as in "q1 in deg", "q1/deg" and "q1_deg".
_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]")
_AS_ENDING = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+)([^\s_/,]+)")
_NUMBERED = re.compile(r"(?:q|j|joint|axis)_?(\d+)")


def _in_si(unit: str) -> tuple[str, float]:
    """The SI unit and the factor to it. An unknown unit stands for itself."""
    return _UNITS.get(unit.lower(), (unit, 1.0))


class _Column(NamedTuple):
    """A column of a reference file, with the name and the unit that its label gives."""

    place: int
    label: str  # as it is written
    name: str = ""
    unit: str = ""

    @property
    def is_time(self) -> bool:
        return self.name in _TIME_NAMES

    @property
    def si_unit(self) -> str:
        """The SI unit of its kind; or its own unit, if that is none that we know."""
        return _in_si(self.unit)[0]


def _column(place: int, label: str, unit: str = "") -> _Column:
    """Take a label apart. `unit` is from a row of units, and counts if the label has none."""
    name = label
    bracketed = _IN_BRACKETS.fullmatch(label)
    ending = _AS_ENDING.fullmatch(label)
    if bracketed:
        name, unit = bracketed.groups()
    elif ending and ending[2].lower() in _UNITS:
        name, unit = ending.groups()
    if name:
        name = plain_name(name)
    return _Column(place, label, name, unit.strip("()[] ").removeprefix("in "))


def _is_header(cells: Sequence[str]) -> bool:
    columns = [_column(0, cell) for cell in cells if cell]
    has_times = any(each.is_time or each.si_unit == "s" for each in columns)
    return has_times and len(columns) > 1 and not any(map(is_number, cells))


def _factor(column: _Column, unit: str) -> float:
    """The factor from a column's unit to an axis's; or to SI, for an axis that has none."""
    if column.unit in ("", "-"):
        return 1.0
    given_kind, given_size = _in_si(column.unit)
    wanted_kind, wanted_size = _in_si(unit)
    if unit and given_kind != wanted_kind:
        raise GaingymError(
            f"the column {column.label!r} is in {column.unit}, which is not like {unit}"
        )
    return given_size / wanted_size


def _filled(row: Row) -> list[int]:
    """The places of a row's cells that are not empty."""
    return [place for place, cell in enumerate(row.cells) if cell]


def _columns_named(axis: str, columns: Sequence[_Column]) -> list[_Column]:
    """The columns that have an axis's name. A label like link_m may be all name, and no unit."""
    name = plain_name(axis)
    whole = [column for column in columns if plain_name(column.label) == name]
    return whole or [column for column in columns if column.name == name]


def _as_named(axis: str, column: _Column) -> _Column:
    """The column, without the unit that was read from the end of the axis's own name."""
    name = plain_name(axis)
    if plain_name(column.label) == name and column.name != name:
        return column._replace(unit="")
    return column


def _in_numbered_order(columns: Sequence[_Column]) -> list[_Column] | None:
    """The columns by their numbers, if their names count from 0 or 1, as q1, q2 and q3 do."""
    by_number = {}
    for column in columns:
        numbered = _NUMBERED.fullmatch(column.name)
        if numbered:
            by_number[int(numbered[1])] = column
    numbers = sorted(by_number)
    count = len(columns)
    if numbers not in (list(range(count)), list(range(1, count + 1))):
        return None
    return [by_number[number] for number in numbers]


class ReferenceTable(ReferenceFile):
    """A reference in a CSV file, whose columns are matched with a plant's axes."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        self._table = TextTable(path, _is_header)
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
        times = [each for each in columns if each.is_time]
        if not times:
            times = [each for each in columns if each.si_unit == "s"]
        if header and len(times) != 1:
            raise GaingymError(
                f"{path}: it needs exactly one column of times, but has {len(times)}"
            )
        self._time = (times or columns)[0]
        self._positions = [each for each in columns if each != self._time]

    def _refuse_header_without_time(self) -> None:
        """Raise if a row above the data looks like a header, being as wide."""
        data_width = len(_filled(self._table.data[0]))
        for row in self._table.heading:
            width = len(_filled(row))
            is_title = self._table.separator == " " and width > data_width  # a row of words
            if not row.commented and width >= data_width > 1 and not is_title:
                with errors_in(self.path, row.line):
                    raise GaingymError("the header should name a column of times, as t or time")

    def _header(self) -> list[_Column] | None:
        """The columns that the header names, with any units from the row under it."""
        heading = self._table.heading
        places = [i for i, row in enumerate(heading) if _is_header(row.cells)]
        if not places:
            self._refuse_header_without_time()
            return None
        header, *below = heading[places[-1] :]
        units: dict[int, str] = {}
        for row in below:
            if row.commented:
                continue
            with errors_in(self.path, row.line):
                if units or any(map(is_number, row.cells)):
                    raise GaingymError(f"this should be a row of numbers, got {row.cells!s:.60}")
            units = dict(enumerate(row.cells))
        return [_column(i, header.cells[i], units.get(i, "")) for i in _filled(header)]

    def _check_widths(self, last: int) -> None:
        """Refuse a row that has anything beyond the `last` column."""
        for row in self._table.data:
            if any(row.cells[last + 1 :]):
                problem = "this row has more columns than the first"
                if self._table.separator == ",":
                    problem += "; with decimal commas, put ; between columns"
                with errors_in(self.path, row.line):
                    raise GaingymError(problem)

    @property
    def axes(self) -> Axes:
        named = {each.name: each.si_unit for each in self._positions}
        if self._has_names and len(named) == len(self._positions):
            return named
        return numbered_axes(len(self._positions))

    def _columns_by_name(self, axes: Axes) -> list[_Column] | None:
        """The column of each axis, or None unless all have one of their name."""
        found = {axis: _columns_named(axis, self._positions) for axis in axes}
        for axis, columns in found.items():
            if len(columns) > 1:
                raise GaingymError(f"it has {len(columns)} columns for {axis}")
        if not all(found.values()):
            return None
        chosen = {axis: columns[0] for axis, columns in found.items()}
        unused = [each.label for each in self._positions if each not in chosen.values()]
        if unused:
            note(f"{self.path}: ignoring the columns {', '.join(unused)}.")
        return [_as_named(axis, column) for axis, column in chosen.items()]

    def _columns_for(self, axes: Axes) -> list[_Column]:
        """The column of each axis. They go by order only where one side has no names of its own."""
        by_name = self._columns_by_name(axes)
        if by_name:
            return by_name
        columns = self._positions
        count = len(axes)
        if len(columns) == count:
            by_number = _in_numbered_order(columns)
            if by_number:
                return by_number
            axes_have_names = list(axes) != list(numbered_axes(count))
            if count == 1 or not (self._has_names and axes_have_names):
                return columns
        found = f"{len(columns)} unnamed"
        if self._has_names:
            found = ", ".join(each.label for each in columns)
        raise GaingymError(
            f"beside the time it needs a column for each of {', '.join(axes)}; but it has {found}"
        )

    def _check_rising(self, times: Array) -> None:
        not_rising = np.flatnonzero(np.diff(times) <= 0)
        if not len(not_rising):
            return
        row = not_rising[0]
        before, after = times[row : row + 2]
        fault = "goes backwards" if after < before else "stands still"
        with errors_in(self.path, self._table.data[row + 1].line):
            raise GaingymError(f"time {fault}, from {before:.10g} to {after:.10g}")

    def waypoints(self, axes: Axes) -> Waypoints:
        with errors_in(self.path):
            columns = [self._time, *self._columns_for(axes)]
            units = ("s", *axes.values())
            factors = [_factor(column, unit) for column, unit in zip(columns, units, strict=True)]
        written = self._table.numbers([(each.place, each.label) for each in columns])
        self._check_rising(written[:, 0])
        written[:, 0] -= written[0, 0]  # time starts at 0
        # Twelve digits, so that one table in any units is the same table.
        numbers = np.char.mod("%.12g", written * factors).astype(float)
        times = numbers[:, 0]
        positions = numbers[:, 1:]
        for caution in wrap_cautions(times, positions, axes):
            warnings.warn(caution, GaingymWarning, stacklevel=2)
        return Waypoints(times, positions)
