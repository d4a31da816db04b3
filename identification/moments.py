"""Fits the moments to the gyros, by the error of predicting each sample from those before it.

An autopilot moves the surfaces against every gust. A fit without a model of the gusts takes that
for a weak aileron, by up to a half, and a weak aileron invites too much gain.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kernels.records import Array
from .estimating import DISTURBANCE, Estimate, NamedValues, Prior, estimate, lagged, whitened
from .flight import LoggedFlight, midpoints

SURFACE_NAMES = ("aileron", "elevator", "rudder")
# Typical of small aircraft. Surfaces are per radian, and positive where the command is. `lift` and
# `side_force` are per unit of those coefficients, and stand for the angles of attack and sideslip.
# `gust` is no part of an airframe. Without it, yaw damping came out up to six times too small.
PRIORS = {
    "roll": {
        "zero": Prior(0.0, 0.05),
        "p": Prior(-0.45, 0.3, high=-0.02),
        "r": Prior(0.1, 0.1),
        "side_force": Prior(0.15, 0.2),
        "aileron": Prior(0.175, 0.15, low=0.002),
        "rudder": Prior(0.0, 0.025),
    },
    "pitch": {
        "zero": Prior(0.0, 0.5),
        "q": Prior(-10.0, 10.0, high=-0.1),
        "lift": Prior(-0.15, 0.2, high=-0.005),
        "elevator": Prior(0.875, 0.75, low=0.01),
    },
    "yaw": {
        "zero": Prior(0.0, 0.05),
        "p": Prior(-0.03, 0.05),
        "r": Prior(-0.1, 0.15, high=-0.005),
        "side_force": Prior(-0.2, 0.2, high=-0.01),
        "aileron": Prior(0.0, 0.025),
        "rudder": Prior(0.06, 0.06, low=0.0),
        "gust": Prior(0.0, 0.2),
    },
}
_SERVO_PRIORS = {
    "delay": Prior(0.02, 0.03, 0.0, 0.3),  # s
    "lag": Prior(0.05, 0.05, 0.005, 0.4),  # s
}
_AXIS_NAMES = tuple(PRIORS)
_RATES = ("p", "q", "r")


@dataclass(frozen=True, eq=False)
class RateEquation:
    """One rate's equation, with a value for each step of the flight."""

    name: str
    rate: Array  # rad/s, at each sample
    steps: Array  # s
    unit_acceleration: Array  # rad/s² that a coefficient of 1 gives
    reduction: Array  # s; times a rate, it gives the dimensionless one
    coupling: Array  # rad/s² from the other two rates
    terms: Mapping[str, Array]  # what each coefficient multiplies, but for damping and surfaces

    @property
    def damping(self) -> str:
        """The name of the coefficient of this axis's own rate."""
        return _RATES[_AXIS_NAMES.index(self.name)]

    def step(self, values: NamedValues, deflections: Array) -> tuple[Array, Array]:
        """The arrays `kept` and `gained`: each step takes the rate to kept × rate + gained."""
        terms = {**self.terms, **dict(zip(SURFACE_NAMES, deflections.T, strict=True))}
        moment = sum(
            values[f"{self.name}.{name}"] * term
            for name, term in terms.items()
            if f"{self.name}.{name}" in values
        )
        pole = values[f"{self.name}.{self.damping}"] * self.unit_acceleration * self.reduction
        kept = np.exp(pole * self.steps)
        return kept, (kept - 1) / pole * (self.unit_acceleration * moment + self.coupling)


def _equation(flight: LoggedFlight, name: str) -> RateEquation:
    """The equation of the "roll", the "pitch" or the "yaw" rate."""
    index = _AXIS_NAMES.index(name)
    body = flight.body
    length = body.chord if name == "pitch" else body.span
    rates = midpoints(flight.samples.rates)
    reduction = length / (2 * midpoints(flight.speed))
    terms = {
        "zero": np.ones(len(rates)),
        "lift": midpoints(flight.lift),
        "side_force": midpoints(flight.side_force),
    }
    for other in {0, 1, 2} - {index}:
        terms[_RATES[other]] = rates[:, other] * reduction
    gyroscopic = np.cross(rates * body.inertia, rates) / body.inertia
    return RateEquation(
        name=name,
        rate=flight.samples.rates[:, index],
        steps=flight.steps,
        unit_acceleration=midpoints(flight.unit_force) * length / body.inertia[index],
        reduction=reduction,
        coupling=gyroscopic[:, index],
        terms=terms,
    )


def roll_and_pitch_equations(flight: LoggedFlight) -> list[RateEquation]:
    return [_equation(flight, "roll"), _equation(flight, "pitch")]


def yaw_equation(flight: LoggedFlight, side_force: NamedValues, deflections: Array) -> RateEquation:
    """The equation of the yaw rate, with a term for gusts.

    A gust meets the nose before the fin, which acts as if the air turned.
    Gusts are that part of the change in sideslip which the aircraft's own motion leaves over.
    """
    aileron, _, rudder = deflections.T
    by_surfaces = side_force["aileron"] * aileron + side_force["rudder"] * rudder
    beta = (flight.side_force - by_surfaces) / side_force["beta"]
    by_gusts = (np.diff(beta) / flight.steps - flight.beta_rate[:-1]) * flight.valid
    turning = lagged(by_gusts, flight.body.span / flight.usual_speed, flight.interval)
    equation = _equation(flight, "yaw")
    return replace(equation, terms={**equation.terms, "gust": turning * equation.reduction})


def fit_moments(
    flight: LoggedFlight,
    equations: Sequence[RateEquation],
    known: NamedValues,
    expected: NamedValues,
) -> Estimate:
    """Fit the coefficients, named as in `roll.aileron`, and one `delay` and `lag` for all.

    `known` values are not fitted. `expected` ones take the place of the typical values.
    """
    fitted = flight.valid & ~flight.held_out
    typical = {
        f"{equation.name}.{name}": prior
        for equation in equations
        for name, prior in (PRIORS[equation.name] | DISTURBANCE).items()
    }
    priors = {
        name: prior._replace(mean=expected.get(name, prior.mean))
        for name, prior in (typical | _SERVO_PRIORS).items()
        if name not in known
    }

    @functools.lru_cache(maxsize=3)
    def deflections(delay: float, lag: float) -> Array:
        return midpoints(flight.deflections(delay, lag))

    def innovations(equation: RateEquation, values: NamedValues) -> Array:
        kept, gained = equation.step(values, deflections(values["delay"], values["lag"]))
        missed = (equation.rate[1:] - kept * equation.rate[:-1] - gained) * flight.valid
        disturbance = (values[f"{equation.name}.{name}"] for name in DISTURBANCE)
        return whitened(missed, *disturbance)[fitted]

    def errors(values: NamedValues) -> list[Array]:
        return [innovations(equation, {**known, **values}) for equation in equations]

    return estimate(errors, priors, flight.interval)
