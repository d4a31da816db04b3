"""The Euler-Lagrange closed loop. The plant's functions come by address, so it compiles once."""

from typing import Annotated

from ...controllers.laws import state as laws
from ...kernels.compiling import call, entry, kernel
from ...kernels.records import Array, Records
from ...plants.euler_lagrange.port import MAX_AXES, Addresses, Port
from ...plants.noise import Stream, normal
from .. import drive
from ..cost import score as cost


class Coordinate:
    """One axis's true motion, its sensors and its disturbance."""

    q: float
    qd: float
    position_noise: float
    rate_noise: float
    steady_disturbance: float
    varying_disturbance: float
    disturbance_drive: float  # per sample of unit noise
    surface_size: float  # a typical |s|, for the observation
    last_reading: float  # of the position
    filtered_rate: float


class MainController:
    """The law and its axes. In a cascade, it is the outer loop."""

    law: laws.Law
    axes: Annotated[list[laws.Axis], MAX_AXES]


class InnerController:
    """The second loop of a cascade."""

    law: laws.Law
    axes: Annotated[list[laws.Axis], 3]


class Episode:
    """The record of one episode."""

    score: cost.Score
    drive: drive.Drive
    port: Port
    controller: MainController
    coordinates: Annotated[list[Coordinate], MAX_AXES]
    arriving: Annotated[Array, MAX_AXES]  # what each actuator is to deliver
    excess: Annotated[Array, MAX_AXES]  # of each actuator's command over its limits
    anti_windup: bool  # and bumpless changes of gains
    rates_from_positions: bool
    rate_filter: float  # s
    runaway: float  # a speed that ends the episode
    sensor_stream: Stream
    disturbance_stream: Stream
    disturbance_decay: float  # per tick
    dt: float
    substeps: int
    half_step_lag: float  # the share of an actuator's error that is left after half a substep
    reference_start: float  # s
    payload_after: float
    payload_tick: int
    factor: Annotated[Array, MAX_AXES, MAX_AXES]  # where `accelerate` factorises M
    acceleration: Annotated[Array, MAX_AXES]
    inner: InnerController


class AxisSample:
    """One axis at one tick."""

    t: float
    q: float
    qd: float
    q_desired: float
    qd_desired: float
    integral: float
    disturbance: float
    u: float
    s: float
    rho: float
    theta: Annotated[Array, 3]


@kernel
def accelerate(episode: Episode, n: int, equation: int) -> None:
    """Solve M q'' = u − d − C q' − G − F by elimination. M is definite, so needs no pivoting."""
    port = episode.port
    factor = episode.factor
    x = episode.acceleration
    call(equation, port)
    for i in range(n):
        force = port.applied[i] - port.G[i] - port.F[i]
        for j in range(n):
            force -= port.C[i, j] * port.qd[j]
            factor[i, j] = port.M[i, j]
        for k in range(i):
            ratio = factor[i, k] * factor[k, k]
            force -= ratio * x[k]
            for j in range(k + 1, n):
                factor[i, j] -= ratio * factor[k, j]
        x[i] = force
        factor[i, i] = 1 / factor[i, i]  # the diagonal keeps each pivot's inverse
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            x[i] -= factor[i, j] * x[j]
        x[i] *= factor[i, i]


@kernel
def follow_for_half_a_step(episode: Episode, i: int) -> None:
    """Let actuator `i` follow its command through its lag."""
    command = episode.arriving[i]
    episode.port.force[i] = command + (episode.port.force[i] - command) * episode.half_step_lag


@kernel
def integrate(episode: Episode, n: int, equation: int) -> None:
    """Move a plant with M, C, G and F by one tick, in midpoint steps. The lag is exact."""
    port = episode.port
    step = episode.dt / episode.substeps
    for _ in range(episode.substeps):
        for i in range(n):
            port.q[i] = episode.coordinates[i].q
            port.qd[i] = episode.coordinates[i].qd
        accelerate(episode, n, equation)
        for i in range(n):
            port.q[i] += step / 2 * port.qd[i]
            port.qd[i] += step / 2 * episode.acceleration[i]
            follow_for_half_a_step(episode, i)
        accelerate(episode, n, equation)
        for i in range(n):
            episode.coordinates[i].q += step * port.qd[i]
            episode.coordinates[i].qd += step * episode.acceleration[i]
            follow_for_half_a_step(episode, i)


@kernel
def let_plant_step(episode: Episode, n: int, step: int) -> None:
    """Move a plant that steps itself by one tick, with the forces at each substep's middle."""
    port = episode.port
    for _ in range(episode.substeps):
        for i in range(n):
            follow_for_half_a_step(episode, i)
        call(step, port)
        for i in range(n):
            follow_for_half_a_step(episode, i)
    for i in range(n):
        episode.coordinates[i].q = port.q[i]
        episode.coordinates[i].qd = port.qd[i]


@kernel
def disturb(episode: Episode, n: int) -> None:
    """Draw this tick's disturbance on each axis."""
    for i in range(n):
        axis = episode.coordinates[i]
        axis.varying_disturbance *= episode.disturbance_decay
        axis.varying_disturbance += axis.disturbance_drive * normal(episode.disturbance_stream)
        episode.port.disturbance[i] = axis.steady_disturbance + axis.varying_disturbance


@kernel
def filtered_rate(episode: Episode, axis: Coordinate, reading: float) -> float:
    """s / (T s + 1) of the measured position, by backward differences. It starts at 0."""
    change = reading - axis.last_reading if episode.score.tick else 0.0
    axis.last_reading = reading
    remembered = episode.rate_filter * axis.filtered_rate
    axis.filtered_rate = (remembered + change) / (episode.rate_filter + episode.dt)
    return axis.filtered_rate


