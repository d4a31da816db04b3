"""A quadrotor's two loops, each with its own copy of the law.

The position loop asks for a force. With the weight and the reference's acceleration, that sets the
thrust and a desired tilt. The attitude loop follows that tilt and the desired yaw, and asks for
torques. Of the vehicle, they know its empty weight, and its rotors' places and lag.
"""

import math

from ...controllers.laws import state as laws
from ...kernels.compiling import kernel
from ...kernels.maths import Matrix, Vector, dot, limit, transposed_times, vector
from ...plants.euler_lagrange.quadrotor import GRAVITY, MASS, UNMIXER
from ...plants.euler_lagrange.quadrotor_position import ANGLES, ROTOR_LAG, euler_rates
from ...plants.euler_lagrange.rotation import body_to_earth, body_to_euler_rate, column
from ...plants.noise import normal
from .loop import Episode, command

WEIGHT = MASS * GRAVITY
MOST_TILT = math.radians(35)  # our choice
_LEAST_LIFT = 0.2 * WEIGHT  # below this, a force says little about which way to tilt
_HURRY = 3.0  # our choice: rotors are asked for so many times the change that is wanted of them
# Rows of the port's scratch space, which the plant does not use.
_LAST_RATES = 0
_THRUSTS = 1

YAW = 3  # among the tracked coordinates. Roll and pitch are measured as well as it is


@kernel
def desired_acceleration(episode: Episode, i: int) -> float:
    """The reference's acceleration along axis `i`, from the change of its rate."""
    last_rate = episode.port.scratch[_LAST_RATES, i]
    rate = episode.port.qd_desired[i]
    change = rate - last_rate[0]
    last_rate[0] = rate
    if episode.score.tick == 0:
        return 0.0
    return limit(change / episode.dt, GRAVITY / 2)


@kernel
def whole_force(correction: Vector, acceleration: Vector) -> Vector:
    """The force that the rotors should give, in earth axes.

    Sideways, the acceleration is scaled by the lift, so it tilts the same under any payload.
    """
    up = max(correction[2] + MASS * (GRAVITY + acceleration[2]), _LEAST_LIFT)
    mass = up / (GRAVITY + acceleration[2])
    return correction[0] + mass * acceleration[0], correction[1] + mass * acceleration[1], up


@kernel
def hurried(episode: Episode, rotor: int, wanted: float) -> float:
    """The command that cuts a rotor's lag by _HURRY, from a model of its thrust so far."""
    thrust: float = episode.port.scratch[_THRUSTS, rotor, 0]
    return thrust + _HURRY * (wanted - thrust)


@kernel
def tilt_for(force: Vector, yaw: float) -> tuple[float, float]:
    """The roll and the pitch that point the thrust along `force`."""
    ahead = math.cos(yaw) * force[0] + math.sin(yaw) * force[1]
    right = math.sin(yaw) * force[0] - math.cos(yaw) * force[1]
    return math.atan(right / math.hypot(ahead, force[2])), math.atan(ahead / force[2])


@kernel
def pid_alone(axes: list[laws.Axis]) -> Vector:
    """Three axes' outputs without the add-on. They tell the law whether PID alone saturates."""
    return -laws.pid_part(axes[0]), -laws.pid_part(axes[1]), -laws.pid_part(axes[2])


@kernel
def with_add_on(axes: list[laws.Axis]) -> Vector:
    """Three axes' whole outputs."""
    return laws.control(axes[0]), laws.control(axes[1]), laws.control(axes[2])


@kernel
def rotor_thrust(rotor: int, lift: float, to_euler_rate: Matrix, torques: Vector) -> float:
    """A rotor's thrust above its share of the weight. Torques are about the Euler angles' axes."""
    in_body = transposed_times(to_euler_rate, torques)
    return float(UNMIXER[rotor, 0] * (lift - WEIGHT)) + dot(vector(UNMIXER[rotor, 1:]), in_body)


@kernel
def measure_tilt(episode: Episode, i: int, desired: float, rate: float) -> float:
    """Measure roll (0) or pitch (1), give the inner loop its error, and return the angle."""
    sensor = episode.coordinates[YAW]
    axis = episode.inner.axes[i]
    angle: float = episode.port.state[ANGLES + i]
    angle += sensor.position_noise * normal(episode.sensor_stream)
    rate += sensor.rate_noise * normal(episode.sensor_stream)
    axis.q_desired = limit(desired, MOST_TILT)
    laws.take_error(axis, angle - axis.q_desired, rate, episode.dt)
    return angle


def command_rotors(episode: Episode) -> None:
    """Run both loops for one tick, and command the four rotors."""
    outer = episode.controller
    inner = episode.inner
    dt = episode.dt
    actuators = episode.drive.actuators
    yaw = episode.port.q[YAW]
    heading = outer.axes[YAW]
    outer.law.t = episode.score.tick * dt
    inner.law.t = outer.law.t

    acceleration = (
        desired_acceleration(episode, 0),
        desired_acceleration(episode, 1),
        desired_acceleration(episode, 2),
    )
    force = whole_force(pid_alone(outer.axes), acceleration)
    roll, pitch = tilt_for(force, yaw)
    saturated = max(abs(roll), abs(pitch)) > MOST_TILT
    saturated |= not actuators[0].lowest <= (force[2] - WEIGHT) / 4 <= actuators[0].highest
    laws.update_add_on(outer.law, dt, saturated)
    force = whole_force(with_add_on(outer.axes), acceleration)

    desired = tilt_for(force, yaw)
    rates = euler_rates(episode.port.state)
    roll = measure_tilt(episode, 0, desired[0], rates[0])
    pitch = measure_tilt(episode, 1, desired[1], rates[1])
    laws.take_error(inner.axes[2], heading.e, heading.e_dot, dt)
    inner.axes[2].q_desired = heading.q_desired
    inner.axes[2].qd_desired = heading.qd_desired

    lift = dot(force, column(body_to_earth(roll, pitch, yaw), 2))
    to_euler_rate = body_to_euler_rate(roll, pitch)
    torques = pid_alone(inner.axes)
    saturated = False
    for rotor in range(4):
        alone = rotor_thrust(rotor, lift, to_euler_rate, torques)
        saturated |= not actuators[rotor].lowest <= alone <= actuators[rotor].highest
    laws.update_add_on(inner.law, dt, saturated)
    torques = with_add_on(inner.axes)
    for rotor in range(4):
        wanted = rotor_thrust(rotor, lift, to_euler_rate, torques)
        command(episode, 4, rotor, hurried(episode, rotor, wanted))
        thrust = episode.port.scratch[_THRUSTS, rotor]
        thrust[0] += dt / ROTOR_LAG * (actuators[rotor].command - thrust[0])

    # Traces, observations and the test for failure all look at the outer record.
    heading.s = inner.axes[2].s
    heading.lambda2 = inner.axes[2].lambda2
    outer.law.failed |= inner.law.failed
