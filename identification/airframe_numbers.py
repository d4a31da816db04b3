"""From the fits to the numbers of an airframe file, each with its source."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..kernels.maths import GRAVITY
from ..plants.fixed_wing.airframe import Airframe
from .body import TRAVEL
from .estimating import Estimate
from .flight import LoggedFlight
from .forces import LiftCurve
from .moments import PRIORS

GIVEN = "given"
FITTED = "fitted"
LOGGED = "logged"
ASSUMED = "assumed"
AT_BOUND = "the limit of what the fit allows"

_USUAL_MOST_LIFT = 1.2  # the lift coefficient at a typical wing's stall
_STALL_ROUNDING = 0.07  # rad before `stall_angle` at which the lift stops rising
_STALL_ANGLES = (0.15, 1.0)  # rad
_ROTATION = 0.85  # of the usual airspeed; the built-in airframes' is 0.8 to 0.9 of cruise


class Number(NamedTuple):
    """One number of an airframe file, and where it came from."""

    value: float
    source: str  # GIVEN, FITTED, LOGGED or ASSUMED
    remark: str = ""

    @property
    def origin(self) -> str:
        return f"{self.source}: {self.remark}" if self.remark else self.source


Numbers = dict[str, Number]  # by key, as in `roll_moment.aileron`


def from_fit(fit: Estimate, name: str, value: float | None = None) -> Number:
    """A fit's value of `name`, or a `value` that follows from it, marked with its source."""
    if value is None:
        value = fit.values[name]
    if name in fit.at_bound:
        return Number(value, ASSUMED, AT_BOUND)
    if name in fit.shown:
        return Number(value, FITTED)
    return Number(value, ASSUMED, "typical, as the log shows little of it")


def size_numbers(flight: LoggedFlight) -> Numbers:
    """The mass, the inertia and the wing, which need no fit."""
    body = flight.body
    area = Number(body.area, ASSUMED, "span² / 7")
    if body.given_area:
        area = Number(body.area, GIVEN)
    inertia = {
        f"inertia.{name}": Number(float(value), ASSUMED, "typical for the mass and span")
        for name, value in zip(("jx", "jy", "jz"), body.inertia, strict=True)
    }
    return {
        "mass": Number(body.mass, GIVEN),
        "rotate_speed": Number(_ROTATION * flight.usual_speed, ASSUMED, "from the speed flown"),
        **inertia,
        "wing.area": area,
        "wing.span": Number(body.span, GIVEN),
        "wing.chord": Number(body.chord, area.source, "area / span"),
    }


def air_numbers(flight: LoggedFlight, logged_ratio: float | None, flies_by_pitot: bool) -> Numbers:
    """The air's density, and true over equivalent airspeed.

    An autopilot that flies by its pitot takes that sensor's error for thinner or denser air.
    """
    density = Number(flight.air_density, ASSUMED, "at sea level")
    ratio = Number(1.0, ASSUMED, "at sea level")
    if logged_ratio:
        density = Number(flight.air_density, LOGGED)
        ratio = Number(logged_ratio, LOGGED)
    if flies_by_pitot and flight.air.pitot_scale:
        ratio = Number(flight.air.pitot_scale, FITTED)
    return {"air_density": density, "true_over_equivalent": ratio}


def lift_numbers(flight: LoggedFlight, lift: LiftCurve, lowest_speed: float) -> Numbers:
    """The lift curve, and an angle of stall.

    The wing is taken not to stall in this flight, nor at the `lowest_speed` that is allowed.
    """
    body = flight.body
    at_lowest_speed = 2 * body.mass * GRAVITY / (flight.air_density * body.area * lowest_speed**2)
    most_flown = float(np.quantile(flight.lift, 0.995))  # a quantile, to leave spikes out
    most = max(_USUAL_MOST_LIFT, at_lowest_speed, most_flown)
    stall_angle = (most - lift.zero) / lift.slope + _STALL_ROUNDING
    slope = Number(lift.slope, ASSUMED, "mostly from the aspect ratio")
    if lift.slope_is_shown:
        slope = Number(lift.slope, FITTED)
    return {
        "lift.zero": Number(lift.zero, FITTED),
        "lift.alpha": slope,
        "lift.stall_angle": Number(
            float(np.clip(stall_angle, *_STALL_ANGLES)), ASSUMED, "no stall above AIRSPEED_MIN"
        ),
    }


