"""Steady level flight and its limits of speed, found with the simulator's own `rates`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import cast

import numpy as np

from ...errors import GaingymError
from ...kernels.maths import Vector
from ...kernels.records import Array
from .airframe import Airframe
from .forces import Deflections, airflow, lift_coefficient
from .motion import Air, Aircraft, Motion, attitude_from, instant_of, rates

STATES = ("u", "v", "w", "p", "q", "r", "roll", "pitch")
_CALM = Air((0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
_SPEED_OF_SOUND = 340.0  # m/s
_NEWTON_STEPS = 40
_LONGEST_NEWTON_STEP = 0.3  # rad, or of the throttle's range
_BALANCED = 1e-9  # m/s² and rad/s²
_SPEED_TOLERANCE = 0.01  # m/s


@dataclass(frozen=True)
class Trim:
    """The attitude and the controls of steady level flight at one speed."""

    airspeed: float  # m/s
    alpha: float  # rad; also the pitch
    beta: float
    roll: float
    controls: Deflections

    @property
    def velocity(self) -> Vector:
        in_plane = self.airspeed * math.cos(self.beta)
        return (
            in_plane * math.cos(self.alpha),
            self.airspeed * math.sin(self.beta),
            in_plane * math.sin(self.alpha),
        )

    @property
    def state(self) -> Array:
        """The state, in the order of STATES."""
        return np.array([*self.velocity, 0, 0, 0, self.roll, self.alpha])


def state_rates(airframe: Airframe, state: Array, controls: Array) -> Array:
    """The rate of change of STATES, in calm air."""
    u, v, w, p, q, r, roll, pitch = state.tolist()
    parts = SimpleNamespace(  # as much of an `Aircraft` as `rates` reads
        airframe=airframe,
        mass=airframe.mass,
        thrust_scale=1.0,
        on_runway=False,
        specific_force=np.zeros(3),
    )
    aircraft = cast(Aircraft, parts)
    motion = Motion((0.0, 0.0, 0.0), (u, v, w), attitude_from(roll, pitch, 0.0), (p, q, r))
    instant = instant_of(aircraft, motion, _CALM)
    rate = rates(aircraft, instant, Deflections(*controls.tolist()), _CALM)
    roll_rate = p + math.tan(pitch) * (q * math.sin(roll) + r * math.cos(roll))
    pitch_rate = q * math.cos(roll) - r * math.sin(roll)
    return np.array([*rate.velocity, *rate.spin, roll_rate, pitch_rate])


def jacobian(function: Callable[[Array], Array], at: Array) -> Array:
    """A function's Jacobian, by central differences with a fixed step."""
    steps = 1e-6 * np.eye(len(at))
    return np.array([(function(at + step) - function(at - step)) / 2e-6 for step in steps]).T


def _balance(airframe: Airframe, airspeed: float) -> Trim | None:
    """The trim that Newton's method finds, if any. With no rudder, sideslip takes its place."""
    has_rudder = airframe.yaw_moment.rudder != 0

    def unpack(unknowns: Array) -> Trim:
        alpha, roll, aileron, elevator, rudder_or_beta, throttle = unknowns.tolist()
        if has_rudder:
            return Trim(
                airspeed, alpha, 0.0, roll, Deflections(aileron, elevator, rudder_or_beta, throttle)
            )
        return Trim(
            airspeed, alpha, rudder_or_beta, roll, Deflections(aileron, elevator, 0.0, throttle)
        )

    def imbalance(unknowns: Array) -> Array:
        """The linear and the angular accelerations."""
        guess = unpack(unknowns)
        return state_rates(airframe, guess.state, np.array(guess.controls))[:6]

    # SciPy's solvers would do, but importing them takes longer than a flight.
    unknowns = np.array([0, 0, 0, 0, 0, 0.7])  # level, at 70 % throttle
    for _ in range(_NEWTON_STEPS):
        residual = imbalance(unknowns)
        if np.abs(residual).max() < _BALANCED:
            return unpack(unknowns)
        step = np.linalg.lstsq(jacobian(imbalance, unknowns), residual)[0]
        unknowns -= step / max(1.0, np.abs(step).max() / _LONGEST_NEWTON_STEP)
    return None


def stall_speed(airframe: Airframe) -> float:
    """The lowest speed at which the wing can carry the weight, m/s."""
    angles = np.linspace(0, airframe.lift.stall_angle, 200).tolist()
    flows = (airflow(airframe, (math.cos(alpha), 0.0, math.sin(alpha))) for alpha in angles)
    peak = max(lift_coefficient(airframe.lift, flow) for flow in flows)
    weight = airframe.mass * airframe.gravity
    return math.sqrt(2 * weight / (airframe.air_density * airframe.wing.area * max(peak, 1e-9)))


def trim(airframe: Airframe, airspeed: float) -> Trim:
    """Level flight at `airspeed`, or an error that says why there is none."""
    cannot = f"the aircraft cannot trim in level flight at {airspeed:g} m/s"
    stall = stall_speed(airframe)
    if airspeed < stall:
        raise GaingymError(
            f"{cannot}: it stalls at {stall:.1f} m/s. Raise AIRSPEED_CRUISE, or check its mass, "
            "wing area and lift"
        )
    found = _balance(airframe, airspeed)
    if found is None:
        raise GaingymError(
            f"{cannot}: no attitude, surfaces and throttle balance its forces. Try another "
            "AIRSPEED_CRUISE, or check its thrust and that each surface gives a moment"
        )
    if not 0 <= found.controls.throttle <= 1:
        remedy = "Lower AIRSPEED_CRUISE, or give it more thrust"
        if found.controls.throttle < 0:
            remedy = "Check its drag, and its thrust at no throttle"
        raise GaingymError(
            f"{cannot}: it would need {found.controls.throttle:.0%} throttle. {remedy}"
        )
    for surface in ("aileron", "elevator", "rudder"):
        needed = getattr(found.controls, surface)
        travel = abs(getattr(airframe.controls, surface))
        if abs(needed) > travel + 1e-9:
            raise GaingymError(
                f"{cannot}: it would need {needed:.2f} rad of {surface}, which has {travel:g}. "
                f"Raise controls.{surface}, or check the moment that it balances"
            )
    return found


def check_take_off(airframe: Airframe) -> None:
    """Raise unless full throttle still speeds the aircraft up at its rotate speed."""
    speed = airframe.rotate_speed
    rolling = np.array([speed, 0, 0, 0, 0, 0, 0, 0])
    full_throttle = np.array([0, 0, 0, 1.0])
    forward = state_rates(airframe, rolling, full_throttle)[0]
    if forward <= airframe.rolling_drag * speed:
        raise GaingymError(
            "the aircraft cannot take off: full throttle does not bring it to its rotate_speed "
            f"of {speed:g} m/s. Lower that or rolling_drag, or give it more thrust"
        )


def top_speed(airframe: Airframe, trimmable: float) -> float:
    """The highest speed of level flight, by bisection up from one that trims."""
    low = trimmable
    high = _SPEED_OF_SOUND
    while high - low > _SPEED_TOLERANCE:
        middle = (low + high) / 2
        try:
            low = trim(airframe, middle).airspeed
        except GaingymError:
            high = middle
    return low
