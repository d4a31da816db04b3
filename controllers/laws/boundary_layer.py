"""The boundary-layer adaptive law of Li, Liu and Baldi.

    s = e' + λ1 e + λ2 ∫e + λ3 Δ(e)          u = −Λ s − ρ sat(s/μ) − σ sig^v(s)
    ρ = θ0 + θ1 ‖ξ‖ + θ2 ‖ξ‖²                θi' = ‖s‖ ‖ξ‖^i − βi θi^v

The add-on is all of −u but PID's part of Λ s.
"""

import math
from collections.abc import Sequence
from functools import cached_property

from ...kernels.compiling import callback, kernel
from ...kernels.maths import limit, power
from ...kernels.powers import Floats, powers
from ..parameters import Parameter
from .base import AutopilotLoop, ControlLaw, Site, TermRanges
from .boundary_layer_gains import HYPERPARAMETERS, fitted_to_loop, fitted_to_plant
from .state import Axis, Law, Loop, Trio, axes_of, linear_surface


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
def set_surface(law: Law, axis: Axis, e_to_the_gamma: float) -> float:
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
def add_reaching_term(axis: Axis, s_to_the_v: float) -> None:
    """Add σ sig^v(s)."""
    axis.add_on += axis.sigma * math.copysign(s_to_the_v, axis.s)


def add_on(law: Law) -> None:
    """Set each axis's s and add-on, and adapt θ."""
    axes = axes_of(law)
    xi_squared = 0.0
    to_the_v: Floats = (0.0, 0.0, 0.0, 0.0)
    for i in range(len(axes)):
        xi_squared += set_surface(law, axes[i], power(abs(axes[i].e), law.gamma))
    for i in range(len(axes)):
        to_the_v = powers(theta_and_s(law, axes[i]), (law.v,))  # θ^v is the same on every axis
        add_reaching_term(axes[i], to_the_v[3])
    switch_and_adapt(law, axes, xi_squared, to_the_v)


@kernel
def _start_loop(loop: Loop, e_to_the_gamma: float) -> float:
    """Set s, if the loop adapts. Returns ‖ξ‖²."""
    if not loop.adapts:
        return 0.0
    return set_surface(loop.law, loop.axes[0], e_to_the_gamma)


@kernel
def _finish_loop(loop: Loop, xi_squared: float, to_the_v: Floats) -> None:
    """Complete the add-on and adapt θ, if the loop adapts."""
    if loop.adapts:
        add_reaching_term(loop.axes[0], to_the_v[3])
        switch_and_adapt(loop.law, loop.axes, xi_squared, to_the_v)


def add_ons(trio: Trio) -> None:
    """Do as `add_on` for three loops, with all their powers taken in two calls."""
    roll = trio.loops[0]
    pitch = trio.loops[1]
    yaw = trio.loops[2]
    errors = (abs(roll.axes[0].e), abs(pitch.axes[0].e), abs(yaw.axes[0].e))
    to_the_gamma = powers(errors, (roll.law.gamma, pitch.law.gamma, yaw.law.gamma))
    xi_squared = (
        _start_loop(roll, to_the_gamma[0]),
        _start_loop(pitch, to_the_gamma[1]),
        _start_loop(yaw, to_the_gamma[2]),
    )
    bases = (
        theta_and_s(roll.law, roll.axes[0])
        + theta_and_s(pitch.law, pitch.axes[0])
        + theta_and_s(yaw.law, yaw.axes[0])
    )
    to_the_v = powers(bases, (roll.law.v, pitch.law.v, yaw.law.v))
    _finish_loop(roll, xi_squared[0], to_the_v[:4])
    _finish_loop(pitch, xi_squared[1], to_the_v[4:8])
    _finish_loop(yaw, xi_squared[2], to_the_v[8:])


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
            return fitted_to_loop(gain, site)
        return fitted_to_plant(gain, site)

    def fields(self, symbol: str, axes: range) -> tuple[str, ...]:
        if symbol == "beta":
            return tuple(f"law.beta.{i}" for i in range(3))
        if symbol in ("gamma", "epsilon", "v"):
            return (f"law.{symbol}",)
        return tuple(f"axes.{i}.{symbol}" for i in axes)


LAW = BoundaryLayer()