def drag_and_thrust_numbers(flight: LoggedFlight, fit: Estimate) -> Numbers:
    """The drag, and either a propeller or a plain thrust, whichever was fitted."""
    numbers = {
        "drag.zero": from_fit(fit, "zero"),
        "drag.oswald": from_fit(fit, "induced", 1 / fit.values["induced"]),
        "controls.throttle_lag": from_fit(fit, "throttle_lag"),
    }
    if "exit_speed" not in fit.values:
        return numbers | {"max_thrust": from_fit(fit, "thrust")}
    disc = 2 * fit.values["thrust"] / (flight.air_density * fit.values["exit_speed"] ** 2)
    return numbers | {
        "propeller.area": from_fit(fit, "thrust", disc),
        "propeller.efficiency": Number(1.0, ASSUMED, "only its product with the area acts"),
        "propeller.exit_speed": from_fit(fit, "exit_speed"),
    }


def pitch_numbers(moments: Estimate, lift: LiftCurve) -> Numbers:
    """The coefficients of the pitching moment.

    The moment was fitted to the lift. Here it follows the angle of attack.
    """
    by_lift = moments.values["pitch.lift"]
    zero = moments.values["pitch.zero"] + by_lift * lift.zero
    return {
        "pitch_moment.zero": from_fit(moments, "pitch.zero", zero),
        "pitch_moment.alpha": from_fit(moments, "pitch.lift", by_lift * lift.slope),
        "pitch_moment.q": from_fit(moments, "pitch.q"),
        "pitch_moment.elevator": from_fit(moments, "pitch.elevator"),
    }


def lateral_numbers(moments: Estimate, side_force: Estimate, has_rudder: bool) -> Numbers:
    """The coefficients of the side force, and of the rolling and yawing moments.

    The moments were fitted to the side force. Here they follow what causes that.
    """
    surfaces = ["aileron"]
    if has_rudder:
        surfaces.append("rudder")
    numbers = {f"side_force.{name}": from_fit(side_force, name) for name in ("beta", *surfaces)}
    for axis in ("roll", "yaw"):
        by_side_force = moments.values[f"{axis}.side_force"]
        beta = by_side_force * side_force.values["beta"]
        numbers[f"{axis}_moment.beta"] = from_fit(moments, f"{axis}.side_force", beta)
        for rate in ("p", "r"):
            numbers[f"{axis}_moment.{rate}"] = from_fit(moments, f"{axis}.{rate}")
        for surface in surfaces:
            name = f"{axis}.{surface}"
            total = moments.values[name] + by_side_force * side_force.values[surface]
            total = max(total, PRIORS[axis][surface].low)
            numbers[f"{axis}_moment.{surface}"] = from_fit(moments, name, total)
    return numbers


def control_numbers(moments: Estimate, has_rudder: bool) -> Numbers:
    """The surfaces' travel and lag."""
    travel = Number(TRAVEL, ASSUMED, "only its product with the coefficient acts")
    no_travel = Number(0.0, FITTED, "no rudder had an effect in this flight")
    return {
        "controls.aileron": travel,
        "controls.elevator": travel,
        "controls.rudder": travel if has_rudder else no_travel,
        "controls.surface_lag": from_fit(moments, "lag"),
    }


def to_five_digits(value: float) -> float:
    """Round to five digits, which is more than any fit shows."""
    return float(f"{value:.5g}")


def airframe_of(numbers: Mapping[str, Number]) -> Airframe:
    """The airframe that a file of these numbers would give."""
    tables: dict[str, Any] = {}
    for key, number in numbers.items():
        table, _, name = key.rpartition(".")
        value = to_five_digits(number.value)
        if table:
            tables.setdefault(table, {})[name] = value
        else:
            tables[name] = value
    return Airframe.model_validate(tables)
