"""Checks that a flight's signals agree with each other, as wrong units and signs do not."""

import numpy as np

from ..errors import GaingymError
from ..formats.logs.flight_log import Samples
from ..kernels.maths import GRAVITY
from .air import body_to_earth
from .flight import midpoints
from .stretches import starts

_SCALES = (0.6, 1.6)  # of one sensor against another, beyond which they disagree
_SPAN = 0.2  # s over which turns are compared, since the attitude may be slower than the gyros
_LEAST_TURN = 1e-3  # rad in that time, below which an axis is not judged


def _check_gyros(flight: Samples) -> None:
    stride = max(round(_SPAN / flight.interval), 1)
    attitude = body_to_earth(flight[::stride])
    turned = (attitude[:-1].inv() * attitude[1:]).as_rotvec()
    steps = midpoints(flight.rates) * np.diff(flight.time)[:, None]
    integrated = np.diff(np.cumsum([np.zeros(3), *steps], axis=0)[::stride], axis=0)
    unbroken = np.diff(np.cumsum(starts(flight))[::stride]) == 0
    for axis, name in enumerate(("roll", "pitch", "yaw")):
        by_attitude = turned[unbroken, axis]
        by_gyro = integrated[unbroken, axis]
        if max(np.std(by_attitude), np.std(by_gyro)) < _LEAST_TURN:
            continue
        sign = np.sign(by_gyro @ by_attitude)
        scale = sign * np.abs(by_gyro).sum() / max(np.abs(by_attitude).sum(), _LEAST_TURN)
        if not _SCALES[0] < scale < _SCALES[1]:
            raise GaingymError(
                f"the {name} rate is {scale:.2g} times what the attitude shows. In a table, give "
                "rates in deg/s and angles in degrees, positive to roll right, pitch up and yaw "
                "right"
            )


def _check_accelerometer(flight: Samples) -> None:
    """Over a whole flight, the air carries the weight."""
    upwards = -np.mean(body_to_earth(flight).apply(flight.specific_force)[:, 2])
    if not _SCALES[0] < upwards / GRAVITY < _SCALES[1]:
        raise GaingymError(
            f"the accelerometer feels {upwards:z.2g} m/s² upwards on average, and not 9.8. A fit "
            "needs one. In a table, give m/s² forward, right and down: accel_z is -9.8 at rest"
        )


def _check_heading(flight: Samples) -> None:
    """An aircraft moves roughly where it points, even in a strong wind."""
    forward = body_to_earth(flight).apply(flight.velocity, inverse=True)[:, 0]
    if np.mean(forward / np.linalg.norm(flight.velocity, axis=1)) < _SCALES[0]:
        raise GaingymError(
            "the aircraft does not move where it points, as a fixed wing does. In a table, give "
            "yaw in degrees east of north, and the velocity north, east and down"
        )


def check_sensors(flight: Samples) -> None:
    _check_accelerometer(flight)
    _check_gyros(flight)
    _check_heading(flight)
