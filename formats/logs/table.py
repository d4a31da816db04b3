"""A flight of any autopilot, as a table with named columns."""

import contextlib
import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import GaingymError
from ...kernels.records import Array
from ..columns import LARGEST_NUMBER, TextTable
from .flight_log import SLOWEST_RATE, FlightLog, Samples, thinning, usual_interval

_RATES = ("roll_rate", "pitch_rate", "yaw_rate")
_ACCELEROMETER = ("accel_x", "accel_y", "accel_z")
_ANGLES = ("roll", "pitch", "yaw")
_VELOCITY = ("velocity_north", "velocity_east", "velocity_down")
_SURFACES = ("aileron", "elevator", "rudder")
_NEEDED = ("time", *_RATES, *_ACCELEROMETER, *_ANGLES, *_VELOCITY, "height", *_SURFACES, "throttle")
_OPTIONAL = "airspeed"
_LINES_OF_HEADING = 400  # at most, with enough rows of data to tell the separator
_NAMES_OF_A_HEADER = 3  # a row with so many of the needed names is the header
_MOST_TRAVEL = 2.0  # a servo's end points may lie beyond its nominal travel


def _name(cell: str) -> str:
    """A heading as a column's name: `Roll rate` is `roll_rate`."""
    return re.sub(r"[\s-]+", "_", cell.lower())


def _is_header(cells: Sequence[str]) -> bool:
    names = {_name(cell) for cell in cells}
    return len(names.intersection(_NEEDED)) >= _NAMES_OF_A_HEADER


def _places(head: TextTable) -> dict[str, int]:
    """The index of each column, by name. `head` is the start of the table."""
    header = next((row.cells for row in head.heading if _is_header(row.cells)), None)
    if header is None:
        raise GaingymError(
            "this is neither an ArduPlane log (.bin or .log) nor a table with the columns "
            + ", ".join(_NEEDED)
        )
    names = [_name(cell) for cell in header]
    missing = [name for name in _NEEDED if name not in names]
    if missing:
        raise GaingymError(f"the table has no column {', '.join(missing)}; log that too")
    places = {name: names.index(name) for name in (*_NEEDED, _OPTIONAL) if name in names}
    repeated = [name for name in places if names.count(name) > 1]
    if repeated:
        raise GaingymError(f"the table has more than one column {repeated[0]}")
    if not head.data:
        raise GaingymError("the table has no rows of numbers")
    if _OPTIONAL in places and not any(row.cell(places[_OPTIONAL]) for row in head.data):
        del places[_OPTIONAL]
    return places


def _numbers(head: TextTable, places: dict[str, int], lines: list[str], first_line: int) -> Array:
    """Parse lines of data.

    NumPy reads plain rows many times faster. `TextTable` reads the rest, or names the line.
    """
    if any(map(str.strip, lines)):
        with contextlib.suppress(ValueError):
            values = np.loadtxt(
                lines, delimiter=head.separator, usecols=[*places.values()], comments=None, ndmin=2
            )
            if np.all(np.abs(values) < LARGEST_NUMBER):
                return values
    columns = [(place, name) for name, place in places.items()]
    return head.continued(lines, first_line).numbers(columns)


def _read_columns(blocks: Iterator[list[str]]) -> dict[str, Array]:
    lines = next(blocks)
    head = TextTable("the table", _is_header, lines[:_LINES_OF_HEADING])
    places = _places(head)
    first_line = head.data[0].line
    lines = lines[first_line - 1 :]
    parts = []
    for following in blocks:
        parts.append(_numbers(head, places, lines, first_line))
        first_line += len(lines)
        lines = following
    with contextlib.suppress(GaingymError):  # a last line without an end may have been cut off
        parts.append(_numbers(head, places, lines, first_line))
    return dict(zip(places, np.concatenate(parts).T, strict=True))


def _check(columns: dict[str, Array]) -> None:
    time = columns["time"]
    not_rising = np.flatnonzero(np.diff(time) <= 0)
    if len(not_rising):
        row = not_rising[0]
        raise GaingymError(f"time must rise, but {time[row + 1]:g} follows {time[row]:g}")
    if len(time) < 2:
        raise GaingymError("the table is too short: it has less than two rows of numbers")
    interval = usual_interval(time)
    if interval > 1 / SLOWEST_RATE:
        raise GaingymError(
            f"its rows are {interval:g} s apart. Give time in seconds, and log at 10 Hz or more; "
            "50 Hz is best"
        )
    for name in (*_SURFACES, "throttle"):
        largest = np.abs(columns[name]).max()
        if largest > _MOST_TRAVEL:
            raise GaingymError(f"{name} reaches {largest:g}, but must be a share of full travel")


def read_table(blocks: Iterator[list[str]]) -> FlightLog:
    """Read and check a table, from its blocks of lines."""
    columns = _read_columns(blocks)
    _check(columns)
    kept = thinning(columns["time"])

    def stacked(names: Sequence[str]) -> Array:
        return np.column_stack([columns[name][kept] for name in names])

    time = columns["time"][kept]
    pitot = np.full_like(time, np.nan)
    if _OPTIONAL in columns:
        pitot = columns[_OPTIONAL][kept]
    samples = Samples(
        time=time - time[0],  # it may be the time of day
        rates=np.radians(stacked(_RATES)),
        specific_force=stacked(_ACCELEROMETER),
        attitude=np.radians(stacked(_ANGLES)),
        velocity=stacked(_VELOCITY),
        height=columns["height"][kept],
        pitot=pitot,
        surfaces=stacked(_SURFACES),
        throttle=np.clip(columns["throttle"][kept], 0, 1),
    )
    return FlightLog(samples)
