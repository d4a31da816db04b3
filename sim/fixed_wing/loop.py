"""The fixed wing's closed loop: sense, control, score, move."""

import math
from typing import Annotated

from ...controllers.autopilots.schedule import loops_of, update_autopilot
from ...controllers.autopilots.state import (
    FAST_DT,
    FULL_TRAVEL,
    TICKS_PER_SLOW_STEP,
    Autopilot,
    Item,
)
from ...controllers.laws.state import begin
from ...kernels.compiling import entry, kernel
from ...kernels.maths import DEGREES, angle_of, clip, scale, store, times, transposed_times, vector
from ...kernels.records import Array, Records
from ...plants.fixed_wing.forces import Deflections
from ...plants.fixed_wing.motion import (
    Air,
    Aircraft,
    air_velocity,
    body_to_earth,
    integrate,
    motion_of,
)
from ...plants.noise import Stream, normal
from ...plants.wind import Gusts, next_gust
from .. import drive
from ..cost import score as cost
from .trace import write_commands, write_sample

MAX_DELAY = 0.6  # s
_WIND_FADE_HEIGHT = 10.0  # m
_HARDEST_LANDING = 5.0  # m/s of sink


class Sensors:
    stream: Stream
    airspeed_noise: float  # m/s, standard deviation
    gyro_noise: float  # rad/s
    attitude_noise: float  # rad


class Timing:
    """In ticks."""

    mass_change: int
    scored_from: int
    scored_until: int
    take_off_grace: int  # a take-off that lasts longer is scored, or never ending it would be free
    overdue: int  # a mission that is not over by then has failed
    endless: bool  # running out of time is the planned end


class Flight:
    score: cost.Score
    drive: drive.Drive
    aircraft: Aircraft
    autopilot: Autopilot
    sensors: Sensors
    gusts: Gusts
    wind: Annotated[Array, 3]  # m/s, earth axes
    timing: Timing
    mass_after: float  # kg
    thrust_follows_mass: bool


@kernel
def change_mass(flight: Flight) -> None:
    aircraft = flight.aircraft
    aircraft.mass = flight.mass_after
    if flight.thrust_follows_mass:
        aircraft.thrust_scale *= flight.mass_after / aircraft.airframe.mass


@kernel
def next_air(flight: Flight) -> Air:
    strength = clip(-flight.aircraft.position[2] / _WIND_FADE_HEIGHT, 0.0, 1.0)
    gust, swirl = next_gust(flight.gusts, FAST_DT)
    return Air(scale(strength, vector(flight.wind)), scale(strength, gust), scale(strength, swirl))


@kernel
def sense(flight: Flight, air: Air, slow_step: bool) -> None:
    """There is no estimator: the autopilot sees the truth plus white noise."""
    measured, sensors, aircraft = flight.autopilot.measured, flight.sensors, flight.aircraft
    motion = motion_of(aircraft)
    rotation = body_to_earth(motion.attitude)
    down = rotation[2]
    level = max(math.sqrt(down[1] * down[1] + down[2] * down[2]), 1e-12)
    roll_noise = sensors.attitude_noise * normal(sensors.stream)
    pitch_noise = sensors.attitude_noise * normal(sensors.stream)
    measured.roll = angle_of(down[1], down[2]) + roll_noise
    measured.pitch = angle_of(-down[0], level) + pitch_noise
    # To first order in the noise, which spares three trigonometric calls.
    measured.sin_roll = (down[1] + roll_noise * down[2]) / level
    measured.cos_roll = (down[2] - roll_noise * down[1]) / level
    measured.cos_pitch = level + pitch_noise * down[0]
    for i in range(3):
        measured.gyro[i] = aircraft.spin[i] + sensors.gyro_noise * normal(sensors.stream)
    measured.forward_acceleration = aircraft.specific_force[0] + aircraft.airframe.gravity * down[0]
    measured.side_acceleration = aircraft.specific_force[1]
    if slow_step:
        measured.north, measured.east, measured.height = (
            motion.position[0],
            motion.position[1],
            -motion.position[2],
        )
        measured.north_speed, measured.east_speed, sink = times(rotation, motion.velocity)
        measured.climb = -sink
        measured.yaw = angle_of(rotation[1][0], rotation[0][0])
        forward = air_velocity(motion.velocity, rotation, air)[0]
        measured.pitot = forward + sensors.airspeed_noise * normal(sensors.stream)


@kernel
def is_scored(flight: Flight) -> bool:
    """From the end of take-off to the flare, within the task's window."""
    tick, timing, pilot = flight.score.tick, flight.timing, flight.autopilot
    taking_off = pilot.demands.taking_off and tick < timing.take_off_grace
    return (
        timing.scored_from <= tick < timing.scored_until
        and not taking_off
        and not pilot.navigation.flaring
    )


