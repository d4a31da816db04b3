"""One tick of an `arduplane` flight whose autopilot is a real firmware.

It is `sim/fixed_wing/loop.py`, with the firmware's commands in place of the model's, and with its
motion cut into frames.
"""

import math
from typing import Annotated, Any

from ..controllers.autopilots.current.servos import surfaces
from ..controllers.autopilots.state import FAST_DT, TICKS_PER_SLOW_STEP
from ..kernels.compiling import entry, kernel
from ..kernels.maths import Vector, scale, store, subtract, times, transposed_times, vector
from ..kernels.records import Array, Records
from ..plants.fixed_wing.motion import (
    Air,
    air_velocity,
    body_to_earth,
    integrate,
    look_halfway,
    motion_of,
)
from ..sim.arduplane.rules import ArduPlaneFlight, annotate, assess, disturb, navigator_of
from ..sim.cost import score as cost
from ..sim.fixed_wing import moving
from ..sim.fixed_wing.sensing import sense
from ..sim.fixed_wing.trace import write_commands, write_sample

FRAMES_PER_TICK = 8  # with fewer, the firmware's gyro filter lags more than it does in an aircraft
FRAME_DT = FAST_DT / FRAMES_PER_TICK


class Reading:
    """What the firmware's sensors are made from, at the end of one frame."""

    gyro: Annotated[Array, 3]  # rad/s, body axes
    specific_force: Annotated[Array, 3]  # m/s²
    position: Annotated[Array, 3]  # m, earth axes
    attitude: Annotated[Array, 4]
    velocity: Annotated[Array, 3]  # m/s, earth axes
    pitot: float  # m/s


class Bridge:
    """What the firmware last said, and what its sensors will read over one tick."""

    outputs: Annotated[Array, 4]  # aileron, elevator, rudder and throttle, as in `Outputs`
    roll_demand: float  # rad
    pitch_demand: float
    index: int  # of the item being flown
    finished: bool
    pitot_noise: float  # m/s, held between slow steps
    readings: Annotated[list[Reading], FRAMES_PER_TICK]


@kernel
def _take_commands(flight: ArduPlaneFlight, bridge: Bridge) -> None:
    """Put what the firmware said where the model of the autopilot would have put it."""
    pilot = flight.autopilot
    pilot.outputs.aileron = bridge.outputs[0]
    pilot.outputs.elevator = bridge.outputs[1]
    pilot.outputs.rudder = bridge.outputs[2]
    pilot.outputs.throttle = bridge.outputs[3]
    pilot.demands.roll = bridge.roll_demand
    pilot.demands.pitch = bridge.pitch_demand
    pilot.navigation.index = bridge.index
    pilot.navigation.finished = bridge.finished


@kernel
def _forward_airspeed(flight: ArduPlaneFlight, air: Air) -> float:
    motion = motion_of(flight.aircraft)
    return air_velocity(motion.velocity, body_to_earth(motion.attitude), air)[0]


@kernel
def _read_sensors(
    flight: ArduPlaneFlight, before: Vector, gyro_noise: Vector, reading: Reading
) -> None:
    """Fill in a frame's reading. `before` is the velocity at the frame's start.

    The accelerometer comes from the change of velocity, so it feels the ground too.
    """
    motion = motion_of(flight.aircraft)
    rotation = body_to_earth(motion.attitude)
    velocity = times(rotation, motion.velocity)
    acceleration = scale(1 / FRAME_DT, subtract(velocity, before))
    felt = subtract(acceleration, (0.0, 0.0, flight.aircraft.airframe.gravity))
    store(reading.specific_force, transposed_times(rotation, felt))
    store(reading.position, motion.position)
    store(reading.attitude, motion.attitude)
    store(reading.velocity, velocity)
    for i in range(3):
        reading.gyro[i] = motion.spin[i] + gyro_noise[i]


@entry
def fly_tick(flights: Records, shared: Any, bridges: Records, samples: Records) -> None:
    """Fly one tick of the first flight and bridge. A sample is written if there is one."""
    flight = flights[0]
    bridge = bridges[0]
    score = flight.score
    pilot = flight.autopilot
    aircraft = flight.aircraft
    mission = flight.circuit[:] if flight.has_circuit else shared
    disturb(flight)
    air = moving.next_air(flight)
    slow_step = score.tick % TICKS_PER_SLOW_STEP == TICKS_PER_SLOW_STEP - 1
    sense(flight, air, slow_step)
    gyro_noise = subtract(vector(pilot.measured.gyro), vector(aircraft.spin))
    if slow_step:
        bridge.pitot_noise = pilot.measured.pitot - _forward_airspeed(flight, air)
    _take_commands(flight, bridge)
    scored = assess(flight, mission, air)
    moving.give_commands(flight)
    if len(samples):
        write_sample(samples[0], score.tick, mission[bridge.index].number, aircraft, pilot, air)
        write_commands(samples[0], flight.drive, scored)
        annotate(flight, samples[0])
    commands, throttle = moving.arriving_commands(flight)
    wanted = moving.wanted_deflections(flight, surfaces(pilot, commands), throttle)
    for frame in range(FRAMES_PER_TICK):
        before = vector(bridge.readings[frame - 1].velocity)  # at first, that of the last tick
        reading = bridge.readings[frame]
        integrate(aircraft, look_halfway(aircraft, air, FRAME_DT), wanted, air, FRAME_DT)
        _read_sensors(flight, before, gyro_noise, reading)
        reading.pitot = math.fabs(_forward_airspeed(flight, air) + bridge.pitot_noise)
    cost.end_tick(score, 5, 4, scored, moving.is_bounded(flight))  # five loops, four actuators
    if score.outcome == cost.RUNNING:
        moving.check_end(flight, navigator_of(flight))
    cost.report(score)
