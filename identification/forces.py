"""Fits the side force, the drag and the thrust to the accelerometer."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfiltfilt

from ..kernels.maths import GRAVITY
from ..kernels.records import Array
from .estimating import (
    DISTURBANCE,
    Estimate,
    NamedValues,
    Prior,
    estimate,
    lagged,
    root_mean_square,
    whitened,
)
from .flight import LoggedFlight, midpoints

_MANOEUVRES = (0.1, 0.5)  # Hz; gusts drive the lift above this band, and the angle below it
_SLOPE_DOUBT = 1 / 6  # share by which the aspect ratio may miss the lift slope
_GUST_MEMORY = 3.0  # s
_SIDE_FORCE = {
    "beta": Prior(-0.4, 0.3, high=-0.05),
    "aileron": Prior(0.0, 0.05),
    "rudder": Prior(-0.1, 0.15, high=0.0),
    "drift": Prior(0.0, 1.0),  # per second, from the sensors' biases
}
_DRAG = {
    "zero": Prior(0.05, 0.05, low=0.005),
    "induced": Prior(1.25, 0.3, low=1.0),  # times an elliptic wing's
    "throttle_lag": Prior(0.2, 0.2, 0.02, 2.0),  # s
}
_SMOOTHING = 1 / (2 * math.pi)  # s: a low-pass at 1 Hz, against vibration
_SPARE_EXIT_SPEED = 1.1  # times a high airspeed; a slower propeller could not have got there

Thrust = Callable[[NamedValues, Array], Array]  # N, from the throttle after its lag


@dataclass(frozen=True)
class LiftCurve:
    """The lift coefficient as a straight line in the angle of attack."""

    zero: float
    slope: float  # per radian
    slope_is_shown: bool  # more by the log than by the aspect ratio


def fit_lift(flight: LoggedFlight) -> LiftCurve:
    """Fit the angle of attack to the lift, so that gusts are noise in the former.

    The other way round, they made the slope two to seven times too small.
    """
    band = butter(2, _MANOEUVRES, "bandpass", fs=1 / flight.interval, output="sos")
    lift = sosfiltfilt(band, flight.lift)
    alpha = sosfiltfilt(band, flight.alpha)

    def errors(values: NamedValues) -> list[Array]:
        return [alpha - values["alpha_per_lift"] * lift]

    typical = 1 / flight.body.typical_lift_slope
    doubt = _SLOPE_DOUBT
    if not flight.body.given_area:
        doubt *= 2  # the aspect ratio is a guess too
    prior = Prior(typical, doubt * typical, low=typical / 2, high=typical * 2.5)
    found = estimate(errors, {"alpha_per_lift": prior}, flight.interval, independent=_GUST_MEMORY)
    slope = 1 / found.values["alpha_per_lift"]
    zero = float(np.mean(flight.lift)) - slope * flight.usual_alpha
    return LiftCurve(zero, slope, bool(found.shown))


def fit_side_force(flight: LoggedFlight, deflections: Array) -> Estimate:
    """Fit the side force, by its changes alone.

    The sensors show how fast the sideslip changes, but not its value.
    """
    changes = {
        "beta": midpoints(flight.beta_rate) * flight.steps,
        "aileron": np.diff(deflections[:, 0]),
        "rudder": np.diff(deflections[:, 2]),
        "drift": flight.steps,
    }

    def errors(values: NamedValues) -> list[Array]:
        predicted = sum(values[name] * change for name, change in changes.items())
        missed = (np.diff(flight.side_force) - predicted) * flight.valid
        disturbance = (values[name] for name in DISTURBANCE)
        return [whitened(missed, *disturbance)[flight.valid]]

    return estimate(errors, _SIDE_FORCE | DISTURBANCE, flight.interval)


def _fit_forward(
    flight: LoggedFlight, lift: LiftCurve, thrust: Thrust, priors: dict[str, Prior]
) -> tuple[float, Estimate]:
    """Fit the drag and one model of the thrust. Returns the misfit (N) and the estimate."""
    body = flight.body
    alpha = np.clip((flight.lift - lift.zero) / lift.slope, -1, 1)
    elliptic_drag = flight.lift**2 / (math.pi * body.aspect_ratio)
    measured = body.mass * flight.samples.specific_force[:, 0]

    def errors(values: NamedValues) -> list[Array]:
        throttle = lagged(flight.samples.throttle, values["throttle_lag"], flight.interval)
        drag = values["zero"] + values["induced"] * elliptic_drag
        aerodynamic = flight.unit_force * (flight.lift * np.tan(alpha) - drag / np.cos(alpha))
        missed = (measured - aerodynamic - thrust(values, throttle))[1:] * flight.valid
        return [lagged(missed, _SMOOTHING, flight.interval)[flight.valid]]

    found = estimate(errors, _DRAG | priors, flight.interval)
    return root_mean_square(errors(found.values)[0]), found


def fit_drag_and_thrust(flight: LoggedFlight, lift: LiftCurve) -> Estimate:
    """Fit the drag and the thrust, with a propeller and without, and keep the better fit.

    `thrust` is at full throttle and at rest, in N. Only the fit of a propeller, whose thrust falls
    with speed, has an `exit_speed`.
    """
    weight = flight.body.mass * GRAVITY
    at_rest = {"thrust": Prior(0.7 * weight, 0.7 * weight, low=0.05 * weight)}
    high_airspeed = float(np.quantile(flight.speed, 0.9))
    slowest_exit = _SPARE_EXIT_SPEED * high_airspeed
    exit_speed = {"exit_speed": Prior(2 * slowest_exit, slowest_exit, low=slowest_exit)}

    def without_propeller(values: NamedValues, throttle: Array) -> Array:
        return values["thrust"] * throttle

    def propeller(values: NamedValues, throttle: Array) -> Array:
        gained = throttle * (values["exit_speed"] - flight.speed)
        return values["thrust"] * (flight.speed + gained) * gained / values["exit_speed"] ** 2

    fits = [
        _fit_forward(flight, lift, without_propeller, at_rest),
        _fit_forward(flight, lift, propeller, at_rest | exit_speed),
    ]
    _, better = min(fits, key=lambda fit: fit[0])
    return better
