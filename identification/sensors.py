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
_LEAST_ACCELERATION = 0.01  # m/s²
_LEAST_THROTTLE = 0.05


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
    for name, values in zip("xyz", flight.specific_force.T, strict=True):
        if np.ptp(values) < _LEAST_ACCELERATION:
            raise GaingymError(
                f"accel_{name} never changes. A fit needs the accelerometer, which alone feels the "
                "gusts: log all three of its axes"
            )
    upwards = -np.mean(body_to_earth(flight).apply(flight.specific_force)[:, 2])
    if not _SCALES[0] < upwards / GRAVITY < _SCALES[1]:
        raise GaingymError(
            f"the accelerometer feels {upwards:z.2g} m/s² upwards on average, and not 9.8. In a "
            "table, give m/s² forward, right and down: accel_z is -9.8 at rest"
        )


def _check_heading(flight: Samples) -> None:
    """An aircraft moves roughly where it points, even in a strong wind."""
    forward = body_to_earth(flight).apply(flight.velocity, inverse=True)[:, 0]
    if np.mean(forward / np.linalg.norm(flight.velocity, axis=1)) < _SCALES[0]:
        raise GaingymError(
            "the aircraft does not move where it points, as a fixed wing does. In a table, give "
            "yaw in degrees east of north, and the velocity north, east and down"
        )


def _check_climb(flight: Samples) -> None:
    climbed = np.diff(flight.height)[~starts(flight)[1:]]
    sink = midpoints(flight.velocity[:, 2])[~starts(flight)[1:]]
    if climbed @ sink > 0:
        raise GaingymError(
            "the height rises while the velocity is downwards. In a table, give height upwards, "
            "and velocity_down downwards"
        )


def check_sensors(flight: Samples) -> None:
    if flight.throttle.max() < _LEAST_THROTTLE:
        raise GaingymError("the motor never runs in this flight. Give the log of a powered one")
    _check_accelerometer(flight)
    _check_gyros(flight)
    _check_heading(flight)
    _check_climb(flight)