@kernel
def measure(episode: Episode, n: int) -> None:
    """Read the sensors. The controller sees the error, and the allocation the position."""
    port = episode.port
    score = episode.score
    for i in range(n):
        true = episode.coordinates[i]
        axis = episode.controller.axes[i]
        port.q[i] = true.q + true.position_noise * normal(episode.sensor_stream)
        rate = true.qd + true.rate_noise * normal(episode.sensor_stream)
        if episode.rates_from_positions:
            rate = filtered_rate(episode, true, port.q[i])
        laws.take_error(axis, port.q[i] - port.q_desired[i], rate - port.qd_desired[i], episode.dt)
        axis.q_desired = port.q_desired[i]
        axis.qd_desired = port.qd_desired[i]
        cost.note_error(score, i, true.q - port.q_desired[i], axis.e)


@kernel
def command(episode: Episode, n: int, i: int, wanted: float) -> None:
    """Give actuator `i` its command, and find what reaches it after the delay."""
    score = episode.score
    drive.command(episode.drive, score, n, i, wanted)
    episode.arriving[i] = episode.drive.gain * drive.delayed(episode.drive, score.tick, n, i)
    if episode.half_step_lag == 0:
        episode.port.force[i] = episode.arriving[i]


@kernel
def stop_windup(episode: Episode, n: int) -> None:
    """Tell each axis how far the actuators that it drives are asked beyond their limits."""
    for j in range(n):
        excess = 0.0
        for i in range(n):
            excess += episode.port.allocation[i, j] * episode.excess[i]
        laws.stop_windup(episode.controller.axes[j], excess)


@kernel
def command_actuators(episode: Episode, n: int) -> None:
    """Run the law for one tick, and share its outputs out among the actuators."""
    axes = episode.controller.axes
    allocation = episode.port.allocation
    score = episode.score
    actuators = episode.drive.actuators
    saturated = False
    for i in range(n):
        alone = 0.0
        for j in range(n):
            alone -= allocation[i, j] * laws.pid_part(axes[j])
        saturated |= not actuators[i].lowest <= alone <= actuators[i].highest
    episode.controller.law.t = score.tick * episode.dt
    laws.update_add_on(episode.controller.law, episode.dt, saturated)
    for i in range(n):
        wanted = 0.0
        for j in range(n):
            wanted += allocation[i, j] * laws.control(axes[j])
        command(episode, n, i, wanted)
        actuator = actuators[i]
        episode.excess[i] = laws.beyond(wanted + actuator.offset, actuator.lowest, actuator.highest)
    if episode.anti_windup:
        stop_windup(episode, n)


@kernel
def write_samples(samples: list[AxisSample], episode: Episode, n: int) -> None:
    port = episode.port
    law = episode.controller.law
    for i in range(n):
        sample = samples[i]
        axis = episode.controller.axes[i]
        sample.t = episode.score.tick * episode.dt
        sample.q = episode.coordinates[i].q
        sample.qd = episode.coordinates[i].qd
        sample.q_desired = port.q_desired[i]
        sample.qd_desired = port.qd_desired[i]
        sample.integral = axis.integral
        sample.s = axis.s
        sample.rho = law.rho
        sample.disturbance = port.disturbance[i]
        sample.u = episode.drive.actuators[i].command
        for order in range(3):
            sample.theta[order] = law.theta[order]


@kernel
def run(
    episode: Episode, ticks: int, code: Addresses, cascade: int, trace: Records, states: Array
) -> int:
    """Run one episode for `ticks`. Returns how many samples it wrote, while `trace` had room."""
    score = episode.score
    port = episode.port
    n = episode.port.count
    samples = 0
    for _ in range(ticks):
        if score.outcome != cost.RUNNING:
            break
        if score.tick == episode.payload_tick:
            port.payload = episode.payload_after
        port.t = episode.reference_start + score.tick * episode.dt
        call(code.reference, port)
        disturb(episode, n)
        measure(episode, n)
        if code.allocate:
            call(code.allocate, port)
        if cascade:
            call(cascade, episode)
        else:
            command_actuators(episode, n)
        if samples < len(trace):
            write_samples(trace[samples], episode, n)
            for i in range(states.shape[1]):
                states[samples, i] = port.state[i]
            samples += 1
        if code.step:
            let_plant_step(episode, n, code.step)
        else:
            integrate(episode, n, code.equation)
        speed = 0.0
        for i in range(n):
            speed += abs(episode.coordinates[i].qd)
        finite = speed < episode.runaway and not episode.controller.law.failed
        cost.end_tick(score, n, n, True, finite)
        if score.outcome == cost.RUNNING and score.tick >= score.last_tick:
            score.outcome = cost.COMPLETED
            score.out_of_time = True
    cost.report(score)
    return samples


@entry
def advance(
    episodes: Records,
    ticks: int,
    law: int,
    cascade: int,
    addresses: tuple[int, int, int, int, int, int],
    trace: Records,
    states: Array,
) -> int:
    """Run each episode for `ticks`, and return how many samples the last one wrote.

    `cascade` is 0, or a function of an `Episode` that commands the actuators in its own way.
    """
    code = Addresses(*addresses)
    samples = 0
    for i in range(len(episodes)):
        port = episodes[i].port
        for stage in (episodes[i].controller.law, episodes[i].inner.law):
            laws.point_to_code(stage, law)
            laws.adopt_gains(stage, episodes[i].anti_windup)
        port.workspace = code.workspace
        port.waypoints = code.waypoints
        samples = run(episodes[i], ticks, code, cascade, trace, states)
        # An episode holds no address between calls, so that it can be copied.
        port.workspace = 0
        port.waypoints = 0
    return samples
