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
from ...kernels.powers import powers
from ..parameters import Parameter
from .base import AutopilotLoop, ControlLaw, Site, Sweep, scaled
from .state import Axis, Law, axes_of, linear_surface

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
    "lambda3": (1e-3, 3e-3, 10.0),
    "sigma": (1e-3, 3e-3, 10.0),
    "beta": (1e-3, 1.0, 1e3),
    "mu": (1e-4, 5e2, 1e3),
}


@kernel
def sig(x: float, exponent: float) -> float:
    return math.copysign(power(abs(x), exponent), x)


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
def switch_and_adapt(
    law: Law, axes: list[Axis], xi_squared: float, leaks: tuple[float, ...]
) -> None:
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


def add_on(law: Law) -> None:
    if law.gains_changed:
        law.epsilon_power, law.gains_changed = power(law.epsilon, law.gamma), False
    axes, theta, xi_squared = axes_of(law), law.theta, 0.0
    to_the_v: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    for i in range(len(axes)):
        axis = axes[i]
        sig_e = sig(axis.e, law.gamma)
        terminal = axis.lambda3 * delta(law, axis.e, sig_e)
        axis.s = linear_surface(axis) + terminal
        to_the_v = powers((theta[0], theta[1], theta[2], abs(axis.s)), law.v)  # θi^v and |s|^v
        axis.add_on = axis.Lambda * terminal + axis.sigma * math.copysign(to_the_v[3], axis.s)
        xi_squared += (axis.e + sig_e) ** 2 + axis.e_dot**2 + axis.integral**2
    switch_and_adapt(law, axes, xi_squared, to_the_v)


class BoundaryLayer(ControlLaw):
    name = "boundary-layer"
    gains: Sequence[Parameter] = HYPERPARAMETERS
    sweeps: Sequence[Sweep] = (
        {"lambda3": (0.5, 1.0)},
        {"mu": (0.0, 0.8), "beta": (0.0, 0.5)},
        {"sigma": (0.5, 1.0), "v": (0.5, 0.8)},
    )
    # A small exponent adds gain to small errors alone, so it cannot feed a large oscillation.
    gentle_sweeps: Sequence[Sweep] = (
        {"lambda3": (0.3, 0.6), "gamma": (0.15, 0.35), "epsilon": (0.15, 0.3)},
        {"sigma": (0.3, 1.0), "v": (0.35, 0.45)},
    )
    code = staticmethod(add_on)

    @cached_property
    def address(self) -> int:
        return int(callback(self.code, Law).address)

    def __reduce__(self) -> str:
        return "LAW"  # by reference

    def fitted(self, gain: Parameter, site: Site) -> Parameter:
        if isinstance(site, AutopilotLoop):
            if gain.name == "mu" and site.in_degrees:
                # θ2‖ξ‖² is huge in a turn, so only an enormous μ lies next to PID.
                return replace(gain, default=1e9, low=1e2, high=1e10)
            acts_on_e = gain.name in ("gamma", "epsilon", "lambda3")
            return replace(gain, searched=site.has_error_term or not acts_on_e)
        sizes = {
            "epsilon": site.error,
            "lambda3": site.surface / site.error ** _DEFAULTS["gamma"],
            "sigma": site.Lambda * site.surface ** (1 - _DEFAULTS["v"]),
            "beta": np.ones(1),
            "mu": site.surface_norm / site.Lambda,  # θ0 settles near ‖s‖/β
        }
        return scaled(gain, sizes[gain.name], _SPANS[gain.name]) if gain.name in sizes else gain

    def fields(self, symbol: str, axes: range) -> tuple[str, ...]:
        if symbol == "beta":
            return tuple(f"law.beta.{i}" for i in range(3))
        if symbol in ("gamma", "epsilon", "v"):
            return (f"law.{symbol}",)
        return tuple(f"axes.{i}.{symbol}" for i in axes)


LAW = BoundaryLayer()
