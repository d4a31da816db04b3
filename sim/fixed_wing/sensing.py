"""What the autopilot measures."""

import math

from ...kernels.compiling import kernel
from ...kernels.maths import angle_of, times
from ...plants.fixed_wing.motion import Air, air_velocity, body_to_earth, motion_of
from ...plants.noise import normal
from .flight import Flight


@kernel
def sense(flight: Flight, air: Air, slow_step: bool) -> None:
    """Give the autopilot its measurements: the truth plus white noise, with no estimator."""
    measured = flight.autopilot.measured
    sensors = flight.sensors
    aircraft = flight.aircraft
    motion = motion_of(aircraft)
    rotation = body_to_earth(motion.attitude)
    down = rotation[2]
    level = max(math.sqrt(down[1] * down[1] + down[2] * down[2]), 1e-12)
    roll_noise = sensors.attitude_noise * normal(sensors.stream)
    pitch_noise = sensors.attitude_noise * normal(sensors.stream)
    flight.true_roll = angle_of(down[1], down[2])
    flight.true_pitch = angle_of(-down[0], level)
    measured.roll = flight.true_roll + roll_noise
    measured.pitch = flight.true_pitch + pitch_noise
    # To first order in the noise, which spares three trigonometric calls.
    measured.sin_roll = (down[1] + roll_noise * down[2]) / level
    measured.cos_roll = (down[2] - roll_noise * down[1]) / level
    measured.cos_pitch = level + pitch_noise * down[0]
    for i in range(3):
        measured.gyro[i] = aircraft.spin[i] + sensors.gyro_noise * normal(sensors.stream)
    measured.forward_acceleration = aircraft.specific_force[0] + aircraft.airframe.gravity * down[0]
    measured.side_acceleration = aircraft.specific_force[1]
    rolling_speed = motion.velocity[0] if aircraft.on_runway else 0.0
    measured.rolling_drag = aircraft.airframe.rolling_drag * rolling_speed
    if slow_step:
        measured.north_wind = air.wind[0]
        measured.east_wind = air.wind[1]
        measured.north = motion.position[0]
        measured.east = motion.position[1]
        measured.height = -motion.position[2]
        measured.north_speed, measured.east_speed, sink = times(rotation, motion.velocity)
        measured.climb = -sink
        measured.yaw = angle_of(rotation[1][0], rotation[0][0])
        forward = air_velocity(motion.velocity, rotation, air)[0]
        measured.pitot = forward + sensors.airspeed_noise * normal(sensors.stream)