@kernel
def note_tick(flight: Flight) -> bool:
    """Hand the errors to the score, and the commands to the actuators. False if a law failed."""
    score, outputs, failed = flight.score, flight.autopilot.outputs, False
    for i, loop in enumerate(loops_of(flight.autopilot)):
        cost.note_error(score, i, loop.error, loop.error)
        loop.law.t = (score.tick + 1) * FAST_DT
        failed |= loop.law.failed
    commands = (outputs.aileron, outputs.elevator, outputs.rudder, outputs.throttle)
    for i, command in enumerate(commands):
        drive.command(flight.drive, score, 4, i, command)
    return not failed


@kernel
def wanted_deflections(flight: Flight) -> Deflections:
    """The actuators' gain acts on the thrust, not on the throttle."""
    travel, tick = flight.aircraft.airframe.controls, flight.score.tick
    per_degree = flight.drive.gain / FULL_TRAVEL
    return Deflections(
        travel.aileron * per_degree * drive.delayed(flight.drive, tick, 4, 0),
        travel.elevator * per_degree * drive.delayed(flight.drive, tick, 4, 1),
        travel.rudder * per_degree * drive.delayed(flight.drive, tick, 4, 2),
        drive.delayed(flight.drive, tick, 4, 3),
    )


@kernel
def meet_ground(flight: Flight) -> None:
    aircraft, demands = flight.aircraft, flight.autopilot.demands
    if aircraft.on_runway:
        # An autopilot set to cruise below the rotate speed would otherwise taxi for ever.
        rotation_speed = min(aircraft.airframe.rotate_speed, 0.95 * demands.airspeed)
        aircraft.on_runway = aircraft.velocity[0] < rotation_speed
    elif aircraft.position[2] > 0:
        motion = motion_of(aircraft)
        rotation = body_to_earth(motion.attitude)
        north, east, sink = times(rotation, motion.velocity)
        if demands.taking_off:
            aircraft.position[2] = 0.0
            store(aircraft.velocity, transposed_times(rotation, (north, east, min(sink, 0.0))))
        elif demands.landing and sink < _HARDEST_LANDING:
            aim, place = flight.autopilot.navigation.goal, motion.position
            distance = math.sqrt((place[0] - aim.north) ** 2 + (place[1] - aim.east) ** 2)
            bank = angle_of(rotation[2][1], rotation[2][2]) * DEGREES
            cost.land(flight.score, distance, sink, abs(bank))
        else:
            cost.fail(flight.score, cost.CRASHED)


@kernel
def check_end(flight: Flight) -> None:
    score, timing = flight.score, flight.timing
    meet_ground(flight)
    if score.outcome != cost.RUNNING:
        return
    if flight.autopilot.navigation.finished:
        score.outcome = cost.COMPLETED
    elif score.tick >= score.last_tick:
        score.out_of_time = True
        score.outcome = cost.COMPLETED if timing.endless else cost.TIMEOUT
        if score.tick >= timing.overdue and not timing.endless:
            cost.fail(score, cost.TIMEOUT)


@kernel
def fly(flight: Flight, mission: list[Item], ticks: int, trace: Records, stride: int) -> int:
    """Returns the number of samples written: one every `stride` ticks, while `trace` has room."""
    score, aircraft, samples = flight.score, flight.aircraft, 0
    for _ in range(ticks):
        if score.outcome != cost.RUNNING:
            break
        if score.tick == flight.timing.mass_change:
            change_mass(flight)
        slow_step = score.tick % TICKS_PER_SLOW_STEP == 0
        air = next_air(flight)
        sense(flight, air, slow_step)
        update_autopilot(flight.autopilot, mission, slow_step)
        scored = is_scored(flight)
        sound = note_tick(flight)
        if samples < len(trace) and score.tick % stride == 0:
            number = mission[flight.autopilot.navigation.index].number
            write_sample(trace[samples], score.tick, number, aircraft, flight.autopilot, air)
            write_commands(trace[samples], flight.drive, scored)
            samples += 1
        integrate(aircraft, wanted_deflections(flight), air, FAST_DT)
        sound &= abs(aircraft.velocity[0]) + abs(aircraft.spin[1]) < 1e4
        cost.end_tick(score, 5, 4, scored, sound)
        if score.outcome == cost.RUNNING:
            check_end(flight)
    cost.report(score)
    return samples


@entry
def advance(
    flights: Records, mission: Records, ticks: int, law: int, trace: Records, stride: int
) -> int:
    samples = 0
    for i in range(len(flights)):
        for loop in loops_of(flights[i].autopilot):
            begin(loop.law, law)
        samples = fly(flights[i], mission, ticks, trace, stride)  # type: ignore[arg-type]
    return samples
