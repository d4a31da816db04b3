"""The boundary-layer adaptive law of Li, Liu and Baldi.

    s = e' + λ1 e + λ2 ∫e + λ3 Δ(e)          u = −Λ s − ρ sat(s/μ) − σ sig^v(s)
    ρ = θ0 + θ1 ‖ξ‖ + θ2 ‖ξ‖²                θi' = ‖s‖ ‖ξ‖^i − βi θi^v

The add-on is all of −u but PID's part of Λ s.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...errors import NOT_NEGATIVE, POSITIVE, Interval
from ...kernels.compiling import callback, kernel
from ...kernels.maths import limit, power
from ...kernels.powers import Floats, powers
from ...kernels.records import Array
from ..parameters import Parameter, Pivot
from .base import (
    AutopilotLoop,
    ControlLaw,
    Excursion,
    PlantSizes,
    Site,
    TermRanges,
    geometric_mean,
    scaled,
)
from .state import INITIAL_THETA, Axis, Law, Loop, Trio, axes_of, linear_surface

# Defaults and bounds suit the fixed wing's TECS and yaw loops; `fitted` rescales them for others.
HYPERPARAMETERS = (
    Parameter("gamma", "exponent of Δ(e)", Interval(0, 1, True, True), 0.7, 0.01, 0.99, log=False),
    Parameter("epsilon", "half-width of Δ's boundary layer", POSITIVE, 0.3, 1e-3, 30),
    Parameter("lambda3", "weight of Δ(e) in s", NOT_NEGATIVE, 3e-3, 1e-4, 10),
    Parameter("beta", "leak of the adaptive gains θ", POSITIVE, 30, 1e-3, 1e3),
    Parameter("mu", "width of sat(s/μ); 0 is sign(s)", NOT_NEGATIVE, 1e3, 1e-2, 1e4),
    Parameter(
        "v", "exponent of sig(s) and the leak", Interval(0, 1, True), 0.8, 0.01, 1, log=False
    ),
    Parameter("sigma", "weight of sig^v(s)", NOT_NEGATIVE, 3e-3, 1e-4, 10),
)
_DEFAULTS = {gain.name: gain.default for gain in HYPERPARAMETERS}
# (low, default, high) on a plant, as multiples of the size at which a term rivals PID's own.
_SPANS = {
    "epsilon": (1e-3, 0.1, 10.0),
    "lambda3": (5e-4, 1e-3, 10.0),
    "sigma": (5e-4, 1e-3, 10.0),
    "beta": (1e-3, 1.0, 1e3),
}
_RELEASED_SPANS = _SPANS | {
    "lambda3": (1e-3, 3e-3, 10.0),
    "sigma": (1e-3, 3e-3, 10.0),
    "mu": (1e-4, 5e2, 1e3),
}
_SLIGHT = 2e-3  # of PID's own command


@kernel
def delta(law: Law, e: float, sig_e: float) -> float:
    """Δ(e), given sig^γ(e). Written in e/ε, since ε^(γ−2) overflows for a tiny ε."""
    if abs(e) > law.epsilon:
        return sig_e
    ratio = e / law.epsilon
    return law.epsilon_power * ratio * (2 - law.gamma + (law.gamma - 1) * abs(ratio))


@kernel
def switching(s: float, mu: float) -> float:
    """sat(s/μ), or sign(s) when μ = 0."""
    if mu > 0:
        return limit(s, mu) / mu
    return math.copysign(1.0, s) if s != 0 else 0.0


@kernel
def switch_and_adapt(law: Law, axes: list[Axis], xi_squared: float, leaks: Floats) -> None:
    """Add ρ sat(s/μ) with the current θ, then adapt θ. While saturated, θ only leaks."""
    xi_norm, s_squared = math.sqrt(xi_squared), 0.0
    law.rho = law.theta[0] + law.theta[1] * xi_norm + law.theta[2] * xi_squared
    for i in range(len(axes)):
        axes[i].add_on += law.rho * switching(axes[i].s, axes[i].mu)
        s_squared += axes[i].s * axes[i].s
    growth = 0.0 if law.saturated else math.sqrt(s_squared)
    for i in range(3):
        # The clamp keeps Lemma 3 (θ ≥ 0) true when β·dt is large.
        law.theta[i] = max(law.theta[i] + law.dt * (growth - law.beta[i] * leaks[i]), 0.0)
        growth *= xi_norm


@kernel
def slide(law: Law, axis: Axis, e_to_the_gamma: float) -> float:
    """Set s, and begin the add-on with Λ λ3 Δ(e). Returns this axis's part of ‖ξ‖²."""
    if law.gains_changed:
        law.epsilon_power, law.gains_changed = power(law.epsilon, law.gamma), False
    sig_e = math.copysign(e_to_the_gamma, axis.e)
    terminal = axis.lambda3 * delta(law, axis.e, sig_e)
    axis.s, axis.add_on = linear_surface(axis) + terminal, axis.Lambda * terminal
    return (axis.e + sig_e) ** 2 + axis.e_dot**2 + axis.integral**2


