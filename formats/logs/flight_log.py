"""What a flight log holds, whichever file it came from. It has no position."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...errors import GaingymError
from ...kernels.records import Array

Mask = NDArray[np.bool_]

SLOWEST_RATE = 9.0  # Hz: 10, less a clock's jitter
GOOD_RATE = 22.0  # Hz: 25, less a few lost records
_FASTEST_RATE = 50.0  # Hz; a faster log is thinned to about this
_LOWEST_SPEED = 5.0  # m/s over the ground, in flight
_LOWEST_HEIGHT = 15.0  # m, in flight
_AT_REST = 1.0  # m/s


@dataclass(frozen=True, eq=False)
class Samples:
    """Signals at the gyro's time stamps, in SI units and radians. NaN marks a gap.

    Body axes are forward, right and down. Earth axes are north, east and down.
    """

    time: Array
    rates: Array  # (n, 3), body axes
    specific_force: Array  # (n, 3), body axes
    attitude: Array  # (n, 3): roll, pitch, yaw
    velocity: Array  # (n, 3), over the ground, in earth axes
    height: Array
    pitot: Array  # as the airspeed sensor reads; all NaN without one
    surfaces: Array  # (n, 3): aileron, elevator and rudder, as shares of full travel
    throttle: Array  # 0 to 1

    def __getitem__(self, rows: Mask | NDArray[np.intp] | slice) -> Self:
        chosen = {each.name: getattr(self, each.name)[rows] for each in fields(self)}
        return replace(self, **chosen)

    @property
    def interval(self) -> float:
        """The usual time between two samples."""
        return usual_interval(self.time)

    @property
    def complete(self) -> Mask:
        """A mask of the samples at which every signal is known, but perhaps the pitot's."""
        needed = [getattr(self, each.name) for each in fields(self) if each.name != "pitot"]
        return np.asarray(np.isfinite(np.column_stack(needed)).all(axis=1))


@dataclass(frozen=True, eq=False)
class FlightLog:
    """A flight's signals, with what else its log says."""

    samples: Samples
    true_over_equivalent: float | None = None  # of airspeed, if the log says
    parameters: Mapping[str, float] = field(default_factory=dict)  # ArduPlane's, as last flown
    cautions: tuple[str, ...] = ()  # each a sentence


def usual_interval(time: Array) -> float:
    """The median time between two samples."""
    if len(time) < 2:
        return np.inf
    return float(np.median(np.diff(time)))


def thinning(time: Array) -> slice:
    """The samples to keep of a log that may be faster than a fit needs."""
    stride = round(1 / (_FASTEST_RATE * usual_interval(time)))
    return slice(None, None, max(stride, 1))


def airborne(velocity: Array, height: Array) -> Mask:
    """A mask of the samples in which the aircraft flies. It raises if there are none.

    The ground is at the height where the aircraft stood still.
    """
    speed = np.linalg.norm(velocity, axis=1)
    resting = height[(speed < _AT_REST) & np.isfinite(height)]
    ground = np.median(resting) if len(resting) else 0.0
    flying = (speed > _LOWEST_SPEED) & (height - ground > _LOWEST_HEIGHT)
    if not flying.any():
        raise GaingymError(
            f"the aircraft is never airborne in this log: it is never faster than "
            f"{_LOWEST_SPEED:g} m/s and higher than {_LOWEST_HEIGHT:g} m at once. Give the log of "
            "a flight, with a few minutes above that height"
        )
    return np.asarray(flying)
