"""The boundary-layer adaptive law of Li, Liu and Baldi, with AISMC and PID as its special cases.

    s = e' + λ1 e + λ2 ∫e + λ3 Δ(e)          u = −Λ s − ρ sat(s/μ) − σ sig^v(s)
    ρ = θ0 + θ1 ‖ξ‖ + θ2 ‖ξ‖²                θi' = ‖s‖ ‖ξ‖^i − βi θi^v

The code splits −u into a PID part and an add-on, so that an autopilot can take the add-on alone.
"""

import math
from typing import Annotated

from ..kernels.compiling import kernel
from ..kernels.maths import limit, power
from ..kernels.records import Array

CONTROLLERS = ("pid", "aismc", "boundary-layer")
PID, AISMC, BOUNDARY_LAYER = range(3)
INITIAL_THETA = 1e-5


class Axis:
    """One component of the error: its gains, its inputs and its outputs."""

    Lambda: float
    lambda1: float
    lambda2: float
    lambda3: float
    mu: float
    sigma: float
    e: float
    e_dot: float
    integral: float
    s: float
    add_on: float


class Law:
    """What all components share."""

    controller: int
    gamma: float
    epsilon: float
    v: float
    beta: Annotated[Array, 3]
    epsilon_power: float  # ε^γ, set by `prepare`
    theta: Annotated[Array, 3]
    rho: float


@kernel
def prepare(law: Law) -> None:
    """Call after the gains change."""
    law.epsilon_power = power(law.epsilon, law.gamma)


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
def linear_surface(axis: Axis) -> float:
    return axis.e_dot + axis.lambda1 * axis.e + axis.lambda2 * axis.integral


@kernel
def pid_part(axis: Axis) -> float:
    return axis.Lambda * linear_surface(axis)


@kernel
def slide(law: Law, axis: Axis) -> float:
    """Set an axis's s and the part of its add-on that needs no θ. Returns its share of ‖ξ‖²."""
    axis.s = linear_surface(axis)
    axis.add_on = 0.0
    position = axis.e
    if law.controller == BOUNDARY_LAYER:
        sig_e = sig(axis.e, law.gamma)
        terminal = axis.lambda3 * delta(law, axis.e, sig_e)
        axis.s += terminal
        axis.add_on = axis.Lambda * terminal + axis.sigma * sig(axis.s, law.v)
        position += sig_e
    return position * position + axis.e_dot * axis.e_dot + axis.integral * axis.integral


@kernel
def adapt(law: Law, s_norm: float, xi_norm: float, dt: float) -> None:
    growth = s_norm
    for i in range(3):
        theta = law.theta[i]
        leak = power(theta, law.v) if law.controller == BOUNDARY_LAYER else theta
        # The clamp keeps Lemma 3 (θ ≥ 0) true when β·dt is large.
        law.theta[i] = max(theta + dt * (growth - law.beta[i] * leak), 0.0)
        growth *= xi_norm


@kernel
def update_add_on(law: Law, axes: list[Axis], count: int, dt: float, saturated: bool) -> None:
    """Set each axis's add-on with the current θ, then adapt θ. While `saturated`, θ only leaks."""
    xi_squared = s_squared = 0.0
    for i in range(count):
        xi_squared += slide(law, axes[i])
        s_squared += axes[i].s * axes[i].s
    if law.controller == PID:
        return
    xi_norm = math.sqrt(xi_squared)
    law.rho = law.theta[0] + law.theta[1] * xi_norm + law.theta[2] * xi_squared
    for i in range(count):
        axes[i].add_on += law.rho * switching(axes[i].s, axes[i].mu)
    adapt(law, 0.0 if saturated else math.sqrt(s_squared), xi_norm, dt)


@kernel
def take_error(axis: Axis, e: float, e_dot: float, dt: float) -> None:
    """The first half of a stand-alone control step."""
    axis.e = e
    axis.e_dot = e_dot
    axis.integral += e * dt


@kernel
def control(axis: Axis) -> float:
    """u, once `update_add_on` has run."""
    return -(pid_part(axis) + axis.add_on)
