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

_OPEN_UNIT = Interval(0, 1, open_low=True, open_high=True)
_UP_TO_ONE = Interval(0, 1, open_low=True)
# Defaults and bounds suit the fixed wing's TECS and yaw loops; `fitted` rescales them for others.
HYPERPARAMETERS = (
    Parameter("gamma", "exponent of Δ(e)", _OPEN_UNIT, 0.7, 0.01, 0.99, log=False),
    Parameter("epsilon", "half-width of Δ's boundary layer", POSITIVE, 0.3, 1e-3, 30),
    Parameter("lambda3", "weight of Δ(e) in s", NOT_NEGATIVE, 3e-3, 1e-4, 10),
    Parameter("beta", "leak of the adaptive gains θ", POSITIVE, 30, 1e-3, 1e3),
    Parameter("mu", "width of sat(s/μ); 0 is sign(s)", NOT_NEGATIVE, 1e3, 1e-2, 1e4),
    Parameter("v", "exponent of sig(s) and the leak", _UP_TO_ONE, 0.8, 0.01, 1, log=False),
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
    if s == 0:
        return 0.0
    return math.copysign(1.0, s)


@kernel
def switch_and_adapt(law: Law, axes: list[Axis], xi_squared: float, leaks: Floats) -> None:
    """Add ρ sat(s/μ) with the current θ, then adapt θ. While saturated, θ only leaks."""
    xi_norm = math.sqrt(xi_squared)
    law.rho = law.theta[0] + law.theta[1] * xi_norm + law.theta[2] * xi_squared
    s_squared = 0.0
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
        law.epsilon_power = power(law.epsilon, law.gamma)
        law.gains_changed = False
    sig_e = math.copysign(e_to_the_gamma, axis.e)
    terminal = axis.lambda3 * delta(law, axis.e, sig_e)
    axis.s = linear_surface(axis) + terminal
    axis.add_on = axis.Lambda * terminal
    return (axis.e + sig_e) ** 2 + axis.e_dot**2 + axis.integral**2


@kernel
def theta_and_s(law: Law, axis: Axis) -> Floats:
    """The four numbers that are raised to the power v: θ0, θ1, θ2 and |s|."""
    return law.theta[0], law.theta[1], law.theta[2], abs(axis.s)


@kernel
def reach(axis: Axis, s_to_the_v: float) -> None:
    """Add σ sig^v(s)."""
    axis.add_on += axis.sigma * math.copysign(s_to_the_v, axis.s)


def add_on(law: Law) -> None:
    """Set each axis's s and add-on, and adapt θ."""
    axes = axes_of(law)
    xi_squared = 0.0
    to_the_v: Floats = (0.0, 0.0, 0.0, 0.0)
    for i in range(len(axes)):
        xi_squared += slide(law, axes[i], power(abs(axes[i].e), law.gamma))
    for i in range(len(axes)):
        to_the_v = powers(theta_and_s(law, axes[i]), (law.v,))
        reach(axes[i], to_the_v[3])
    switch_and_adapt(law, axes, xi_squared, to_the_v)


@kernel
def _begin(loop: Loop, e_to_the_gamma: float) -> float:
    if not loop.adapts:
        return 0.0
    return slide(loop.law, loop.axes[0], e_to_the_gamma)


@kernel
def _finish(loop: Loop, xi_squared: float, to_the_v: Floats) -> None:
    if loop.adapts:
        reach(loop.axes[0], to_the_v[3])
        switch_and_adapt(loop.law, loop.axes, xi_squared, to_the_v)


def add_ons(trio: Trio) -> None:
    """Do as `add_on` for three loops, with all their powers taken in two calls."""
    roll = trio.loops[0]
    pitch = trio.loops[1]
    yaw = trio.loops[2]
    errors = (abs(roll.axes[0].e), abs(pitch.axes[0].e), abs(yaw.axes[0].e))
    to_the_gamma = powers(errors, (roll.law.gamma, pitch.law.gamma, yaw.law.gamma))
    xi_squared = (
        _begin(roll, to_the_gamma[0]),
        _begin(pitch, to_the_gamma[1]),
        _begin(yaw, to_the_gamma[2]),
    )
    bases = (
        theta_and_s(roll.law, roll.axes[0])
        + theta_and_s(pitch.law, pitch.axes[0])
        + theta_and_s(yaw.law, yaw.axes[0])
    )
    to_the_v = powers(bases, (roll.law.v, pitch.law.v, yaw.law.v))
    _finish(roll, xi_squared[0], to_the_v[:4])
    _finish(pitch, xi_squared[1], to_the_v[4:8])
    _finish(yaw, xi_squared[2], to_the_v[8:])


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
    """β or μ, sized by the value that ρ takes on this plant, since ρ has no one unit.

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


def _fitted_to_loop(gain: Parameter, site: AutopilotLoop) -> Parameter:
    if gain.name == "mu" and site.in_degrees:
        # θ2‖ξ‖² is huge in a turn, so only an enormous μ lies next to PID.
        return replace(gain, default=1e9, low=1e2, high=1e10)
    acts_on_e = gain.name in ("gamma", "epsilon", "lambda3")
    return replace(gain, searched=site.has_error_term or not acts_on_e)


def _with_pivot(gain: Parameter, site: PlantSizes) -> Parameter:
    """The gain, tied to its exponent if it is the weight of a power."""
    if gain.name == "lambda3":
        return replace(gain, pivot=Pivot("gamma", _DEFAULTS["gamma"], geometric_mean(site.error)))
    if gain.name == "sigma":
        return replace(gain, pivot=Pivot("v", _DEFAULTS["v"], geometric_mean(site.surface)))
    return gain


def _fitted_to_plant(gain: Parameter, site: PlantSizes) -> Parameter:
    if site.excursions and gain.name in ("beta", "mu"):
        return _fitted_adaptation(gain, site)
    sizes = {
        "epsilon": site.error,
        "lambda3": site.surface / site.error ** _DEFAULTS["gamma"],
        "sigma": site.Lambda * site.surface ** (1 - _DEFAULTS["v"]),
        "beta": np.ones(1),
        "mu": site.surface_norm / site.Lambda,  # θ0 settles near ‖s‖/β
    }
    if gain.name not in sizes:
        return gain
    if not site.excursions:
        return scaled(gain, sizes[gain.name], _RELEASED_SPANS[gain.name])
    return scaled(_with_pivot(gain, site), sizes[gain.name], _SPANS[gain.name])


class BoundaryLayer(ControlLaw):
    """The paper's law, as the rest of gaingym sees it."""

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
    code = staticmethod(add_on)
    trio_code = staticmethod(add_ons)

    @cached_property
    def address(self) -> int:
        return int(callback(self.code, Law).address)

    @cached_property
    def trio_address(self) -> int:
        return int(callback(self.trio_code, Trio).address)

    def __reduce__(self) -> str:
        return "LAW"  # pickled as the `LAW` of its module, not as a copy

    def fitted(self, gain: Parameter, site: Site) -> Parameter:
        if isinstance(site, AutopilotLoop):
            return _fitted_to_loop(gain, site)
        return _fitted_to_plant(gain, site)

    def fields(self, symbol: str, axes: range) -> tuple[str, ...]:
        if symbol == "beta":
            return tuple(f"law.beta.{i}" for i in range(3))
        if symbol in ("gamma", "epsilon", "v"):
            return (f"law.{symbol}",)
        return tuple(f"axes.{i}.{symbol}" for i in axes)


LAW = BoundaryLayer()
