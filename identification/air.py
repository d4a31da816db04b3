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
_PITOT_MISFIT = 0.3  # of the airspeed, for a tenth of the flight; likewise
_STRAIGHT = 0.9  # length of the mean heading vector; a quarter of a circle gives this


@dataclass(frozen=True, eq=False)
class AirData:
    speed: Array  # m/s, true
    velocity: Array  # (n, 3), in body axes; it knows nothing of gusts
    wind_speed: float  # m/s, mean
    pitot_scale: float | None  # true airspeed over the sensor's reading, if that was used


def body_to_earth(samples: Samples) -> Rotation:
    return Rotation.from_euler("xyz", samples.attitude)


def _through_air(samples: Samples, knots: Array, wind: Array) -> Array:
    """The velocity in body axes, for a wind of shape (2, knots): north and east."""
    relative = samples.velocity.copy()
    for axis, component in enumerate(wind):
        relative[:, axis] -= np.interp(samples.time, knots, component)
    return body_to_earth(samples).apply(relative, inverse=True)


def _fit(flight: Samples, usual_scale: float | None) -> AirData:
    """Two things show the wind: the pitot, and that an aircraft points into the air that it meets.

    Without a `usual_scale` the pitot is left out.
    """
    rows = flight[:: max(round(_ROW_SPACING / flight.interval), 1)]
    count = 2 + int((flight.time[-1] - flight.time[0]) / _KNOT_SPACING)
    knots = np.linspace(flight.time[0], flight.time[-1], count)

    def residuals(unknowns: Array) -> Array:
        pitot_error, heading_error, slip = unknowns[:3]
        wind = unknowns[3:].reshape(2, count)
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

    best = least_squares(residuals, np.zeros(3 + 2 * count), loss="soft_l1", max_nfev=50).x
    wind = best[3:].reshape(2, count)
    velocity = _through_air(flight, knots, wind)
    speed = np.linalg.norm(velocity, axis=1)
    wind_speed = float(np.linalg.norm(wind, axis=0).mean())
    if not usual_scale:
        return AirData(speed, velocity, wind_speed, None)
    scale = float(usual_scale * (1 + best[0]))
    measured = np.where(np.isfinite(flight.pitot), scale * flight.pitot, speed)
    return AirData(measured, velocity, wind_speed, scale)


def _pitot_is_plausible(air: AirData, usual_scale: float) -> bool:
    without_pitot = np.linalg.norm(air.velocity, axis=1)
    misfit = np.quantile(np.abs(air.speed - without_pitot), 0.9) / np.median(without_pitot)
    scale = (air.pitot_scale or 0.0) / usual_scale
    return bool(_PITOT_SCALES[0] < scale < _PITOT_SCALES[1] and misfit < _PITOT_MISFIT)


def air_data(flight: Samples, true_over_equivalent: float) -> AirData:
    """With the pitot, unless there is none or it contradicts the speed over the ground."""
    if np.mean(np.isfinite(flight.pitot)) > _PITOT_COVERAGE:
        air = _fit(flight, true_over_equivalent)
        if _pitot_is_plausible(air, true_over_equivalent):
            return air
    if abs(np.mean(np.exp(1j * flight.attitude[:, 2]))) > _STRAIGHT:
        raise GaingymError(
            "the aircraft hardly turns, and the log has no usable airspeed, so the wind cannot be "
            "told from the aircraft's own speed. Fly a few full circuits"
        )
    return _fit(flight, None)
