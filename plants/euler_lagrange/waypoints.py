"""A reference that is given as a table of times and positions."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...kernels.compiling import callback
from ...kernels.native import floats_at
from ...kernels.records import Array
from .plant import Reference
from .port import Port

_HEADER = 2  # numbers before the times in the table


@dataclass(frozen=True, eq=False)
class Waypoints(Reference):
    """Positions joined by a cubic spline that never overshoots (PCHIP), so a hold stays still.

    A table that ends where it began repeats. Any other stays at its last row.
    """

    times: Array  # s, rising from 0
    positions: Array  # (rows, axes)

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def repeats(self) -> bool:
        gaps = np.abs(self.positions[-1] - self.positions[0])
        return bool((gaps <= 1e-6 * np.ptp(self.positions, axis=0)).all())

    def __post_init__(self) -> None:
        # Built now: on first use, a second thread could replace a table that the first is reading.
        vars(self)["_table"] = self._packed()

    @property
    def addresses(self) -> tuple[int, int]:
        return callback(follow_waypoints, Port).address, vars(self)["_table"].ctypes.data

    def describe(self) -> dict[str, Any]:
        numbers = np.column_stack([self.times, self.positions]).astype("<f8")
        return {"the reference file": hashlib.sha256(numbers.tobytes()).hexdigest()[:12]}

    def _packed(self) -> Array:
        """The number of rows, whether it repeats, the times, and each piece's coefficients."""
        from scipy.interpolate import PchipInterpolator

        times = self.times
        positions = self.positions
        pieces = slice(None)
        if self.repeats:  # a row of the neighbouring laps makes the rate the same at both ends
            times = np.array([times[-2] - times[-1], *times, times[-1] + times[1]])
            positions = np.array([positions[-2], *positions, positions[1]])
            pieces = slice(1, -1)
        cubics = np.moveaxis(PchipInterpolator(times, positions).c, 0, -1)[pieces]
        return np.concatenate([[len(self.times), self.repeats], self.times, cubics.ravel()])

    def __reduce__(self) -> tuple[Any, ...]:
        return Waypoints, (self.times, self.positions)


def follow_waypoints(port: Port) -> None:
    """Write the spline's position and rate at `port.t`, from the table that `_packed` lays out."""
    packed = floats_at(port.waypoints)
    rows = int(packed[0])
    repeats = packed[1] > 0
    end = packed[_HEADER + rows - 1]
    t = port.t % end if repeats else min(max(port.t, 0.0), end)
    low = 0
    high = rows - 1
    while high - low > 1:  # bisect for the piece that holds t
        middle = (low + high) // 2
        if packed[_HEADER + middle] <= t:
            low = middle
        else:
            high = middle
    x = t - packed[_HEADER + low]
    moving = repeats or port.t <= end
    for i in range(port.count):
        first = _HEADER + rows + 4 * (low * port.count + i)
        a, b, c, d = packed[first], packed[first + 1], packed[first + 2], packed[first + 3]
        port.q_desired[i] = ((a * x + b) * x + c) * x + d
        port.qd_desired[i] = (3 * a * x + 2 * b) * x + c if moving else 0.0
