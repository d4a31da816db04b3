"""All the fits of one flight, in the order in which they need each other."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..controllers.autopilots.state import FAST_DT
from ..errors import GaingymError
from ..plants.fixed_wing.airframe import Airframe
from .airframe_numbers import (
    ASSUMED,
    Number,
    Numbers,
    airframe_of,
    control_numbers,
    drag_and_thrust_numbers,
    lateral_numbers,
    lift_numbers,
    pitch_numbers,
)
from .estimating import Estimate
from .flight import LoggedFlight
from .forces import LiftCurve, fit_drag_and_thrust, fit_lift, fit_side_force
from .moments import PRIORS, SURFACE_NAMES, fit_moments, roll_and_pitch_equations, yaw_equation

MAIN_SURFACES = {"roll": "aileron", "pitch": "elevator"}
UNSURE = 0.5  # a surface's standard error over its effect, beyond which a log does not show it
DOUBLETS_ADVICE = (
    "Fly again in FBWA, and move each stick sharply to and fro about once a second, ten times or "
    "more"
)
_STILL = 0.002  # of full travel: the standard deviation of a surface that has not moved
_NO_EFFECT = 0.1  # of a typical surface's effect


@dataclass(frozen=True, eq=False)
class Model:
    """An aircraft as fitted. `fixed` holds the numbers that `refitted` cannot change."""

    lift: LiftCurve
    side_force: Estimate
    moments: Estimate
    has_rudder: bool
    fixed: Numbers

    @property
    def rudder_is_unsure(self) -> bool:
        """Whether the rudder has hardly moved but with the aileron, as KFF_RDDRMIX makes it."""
        error = self.moments.standard_errors["yaw.rudder"]
        return self.has_rudder and error > UNSURE * self.moments.values["yaw.rudder"]

    @property
    def numbers(self) -> Numbers:
        """All the numbers of the airframe file."""
        numbers = {
            **self.fixed,
            **pitch_numbers(self.moments, self.lift),
            **lateral_numbers(self.moments, self.side_force, self.has_rudder),
            **control_numbers(self.moments, self.has_rudder),
        }
        if self.rudder_is_unsure:
            for key in ("side_force.rudder", "roll_moment.rudder", "yaw_moment.rudder"):
                numbers[key] = Number(numbers[key].value, ASSUMED, "it moved with the aileron")
        return numbers

    @cached_property
    def airframe(self) -> Airframe:
        return airframe_of(self.numbers)

    @property
    def delay(self) -> float:
        """The delay from a command to its surface, in s.

        The simulator holds each command for a tick, which adds half a tick by itself.
        """
        return max(self.moments.values["delay"] - FAST_DT / 2, 0.0)

    def refitted(self, part: LoggedFlight) -> Self:
        """This model, with roll and pitch fitted to a part of the flight alone.

        It sets out from this model. From typical values, a quiet part can exchange the servos' lag
        for the roll's own, and so seem to disagree in pitch.
        """
        found = fit_moments(
            part, roll_and_pitch_equations(part), known={}, expected=self.moments.values
        )
        return replace(self, moments=self.moments.updated(found))


def _moved(flight: LoggedFlight, surface: str) -> bool:
    commands = flight.samples.surfaces[:, SURFACE_NAMES.index(surface)]
    return bool(np.std(commands) > _STILL)


def _check_main_surfaces(moments: Estimate) -> None:
    """Refuse a log that does not show what the aileron and the elevator do."""
    for axis, surface in MAIN_SURFACES.items():
        name = f"{axis}.{surface}"
        is_unsure = moments.standard_errors[name] > UNSURE * moments.values[name]
        if name in moments.at_bound or is_unsure:
            raise GaingymError(
                f"the log does not show what the {surface} does: it moves too little, or its sign "
                f"is reversed. {DOUBLETS_ADVICE}"
            )


def _rudder_may_act(moments: Estimate) -> bool:
    """Whether the rudder has an effect, at two standard errors above its fitted value."""
    at_most = moments.values["yaw.rudder"] + 2 * moments.standard_errors["yaw.rudder"]
    return at_most > _NO_EFFECT * PRIORS["yaw"]["rudder"].mean


def fit_model(flight: LoggedFlight, lowest_speed: float, set_up: Numbers) -> Model:
    """Fit the whole aircraft.

    `set_up` holds the numbers that need no fit. The wing must not stall at `lowest_speed`.
    """
    lift = fit_lift(flight)
    moments = fit_moments(flight, roll_and_pitch_equations(flight), known={}, expected={})
    _check_main_surfaces(moments)
    # Yaw shows too little to have a say in the delay and the lag.
    deflections = flight.deflections(moments.values["delay"], moments.values["lag"])
    side_force = fit_side_force(flight, deflections)
    yaw = yaw_equation(flight, side_force.values, deflections)
    yaw_moments = fit_moments(flight, [yaw], known=moments.values, expected={})
    moments = moments.updated(yaw_moments)
    has_rudder = _moved(flight, "rudder") and _rudder_may_act(moments)
    fixed = {
        **set_up,
        **lift_numbers(flight, lift, lowest_speed),
        **drag_and_thrust_numbers(flight, fit_drag_and_thrust(flight, lift)),
    }
    return Model(lift, side_force, moments, has_rudder, fixed)