@kernel
def theta_and_s(law: Law, axis: Axis) -> Floats:
    """What is raised to the power v."""
    return law.theta[0], law.theta[1], law.theta[2], abs(axis.s)


@kernel
def reach(axis: Axis, s_to_the_v: float) -> None:
    """Add σ sig^v(s)."""
    axis.add_on += axis.sigma * math.copysign(s_to_the_v, axis.s)


def add_on(law: Law) -> None:
    axes, xi_squared = axes_of(law), 0.0
    to_the_v: Floats = (0.0, 0.0, 0.0, 0.0)
    for i in range(len(axes)):
        xi_squared += slide(law, axes[i], power(abs(axes[i].e), law.gamma))
    for i in range(len(axes)):
        to_the_v = powers(theta_and_s(law, axes[i]), (law.v,))
        reach(axes[i], to_the_v[3])
    switch_and_adapt(law, axes, xi_squared, to_the_v)


@kernel
def _begin(loop: Loop, e_to_the_gamma: float) -> float:
    return slide(loop.law, loop.axes[0], e_to_the_gamma) if loop.adapts else 0.0


@kernel
def _finish(loop: Loop, xi_squared: float, to_the_v: Floats) -> None:
    if loop.adapts:
        reach(loop.axes[0], to_the_v[3])
        switch_and_adapt(loop.law, loop.axes, xi_squared, to_the_v)


def add_ons(trio: Trio) -> None:
    """The same steps for three loops, with all their powers in two goes."""
    a, b, c = trio.loops[0], trio.loops[1], trio.loops[2]
    errors = abs(a.axes[0].e), abs(b.axes[0].e), abs(c.axes[0].e)
    raised = powers(errors, (a.law.gamma, b.law.gamma, c.law.gamma))
    xi_squared = _begin(a, raised[0]), _begin(b, raised[1]), _begin(c, raised[2])
    bases = theta_and_s(a.law, a.axes[0]) + theta_and_s(b.law, b.axes[0])
    to_the_v = powers(bases + theta_and_s(c.law, c.axes[0]), (a.law.v, b.law.v, c.law.v))
    _finish(a, xi_squared[0], to_the_v[:4])
    _finish(b, xi_squared[1], to_the_v[4:8])
    _finish(c, xi_squared[2], to_the_v[8:])


def _growth_and_weights(excursion: Excursion) -> tuple[Array, Array]:
    """‖s‖ ‖ξ‖^i, at which each θi grows, and ‖ξ‖^i, its weight in ρ."""
    first = excursion.error + excursion.error ** _DEFAULTS["gamma"]
    xi_norm = np.linalg.norm([first, excursion.rate, excursion.integral])
    weights = xi_norm ** np.arange(3.0)
    return np.linalg.norm(excursion.surface) * weights, weights


def _matched_leak(excursion: Excursion) -> float:
    """The β at which the θ that weighs most in ρ settles within the excursion's time."""
    growth, weights = _growth_and_weights(excursion)
    rate = growth[weights.argmax()]
    return float(rate / (rate * excursion.seconds) ** _DEFAULTS["v"])


