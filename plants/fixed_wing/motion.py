"""Rigid-body motion of the aircraft. Earth axes are north, east, down."""

import math
from typing import Annotated, NamedTuple

from ...kernels.compiling import kernel
from ...kernels.maths import (
    Matrix,
    Vector,
    add,
    approach,
    cross,
    scale,
    store,
    subtract,
    times,
    transposed_times,
    vector,
)
from ...kernels.records import Array
from .airframe import Airframe, Inertia
from .forces import Airflow, Deflections, aerodynamics, airflow, propulsion

Quaternion = tuple[float, float, float, float]


class Motion(NamedTuple):
    """The state, or its rate of change."""

    position: Vector  # m
    velocity: Vector  # m/s over the ground, in body axes
    attitude: Quaternion
    spin: Vector  # rad/s, in body axes


class Air(NamedTuple):
    """How the air moves where the aircraft is."""

    wind: Vector  # m/s, earth axes
    gust: Vector  # m/s, body axes
    swirl: Vector  # rad/s, body axes


class Instant(NamedTuple):
    """A state, and what follows from it whatever the controls are."""

    motion: Motion
    rotation: Matrix  # from body to earth axes
    flow: Airflow


class Aircraft:
    """The record of one aircraft: what it is, and its state."""

    airframe: Airframe
    mass: float  # kg, now
    thrust_scale: float
    on_runway: bool
    position: Annotated[Array, 3]
    velocity: Annotated[Array, 3]
    attitude: Annotated[Array, 4]
    spin: Annotated[Array, 3]
    deflections: Annotated[Array, 4]
    specific_force: Annotated[Array, 3]  # m/s², what an accelerometer feels
    substeps: int
    half_step_lag: Annotated[Array, 2]  # what is left of a surface's and the throttle's error
    half_step_travel: float  # rad that a surface can move; 0 is no limit


@kernel
def motion_of(aircraft: Aircraft) -> Motion:
    e = aircraft.attitude
    return Motion(
        vector(aircraft.position),
        vector(aircraft.velocity),
        (e[0], e[1], e[2], e[3]),
        vector(aircraft.spin),
    )


@kernel
def set_motion(aircraft: Aircraft, motion: Motion) -> None:
    store(aircraft.position, motion.position)
    store(aircraft.velocity, motion.velocity)
    store(aircraft.attitude, motion.attitude)
    store(aircraft.spin, motion.spin)


def attitude_from(roll: float, pitch: float, yaw: float) -> Quaternion:
    """The quaternion of three Euler angles, rad."""
    cr, cp, cy = (math.cos(angle / 2) for angle in (roll, pitch, yaw))
    sr, sp, sy = (math.sin(angle / 2) for angle in (roll, pitch, yaw))
    return (
        cy * cp * cr + sy * sp * sr,
        cy * cp * sr - sy * sp * cr,
        cy * sp * cr + sy * cp * sr,
        sy * cp * cr - cy * sp * sr,
    )


@kernel
def body_to_earth(attitude: Quaternion) -> Matrix:
    w, x, y, z = attitude
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    )


@kernel
def attitude_rate(attitude: Quaternion, spin: Vector) -> Quaternion:
    w, x, y, z = attitude
    p, q, r = scale(0.5, spin)
    return (
        -x * p - y * q - z * r,
        w * p + y * r - z * q,
        w * q + z * p - x * r,
        w * r + x * q - y * p,
    )


@kernel
def angular_acceleration(j: Inertia, spin: Vector, moment: Vector) -> Vector:
    """Euler's equations, for a body that is symmetric about its x-z plane."""
    momentum = (j.jx * spin[0] - j.jxz * spin[2], j.jy * spin[1], j.jz * spin[2] - j.jxz * spin[0])
    roll, pitch, yaw = subtract(moment, cross(spin, momentum))
    inverse = 1 / (j.jx * j.jz - j.jxz * j.jxz)
    return (
        (j.jz * roll + j.jxz * yaw) * inverse,
        pitch * (1 / j.jy),
        (j.jxz * roll + j.jx * yaw) * inverse,
    )


@kernel
def air_velocity(velocity: Vector, rotation: Matrix, air: Air) -> Vector:
    """The velocity relative to the air, in body axes."""
    return subtract(subtract(velocity, air.gust), transposed_times(rotation, air.wind))


@kernel
def instant_of(aircraft: Aircraft, motion: Motion, air: Air) -> Instant:
    rotation = body_to_earth(motion.attitude)
    flow = airflow(aircraft.airframe, air_velocity(motion.velocity, rotation, air))
    return Instant(motion, rotation, flow)


