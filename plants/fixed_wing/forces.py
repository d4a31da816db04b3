"""Aerodynamic and propeller forces and moments, in body axes (forward, right, down)."""

import math
from typing import NamedTuple

from ...kernels.compiling import kernel
from ...kernels.maths import Vector, add, angle_of, cross
from .airframe import Airframe, Lateral, Lift, Quadratic

_NO_STALL = 13.5  # sharpness × margin beyond which the stall blend is under 1e-5


class Deflections(NamedTuple):
    """The positions of the surfaces and of the throttle."""

    aileron: float  # rad
    elevator: float
    rudder: float
    throttle: float  # 0 to 1


class Airflow(NamedTuple):
    """The airspeed, the angle of attack α and the sideslip β."""

    speed: float  # m/s
    alpha: float  # rad
    beta: float
    sin_alpha: float
    cos_alpha: float
    sin_beta: float
    cos_beta: float


@kernel
def airflow(airframe: Airframe, velocity: Vector) -> Airflow:
    """The airflow that a velocity relative to the air gives."""
    u, v, w = velocity
    in_plane = math.sqrt(u * u + w * w)  # the speed in the plane of symmetry
    speed = math.sqrt(u * u + w * w + v * v)
    if in_plane < 1e-6:
        return Airflow(speed, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0)
    beta = angle_of(v, u if airframe.planar_sideslip else in_plane)
    return Airflow(
        speed, angle_of(w, u), beta, w / in_plane, u / in_plane, v / speed, in_plane / speed
    )


@kernel
def lift_coefficient(lift: Lift, flow: Airflow) -> float:
    """The lift coefficient: linear, blending into a flat plate's beyond the stall."""
    linear = lift.zero + lift.alpha * flow.alpha
    if lift.stall_sharpness * (lift.stall_angle - abs(flow.alpha)) > _NO_STALL:
        return linear
    above = math.exp(lift.stall_sharpness * (flow.alpha - lift.stall_angle))
    below = math.exp(-lift.stall_sharpness * (flow.alpha + lift.stall_angle))
    attached = 1 / ((1 + above) * (1 + below))
    plate = 2 * abs(flow.sin_alpha) * flow.sin_alpha * flow.cos_alpha
    return attached * linear + (1 - attached) * plate


@kernel
def drag_coefficient(airframe: Airframe, flow: Airflow, elevator: float) -> float:
    """The drag coefficient, without its term in the pitch rate."""
    drag = airframe.drag
    wing = airframe.wing
    total = drag.zero + (drag.alpha + drag.alpha_squared * flow.alpha) * flow.alpha
    total += (drag.beta + drag.beta_squared * flow.beta) * flow.beta
    total += (drag.elevator + drag.elevator_squared * elevator) * elevator
    if drag.oswald > 0:
        linear_lift = airframe.lift.zero + airframe.lift.alpha * flow.alpha
        total += linear_lift**2 * (wing.area / (math.pi * drag.oswald * wing.span**2))
    return total


@kernel
def lateral_coefficient(
    c: Lateral, beta: float, p: float, r: float, controls: Deflections
) -> float:
    """The side force's, the rolling or the yawing coefficient. p and r have no dimension."""
    return (
        c.aileron * controls.aileron
        + c.rudder * controls.rudder
        + c.p * p
        + c.r * r
        + c.beta * beta
    )


@kernel
def aerodynamics(
    airframe: Airframe, flow: Airflow, spin: Vector, controls: Deflections
) -> tuple[Vector, Vector]:
    """Force (N) and moment about the centre of gravity (N m). `spin` is relative to the air."""
    wing = airframe.wing
    lifting = airframe.lift
    pitching = airframe.pitch_moment
    pressure = 0.5 * airframe.air_density * wing.area * flow.speed**2  # times the wing's area: N
    per_speed = 0.5 / max(flow.speed, 1e-6)
    # The rates without dimension.
    p = wing.span * spin[0] * per_speed
    q = wing.chord * spin[1] * per_speed
    r = wing.span * spin[2] * per_speed
    lift = pressure * (
        lifting.q * q + lifting.elevator * controls.elevator + lift_coefficient(lifting, flow)
    )
    drag = pressure * (airframe.drag.q * q + drag_coefficient(airframe, flow, controls.elevator))
    side = pressure * lateral_coefficient(airframe.side_force, flow.beta, p, r, controls)
    if airframe.wind_axes:  # turn both by the sideslip
        drag, side = (
            drag * flow.cos_beta + side * flow.sin_beta,
            side * flow.cos_beta - drag * flow.sin_beta,
        )
    force = (
        lift * flow.sin_alpha - drag * flow.cos_alpha,
        side,
        -lift * flow.cos_alpha - drag * flow.sin_alpha,
    )
    pitch = (
        pitching.zero
        + pitching.elevator * controls.elevator
        + pitching.q * q
        + pitching.alpha * flow.alpha
    )
    moment = (
        pressure * wing.span * lateral_coefficient(airframe.roll_moment, flow.beta, p, r, controls),
        pressure * wing.chord * pitch,
        pressure * wing.span * lateral_coefficient(airframe.yaw_moment, flow.beta, p, r, controls),
    )
    offset = airframe.force_offset
    return force, add(moment, cross((offset.x, offset.y, offset.z), force))


@kernel
def _times_speed_squared(c: Quadratic, n_d: float, airspeed: float) -> float:
    """C(J)·(nD)² for the advance ratio J = airspeed/(nD), without dividing by n."""
    return (c.constant * n_d + c.linear * airspeed) * n_d + c.squared * airspeed**2


@kernel
def motor_thrust(airframe: Airframe, airspeed: float, throttle: float) -> tuple[float, float]:
    """The thrust and torque of a propeller, at the speed where it balances its DC motor."""
    motor = airframe.motor
    density = airframe.air_density
    per_amp = 60 / (2 * math.pi * motor.rpm_per_volt)  # N m/A, and V s/rad
    cubed = density * motor.diameter**3
    # A quadratic in n·D, the propeller's turns per second times its diameter.
    back_emf = 2 * math.pi * per_amp**2 / (motor.resistance * motor.diameter)
    stall_current = motor.volts * throttle / motor.resistance
    a = cubed * motor.torque.constant
    b = cubed * motor.torque.linear * airspeed + back_emf
    c = cubed * motor.torque.squared * airspeed**2 + per_amp * (motor.idle_current - stall_current)
    n_d = (math.sqrt(max(b * b - 4 * a * c, 0.0)) - b) / (2 * a)
    return (
        density * motor.diameter**2 * _times_speed_squared(motor.thrust, n_d, airspeed),
        cubed * _times_speed_squared(motor.torque, n_d, airspeed),
    )


@kernel
def propulsion(airframe: Airframe, airspeed: float, throttle: float) -> tuple[float, float]:
    """Thrust (N) and the torque (N m) that rolls the aircraft left."""
    if airframe.max_thrust > 0:
        return airframe.max_thrust * throttle, 0.0
    if airframe.motor.diameter > 0:
        return motor_thrust(airframe, airspeed, throttle)
    propeller = airframe.propeller
    gained = throttle * (propeller.exit_speed - airspeed)
    disc = 0.5 * airframe.air_density * propeller.area * propeller.efficiency
    return disc * (airspeed + gained) * gained, propeller.torque * throttle**2
