"""The records through which a closed loop talks to any law, and the PID part that all share."""

from typing import Annotated

from ...kernels.compiling import call, kernel, reader_of_followers
from ...kernels.records import Array

MAX_GAINS = 16
MAX_LAW_STATES = 8
INITIAL_THETA = 1e-5


class Axis:
    """One component of the error: its gains, its inputs and its outputs."""

    Lambda: float
    lambda1: float
    lambda2: float
    lambda3: float  # `lambda3`, `mu` and `sigma` are the boundary-layer law's
    mu: float
    sigma: float
    e: float
    e_dot: float
    integral: float
    q_desired: float
    qd_desired: float
    s: float
    add_on: float
    parallel: float  # not 0: the PID gains are the next three, and Λ, λ1 and λ2 follow from them
    Kp: float
    Ki: float
    Kd: float
    without_rate: bool  # Kd is 0, so s has no e'
    integral_before: float  # as it was before this step's error was added
    integral_gain: float  # Ki, when the gains were last adopted
    kept_part: float  # the integral's part of the command, while Ki is 0
    gains: Annotated[Array, MAX_GAINS]  # of a law that is made from a function, as is `state`
    state: Annotated[Array, MAX_LAW_STATES]


class Law:
    """What all components share. In any record, `count` axes must follow it at once."""

    count: int
    address: int  # of the law's code. It holds in one process only: see `point_to_code`
    trio_address: int  # likewise, of its code for a `Trio`; 0 if it has none
    gains_changed: bool
    saturated: bool  # the PID part alone is at an actuator's limit
    failed: bool  # the law raised an error, or its result was not finite
    reversed: bool  # the errors are demand − measurement, and u = +(Λ s + add-on)
    t: float  # s
    dt: float
    gamma: float  # this and all below are the boundary-layer law's
    epsilon: float
    v: float
    beta: Annotated[Array, 3]
    epsilon_power: float  # ε^γ
    theta: Annotated[Array, 3]
    rho: float


class Loop:
    """One loop of an autopilot: its law, and the tracking error that it is scored on."""

    law: Law
    axes: Annotated[list[Axis], 1]
    error: float
    adapts: bool  # at this tick


class Trio:
    """Three loops that do not wait for each other, so that a law may work on all at once."""

    loops: Annotated[list[Loop], 3]


axes_of = reader_of_followers(Law, Axis)


def switch_on_law(law: Law, count: int) -> None:
    """Give a zeroed record its number of axes and its initial θ."""
    law.count = count
    law.theta[:] = INITIAL_THETA


@kernel
def point_to_code(law: Law, address: int, trio_address: int = 0) -> None:
    """Point the record at the law's code. Call it before each run of ticks."""
    law.address = address
    law.trio_address = trio_address
    law.gains_changed = True


@kernel
def update_add_on(law: Law, dt: float, saturated: bool) -> None:
    """Have the law set each axis's s and add-on."""
    if law.address:
        law.dt = dt
        law.saturated = saturated
        call(law.address, law)
    else:  # plain PID, which is flown too often to pay for a call
        axes = axes_of(law)
        for i in range(len(axes)):
            axes[i].s = linear_surface(axes[i])


@kernel
def update_add_ons(trio: tuple[Loop, Loop, Loop]) -> None:
    """Do as `update_add_on` for those of a `Trio` that adapt, once dt and `saturated` are set."""
    if trio[0].law.trio_address:
        call(trio[0].law.trio_address, trio[0])
        return
    for i in range(3):
        if trio[i].adapts:
            update_add_on(trio[i].law, trio[i].law.dt, trio[i].law.saturated)


@kernel
def linear_surface(axis: Axis) -> float:
    """PID's part of s: e' + λ1 e + λ2 ∫e."""
    rate = 0.0 if axis.without_rate else axis.e_dot
    return rate + axis.lambda1 * axis.e + axis.lambda2 * axis.integral


@kernel
def pid_part(axis: Axis) -> float:
    """PID's part of −u."""
    return axis.Lambda * linear_surface(axis) + axis.kept_part


@kernel
def paper_form(Kp: float, Ki: float, Kd: float) -> tuple[float, float, float]:
    """Λ, λ1 and λ2. Without Kd, s leaves e' out and Λ is Kp; without Kp too, Λ is 1."""
    leading = 1.0  # the gain on the highest derivative
    if Kd > 0:
        leading = Kd
    elif Kp > 0:
        leading = Kp
    return leading, Kp / leading, Ki / leading


@kernel
def keep_integral_part(axis: Axis) -> None:
    """Rescale the integral after a change of gains, so that its part of the command stays."""
    gain = axis.Lambda * axis.lambda2
    if gain == axis.integral_gain:
        return
    part = axis.integral_gain * axis.integral + axis.kept_part
    axis.integral_gain = gain
    if gain > 0:
        axis.integral = part / gain
        axis.kept_part = 0.0
    else:
        axis.integral = 0.0
        axis.kept_part = part


@kernel
def adopt_gains(law: Law, bumpless: bool) -> None:
    """Bring Λ, λ1 and λ2 up to date. Call it whenever a plant's PID gains may have changed."""
    axes = axes_of(law)
    for i in range(len(axes)):
        axis = axes[i]
        axis.without_rate = axis.parallel != 0 and axis.Kd == 0
        if axis.parallel:
            axis.Lambda, axis.lambda1, axis.lambda2 = paper_form(axis.Kp, axis.Ki, axis.Kd)
        if bumpless:
            keep_integral_part(axis)


@kernel
def take_error(axis: Axis, e: float, e_dot: float, dt: float) -> None:
    """Note the error and its rate, and integrate the error."""
    axis.e = e
    axis.e_dot = e_dot
    axis.integral_before = axis.integral
    axis.integral += e * dt


@kernel
def beyond(wanted: float, lowest: float, highest: float) -> float:
    """How far a command lies above its limits, or, if negative, below them."""
    return max(wanted - highest, 0.0) + min(wanted - lowest, 0.0)


@kernel
def stop_windup(axis: Axis, excess: float) -> None:
    """Take this step's error out of the integral again, if it drives u further beyond a limit."""
    if excess * axis.e < 0:  # u falls as e rises
        axis.integral = axis.integral_before


@kernel
def control(axis: Axis) -> float:
    """The command u, once `update_add_on` has run."""
    return -(pid_part(axis) + axis.add_on)