@kernel
def rates(aircraft: Aircraft, instant: Instant, controls: Deflections, air: Air) -> Motion:
    """The equations of motion. Also notes the specific force, for the accelerometer."""
    airframe = aircraft.airframe
    motion, rotation, flow = instant
    force, moment = aerodynamics(airframe, flow, subtract(motion.spin, air.swirl), controls)
    thrust, torque = propulsion(airframe, flow.speed, controls.throttle)
    force = (force[0] + aircraft.thrust_scale * thrust, force[1], force[2])
    specific = scale(1 / aircraft.mass, force)
    store(aircraft.specific_force, specific)
    travel = times(rotation, motion.velocity)
    if aircraft.on_runway:
        rolling = specific[0] - airframe.rolling_drag * motion.velocity[0]
        return Motion(travel, (rolling, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    gravity_and_turning = subtract(
        scale(airframe.gravity, rotation[2]), cross(motion.spin, motion.velocity)
    )
    moment = (moment[0] - aircraft.thrust_scale * torque, moment[1], moment[2])
    return Motion(
        travel,
        add(specific, gravity_and_turning),
        attitude_rate(motion.attitude, motion.spin),
        angular_acceleration(airframe.inertia, motion.spin, moment),
    )


@kernel
def moved(motion: Motion, rate: Motion, dt: float) -> Motion:
    """The state after `dt` at this rate, with its attitude a unit quaternion again."""
    e = motion.attitude
    d = rate.attitude
    w = e[0] + dt * d[0]
    x = e[1] + dt * d[1]
    y = e[2] + dt * d[2]
    z = e[3] + dt * d[3]
    unit = 1.5 - 0.5 * (w * w + x * x + y * y + z * z)  # 1/√ to first order
    return Motion(
        add(motion.position, scale(dt, rate.position)),
        add(motion.velocity, scale(dt, rate.velocity)),
        (unit * w, unit * x, unit * y, unit * z),
        add(motion.spin, scale(dt, rate.spin)),
    )


@kernel
def follow_for_half_a_step(aircraft: Aircraft, wanted: Deflections) -> Deflections:
    """Move the actuators: first-order lags, solved exactly, and the surfaces' rate limit."""
    now = aircraft.deflections
    travel = aircraft.half_step_travel
    for i in range(3):
        lagged = wanted[i] + (now[i] - wanted[i]) * aircraft.half_step_lag[0]
        now[i] = approach(now[i], lagged, travel) if travel else lagged
    now[3] = wanted.throttle + (now[3] - wanted.throttle) * aircraft.half_step_lag[1]
    return Deflections(now[0], now[1], now[2], now[3])


@kernel
def look_halfway(aircraft: Aircraft, air: Air, dt: float) -> Instant:
    """The state in the middle of the next substep, which no new command can change."""
    motion = motion_of(aircraft)
    now = aircraft.deflections
    controls = Deflections(now[0], now[1], now[2], now[3])
    rate = rates(aircraft, instant_of(aircraft, motion, air), controls, air)
    return instant_of(aircraft, moved(motion, rate, dt / aircraft.substeps / 2), air)


@kernel
def _step(aircraft: Aircraft, halfway: Instant, wanted: Deflections, air: Air, dt: float) -> None:
    """Finish one midpoint step, by the rates at `halfway`."""
    rate = rates(aircraft, halfway, follow_for_half_a_step(aircraft, wanted), air)
    set_motion(aircraft, moved(motion_of(aircraft), rate, dt / aircraft.substeps))
    follow_for_half_a_step(aircraft, wanted)


@kernel
def integrate(
    aircraft: Aircraft, halfway: Instant, wanted: Deflections, air: Air, dt: float
) -> None:
    """Advance by `dt` in midpoint steps, the first of them through `halfway`."""
    _step(aircraft, halfway, wanted, air, dt)
    for _ in range(aircraft.substeps - 1):
        _step(aircraft, look_halfway(aircraft, air, dt), wanted, air, dt)


def set_up_aircraft(aircraft: Aircraft, substeps: int, dt: float) -> None:
    """Fill in what follows from `aircraft.airframe` and the step."""
    controls = aircraft.airframe.controls
    aircraft.mass = aircraft.airframe.mass
    aircraft.thrust_scale = 1.0
    aircraft.substeps = substeps
    half_step = dt / substeps / 2
    aircraft.half_step_lag[0] = math.exp(-half_step / controls.surface_lag)
    aircraft.half_step_lag[1] = math.exp(-half_step / controls.throttle_lag)
    aircraft.half_step_travel = controls.surface_rate * dt / substeps / 2
