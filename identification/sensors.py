"""Checks that a flight's signals agree with each other, as wrong units and signs do not."""

import numpy as np

from ..errors import GaingymError
from ..formats.logs.flight_log import Samples
from ..kernels.maths import GRAVITY
from .air import attitudes
from .flight import midpoints
from .stretches import stretch_starts

_SCALES = (0.6, 1.6)  # of one sensor against another, beyond which they disagree
_SPAN = 0.2  # s over which turns are compared, since the attitude may be slower than the gyros
_LEAST_TURN = 1e-3  # rad in that time, below which an axis is not judged
_LEAST_ACCELERATION = 0.01  # m/s²
_LEAST_THROTTLE = 0.05
_LEAST_ALIGNMENT = 0.6  # the mean cosine of the angle between the nose and the velocity


def _check_gyros(samples: Samples) -> None:
    """Check that the rates add up to the changes of attitude."""
    stride = max(round(_SPAN / samples.interval), 1)
    attitude = attitudes(samples[::stride])
    turned = (attitude[:-1].inv() * attitude[1:]).as_rotvec()
    steps = midpoints(samples.rates) * np.diff(samples.time)[:, None]
    angles = np.cumsum([np.zeros(3), *steps], axis=0)
    integrated = np.diff(angles[::stride], axis=0)
    stretch_numbers = np.cumsum(stretch_starts(samples))
    unbroken = np.diff(stretch_numbers[::stride]) == 0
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


def _check_accelerometer(samples: Samples) -> None:
    """Check that all three axes are logged, and that the air carries the weight."""
    for name, values in zip("xyz", samples.specific_force.T, strict=True):
        if np.ptp(values) < _LEAST_ACCELERATION:
            raise GaingymError(
                f"accel_{name} never changes. A fit needs the accelerometer, which alone feels the "
                "gusts: log all three of its axes"
            )
    upwards = -np.mean(attitudes(samples).apply(samples.specific_force)[:, 2])
    if not _SCALES[0] < upwards / GRAVITY < _SCALES[1]:
        raise GaingymError(
            f"the accelerometer feels {upwards:z.2g} m/s² upwards on average, and not 9.8. In a "
            "table, give m/s² forward, right and down: accel_z is -9.8 at rest"
        )


def _check_heading(samples: Samples) -> None:
    """Check that the aircraft moves roughly where it points, as it does in any wind."""
    forward = attitudes(samples).apply(samples.velocity, inverse=True)[:, 0]
    speed = np.linalg.norm(samples.velocity, axis=1)
    if np.mean(forward / speed) < _LEAST_ALIGNMENT:
        raise GaingymError(
            "the aircraft does not move where it points, as a fixed wing does. In a table, give "
            "yaw in degrees east of north, and the velocity north, east and down"
        )


def _check_climb(samples: Samples) -> None:
    """Check that the height and the vertical velocity agree in sign."""
    unbroken = ~stretch_starts(samples)[1:]
    climbed = np.diff(samples.height)[unbroken]
    sink = midpoints(samples.velocity[:, 2])[unbroken]
    if climbed @ sink > 0:
        raise GaingymError(
            "the height rises while the velocity is downwards. In a table, give height upwards, "
            "and velocity_down downwards"
        )


def check_sensors(samples: Samples) -> None:
    """Refuse a flight whose signals contradict each other."""
    if samples.throttle.max() < _LEAST_THROTTLE:
        raise GaingymError("the motor never runs in this flight. Give the log of a powered one")
    _check_accelerometer(samples)
    _check_gyros(samples)
    _check_heading(samples)
    _check_climb(samples)
