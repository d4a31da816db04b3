"""The wind, and from it the aircraft's motion through the air."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from ..errors import GaingymError
from ..formats.logs.flight_log import Samples
from ..kernels.records import Array

_KNOT_SPACING = 60.0  # s between the points at which the wind is fitted
_ROW_SPACING = 0.5  # s; gusts make closer rows repeat each other
_GUST = 1.0  # m/s by which a row may be off
# The standard deviations of the priors.
_WIND = 10.0  # m/s
_WIND_CHANGE = 0.3  # m/s from one knot to the next
_PITOT_ERROR = 0.1  # as a share
_HEADING_ERROR = 0.1  # rad
_SLIP = 3.0  # m/s of sideslip per m/s² to the side

_PITOT_COVERAGE = 0.9  # of the samples, below which the sensor is not used
_PITOT_SCALES = (0.7, 1.4)  # beyond which it is taken for faulty
_PITOT_MISFIT = 0.3  # of the airspeed; it is also faulty if a tenth of the flight is further off
_STRAIGHT = 0.9  # length of the mean heading vector, above which it turns under a quarter circle


@dataclass(frozen=True, eq=False)
class AirMotion:
    """The aircraft's motion through the air, at each sample."""

    speed: Array  # m/s, true
    velocity: Array  # (n, 3), in body axes; it knows nothing of gusts
    wind_speed: float  # m/s, mean
    pitot_scale: float | None  # true airspeed over the sensor's reading, if that was used


def attitudes(samples: Samples) -> Rotation:
    """The rotation from body axes to earth axes, at each sample."""
    return Rotation.from_euler("xyz", samples.attitude)


def _through_air(samples: Samples, knots: Array, wind: Array) -> Array:
    """The velocity in body axes, for a wind of shape (2, knots): north and east."""
    relative = samples.velocity.copy()
    for axis, component in enumerate(wind):
        relative[:, axis] -= np.interp(samples.time, knots, component)
    return attitudes(samples).apply(relative, inverse=True)


def _fit(samples: Samples, usual_scale: float | None) -> AirMotion:
    """Fit the wind, by the pitot and by how an aircraft points into the air that it meets.

    Without a `usual_scale` the pitot is left out.
    """
    stride = max(round(_ROW_SPACING / samples.interval), 1)
    rows = samples[::stride]
    knot_count = 2 + int((samples.time[-1] - samples.time[0]) / _KNOT_SPACING)
    knots = np.linspace(samples.time[0], samples.time[-1], knot_count)

    def residuals(unknowns: Array) -> Array:
        pitot_error, heading_error, slip = unknowns[:3]
        wind = unknowns[3:].reshape(2, knot_count)
        velocity = _through_air(rows, knots, wind)
        speed = np.linalg.norm(velocity, axis=1)
        sideways = slip * rows.specific_force[:, 1] + heading_error * speed
        found = [
            (velocity[:, 1] - sideways) / _GUST,
            wind.mean(axis=1) / _WIND,
            np.diff(wind).ravel() / _WIND_CHANGE,
            [pitot_error / _PITOT_ERROR, heading_error / _HEADING_ERROR, slip / _SLIP],
        ]
        if usual_scale:
            measured = usual_scale * (1 + pitot_error) * rows.pitot
            found.append(np.nan_to_num(speed - measured) / _GUST)
        return np.concatenate(found)

    start = np.zeros(3 + 2 * knot_count)
    best = least_squares(residuals, start, loss="soft_l1", max_nfev=50).x
    wind = best[3:].reshape(2, knot_count)
    velocity = _through_air(samples, knots, wind)
    speed = np.linalg.norm(velocity, axis=1)
    wind_speed = float(np.linalg.norm(wind, axis=0).mean())
    if not usual_scale:
        return AirMotion(speed, velocity, wind_speed, None)
    scale = float(usual_scale * (1 + best[0]))
    measured = np.where(np.isfinite(samples.pitot), scale * samples.pitot, speed)
    return AirMotion(measured, velocity, wind_speed, scale)


def _pitot_is_plausible(air: AirMotion, usual_scale: float) -> bool:
    """Whether the pitot agrees with the speed that the ground speed and the wind give."""
    without_pitot = np.linalg.norm(air.velocity, axis=1)
    misfit = np.quantile(np.abs(air.speed - without_pitot), 0.9) / np.median(without_pitot)
    scale = (air.pitot_scale or 0.0) / usual_scale
    return bool(_PITOT_SCALES[0] < scale < _PITOT_SCALES[1] and misfit < _PITOT_MISFIT)


def fit_air_motion(samples: Samples, true_over_equivalent: float) -> AirMotion:
    """Find the motion through the air.

    The pitot is used, unless there is none or it contradicts the speed over the ground.
    """
    if np.mean(np.isfinite(samples.pitot)) > _PITOT_COVERAGE:
        air = _fit(samples, true_over_equivalent)
        if _pitot_is_plausible(air, true_over_equivalent):
            return air
    mean_heading = np.mean(np.exp(1j * samples.attitude[:, 2]))
    if abs(mean_heading) > _STRAIGHT:
        raise GaingymError(
            "the aircraft hardly turns, and the log has no usable airspeed, so the wind cannot be "
            "told from the aircraft's own speed. Fly a few full circuits"
        )
    return _fit(samples, None)