def _settled_rho(excursion: Excursion, beta: float) -> float:
    """ρ if the excursion lasted for ever: the larger of this law's and AISMC's."""
    growth, weights = _growth_and_weights(excursion)
    theta = np.maximum(growth / beta, (growth / beta) ** (1 / _DEFAULTS["v"]))
    return float((theta + INITIAL_THETA) @ weights)


def _fitted_adaptation(gain: Parameter, site: PlantSizes) -> Parameter:
    """β or μ. ρ has no one unit, so they are sized by the value that it takes on this plant.

    ρ sat(s/μ) adds ρ/μ to Λ. By default that is slight even at the largest error, and at μ's
    lower bound it outweighs Λ at the usual one.
    """
    assert site.excursions
    usual, largest = site.excursions
    beta = _matched_leak(usual)
    if gain.name == "beta":
        return scaled(gain, np.array([beta]), _SPANS["beta"])
    slight = _settled_rho(largest, beta) / _SLIGHT
    span = (_settled_rho(usual, beta) / 1e3, slight, 2 * slight)
    return scaled(gain, 1 / site.Lambda, span)


class BoundaryLayer(ControlLaw):
    name = "boundary-layer"
    gains: Sequence[Parameter] = HYPERPARAMETERS
    # A small exponent adds gain to small errors alone, so it spends little of a margin. The
    # adaptive term comes last, since it alone can drift.
    sweeps: Sequence[TermRanges] = (
        {"lambda3": (0.5, 1.0)},
        {"lambda3": (0.3, 0.6), "gamma": (0.15, 0.35), "epsilon": (0.15, 0.3)},
        {"sigma": (0.5, 1.0), "v": (0.5, 0.8)},
        {"sigma": (0.3, 1.0), "v": (0.35, 0.45)},
        {"mu": (0.0, 0.8), "beta": (0.0, 0.5)},
    )
    code, trio_code = staticmethod(add_on), staticmethod(add_ons)

    @cached_property
    def address(self) -> int:
        return int(callback(self.code, Law).address)

    @cached_property
    def trio_address(self) -> int:
        return int(callback(self.trio_code, Trio).address)

    def __reduce__(self) -> str:
        return "LAW"  # by reference

    def fitted(self, gain: Parameter, site: Site) -> Parameter:
        if isinstance(site, AutopilotLoop):
            if gain.name == "mu" and site.in_degrees:
                # θ2‖ξ‖² is huge in a turn, so only an enormous μ lies next to PID.
                return replace(gain, default=1e9, low=1e2, high=1e10)
            acts_on_e = gain.name in ("gamma", "epsilon", "lambda3")
            return replace(gain, searched=site.has_error_term or not acts_on_e)
        if site.excursions and gain.name in ("beta", "mu"):
            return _fitted_adaptation(gain, site)
        sizes = {
            "epsilon": site.error,
            "lambda3": site.surface / site.error ** _DEFAULTS["gamma"],
            "sigma": site.Lambda * site.surface ** (1 - _DEFAULTS["v"]),
            "beta": np.ones(1),
            "mu": site.surface_norm / site.Lambda,  # θ0 settles near ‖s‖/β
        }
        powers_of = {"lambda3": ("gamma", site.error), "sigma": ("v", site.surface)}
        if site.excursions and gain.name in powers_of:
            exponent, bases = powers_of[gain.name]
            gain = replace(gain, pivot=Pivot(exponent, _DEFAULTS[exponent], geometric_mean(bases)))
        spans = _SPANS if site.excursions else _RELEASED_SPANS
        return scaled(gain, sizes[gain.name], spans[gain.name]) if gain.name in sizes else gain

    def fields(self, symbol: str, axes: range) -> tuple[str, ...]:
        if symbol == "beta":
            return tuple(f"law.beta.{i}" for i in range(3))
        if symbol in ("gamma", "epsilon", "v"):
            return (f"law.{symbol}",)
        return tuple(f"axes.{i}.{symbol}" for i in axes)


LAW = BoundaryLayer()
