"""Fits the moments to the gyros, by the error of predicting each sample from those before it.

An autopilot moves the surfaces against every gust. A fit without a model of the gusts takes that
for a weak aileron, by up to a half, and a weak aileron invites too much gain.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kernels.records import Array
from .estimating import DISTURBANCE, Estimate, Prior, Values, estimate, lagged, whitened
from .flight import Flight, midpoints

SURFACES = ("aileron", "elevator", "rudder")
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
ACTUATORS = {
    "delay": Prior(0.02, 0.03, 0.0, 0.3),  # s
    "lag": Prior(0.05, 0.05, 0.005, 0.4),  # s
}
_RATES = ("p", "q", "r")


@dataclass(frozen=True, eq=False)
class Axis:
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
        return _RATES[[*PRIORS].index(self.name)]

    def step(self, values: Values, deflections: Array) -> tuple[Array, Array]:
        """Each step takes the rate to `kept` × rate + `gained`. Returns those two."""
        terms = {**self.terms, **dict(zip(SURFACES, deflections.T, strict=True))}
        moment = sum(
            values[f"{self.name}.{name}"] * term
            for name, term in terms.items()
            if f"{self.name}.{name}" in values
        )
        pole = values[f"{self.name}.{self.damping}"] * self.unit_acceleration * self.reduction
        kept = np.exp(pole * self.steps)
        return kept, (kept - 1) / pole * (self.unit_acceleration * moment + self.coupling)


def _axis(flight: Flight, name: str) -> Axis:
    index = [*PRIORS].index(name)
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
    return Axis(
        name=name,
        rate=flight.samples.rates[:, index],
        steps=flight.steps,
        unit_acceleration=midpoints(flight.unit_force) * length / body.inertia[index],
        reduction=reduction,
        coupling=gyroscopic[:, index],
        terms=terms,
    )


def roll_and_pitch_axes(flight: Flight) -> list[Axis]:
    return [_axis(flight, "roll"), _axis(flight, "pitch")]


def yaw_axis(flight: Flight, side_force: Values, deflections: Array) -> Axis:
    """A gust meets the nose before the fin, which acts as if the air turned.

    Gusts are that part of the change in sideslip which the aircraft's own motion leaves over.
    """
    aileron, _, rudder = deflections.T
    by_surfaces = side_force["aileron"] * aileron + side_force["rudder"] * rudder
    beta = (flight.side_force - by_surfaces) / side_force["beta"]
    by_gusts = (np.diff(beta) / flight.steps - flight.beta_rate[:-1]) * flight.valid
    turning = lagged(by_gusts, flight.body.span / flight.usual_speed, flight.interval)
    axis = _axis(flight, "yaw")
    return replace(axis, terms={**axis.terms, "gust": turning * axis.reduction})


def fit_moments(flight: Flight, axes: Sequence[Axis], known: Values, expected: Values) -> Estimate:
    """Names are as in `roll.aileron`. The axes share one `delay` and one `lag`.

    `known` values are not fitted. `expected` ones take the place of the typical values.
    """
    fitted = flight.valid & ~flight.held_out
    priors = {
        f"{axis.name}.{name}": prior
        for axis in axes
        for name, prior in (PRIORS[axis.name] | DISTURBANCE).items()
    }
    priors = {
        name: prior._replace(mean=expected.get(name, prior.mean))
        for name, prior in (priors | ACTUATORS).items()
        if name not in known
    }

    @functools.lru_cache(maxsize=3)
    def deflections(delay: float, lag: float) -> Array:
        return midpoints(flight.deflections(delay, lag))

    def innovations(axis: Axis, values: Values) -> Array:
        kept, gained = axis.step(values, deflections(values["delay"], values["lag"]))
        missed = (axis.rate[1:] - kept * axis.rate[:-1] - gained) * flight.valid
        disturbance = (values[f"{axis.name}.{name}"] for name in DISTURBANCE)
        return whitened(missed, *disturbance)[fitted]

    def errors(values: Values) -> list[Array]:
        return [innovations(axis, {**known, **values}) for axis in axes]

    return estimate(errors, priors, flight.interval)
