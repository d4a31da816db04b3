"""What moves the aircraft: the air, its mass and its actuators; and how a flight ends."""

import math

from ...controllers.autopilots.state import FAST_DT, FULL_TRAVEL, Navigator
from ...kernels.compiling import kernel
from ...kernels.maths import (
    DEGREES,
    Vector,
    angle_of,
    clip,
    scale,
    store,
    times,
    transposed_times,
    vector,
)
from ...plants.fixed_wing.forces import Deflections
from ...plants.fixed_wing.motion import Air, body_to_earth, motion_of
from ...plants.wind import next_gust
from .. import drive
from ..cost import score as cost
from .flight import Flight

_WIND_FADE_HEIGHT = 10.0  # m
HARDEST_LANDING = 5.0  # m/s of sink


@kernel
def change_mass(flight: Flight) -> None:
    """Change the aircraft's mass, if this is the tick for that."""
    if flight.score.tick != flight.timing.mass_change:
        return
    aircraft = flight.aircraft
    aircraft.mass = flight.mass_after
    if flight.thrust_follows_mass:
        aircraft.thrust_scale *= flight.mass_after / aircraft.airframe.mass


@kernel
def next_air(flight: Flight) -> Air:
    """Draw this tick's wind and gusts, which fade near the ground."""
    strength = clip(-flight.aircraft.position[2] / _WIND_FADE_HEIGHT, 0.0, 1.0)
    gust, swirl = next_gust(flight.gusts, FAST_DT)
    return Air(scale(strength, vector(flight.wind)), scale(strength, gust), scale(strength, swirl))


@kernel
def give_commands(flight: Flight) -> None:
    """Hand the autopilot's outputs to the actuators, and so to the score."""
    outputs = flight.autopilot.outputs
    commands = (outputs.aileron, outputs.elevator, outputs.rudder, outputs.throttle)
    for i, command in enumerate(commands):
        drive.command(flight.drive, flight.score, 4, i, command)  # number i of 4 actuators


@kernel
def arriving_commands(flight: Flight) -> tuple[Vector, float]:
    """The commands of the surfaces and that of the throttle, after the delay."""
    tick = flight.score.tick
    aileron = drive.delayed(flight.drive, tick, 4, 0)
    elevator = drive.delayed(flight.drive, tick, 4, 1)
    rudder = drive.delayed(flight.drive, tick, 4, 2)
    throttle = drive.delayed(flight.drive, tick, 4, 3)
    return (aileron, elevator, rudder), throttle


@kernel
def wanted_deflections(flight: Flight, surfaces: Vector, throttle: float) -> Deflections:
    """What the actuators move towards. Their gain acts on the thrust, not on the throttle."""
    travel = flight.aircraft.airframe.controls
    per_degree = flight.drive.gain / FULL_TRAVEL
    return Deflections(
        travel.aileron * per_degree * surfaces[0],
        travel.elevator * per_degree * surfaces[1],
        travel.rudder * per_degree * surfaces[2],
        throttle,
    )


@kernel
def is_bounded(flight: Flight) -> bool:
    """Whether the motion has not yet diverged."""
    return bool(abs(flight.aircraft.velocity[0]) + abs(flight.aircraft.spin[1]) < 1e4)


@kernel
def from_the_aim(flight: Flight, navigator: Navigator) -> tuple[float, float]:
    """How far the aircraft is beyond the landing point, and beside the approach, in m."""
    start = navigator.navigation.start
    aim = navigator.navigation.goal
    north = flight.aircraft.position[0] - aim.north
    east = flight.aircraft.position[1] - aim.east
    heading = math.atan2(aim.east - start.east, aim.north - start.north)
    beyond = north * math.cos(heading) + east * math.sin(heading)
    aside = abs(east * math.cos(heading) - north * math.sin(heading))
    return beyond, aside


@kernel
def touch_down(flight: Flight, navigator: Navigator, sink: float, bank: float) -> None:
    """End the flight with a landing or a crash."""
    beyond, aside = from_the_aim(flight, navigator)
    on_runway = beyond >= -flight.runway.before and aside <= flight.runway.aside
    if navigator.demands.landing and sink < HARDEST_LANDING and on_runway:
        cost.land(flight.score, math.sqrt(beyond * beyond + aside * aside), sink, abs(bank))
    else:
        cost.fail(flight.score, cost.CRASHED)


@kernel
def meet_ground(flight: Flight, navigator: Navigator) -> None:
    """Leave the runway or touch down. `navigator` says whether this is a take-off or a landing."""
    aircraft = flight.aircraft
    demands = navigator.demands
    if aircraft.on_runway:
        # An autopilot set to cruise below the rotate speed would otherwise taxi for ever.
        rotation_speed = min(aircraft.airframe.rotate_speed, 0.95 * demands.airspeed)
        aircraft.on_runway = aircraft.velocity[0] < rotation_speed
    elif aircraft.position[2] > 0:
        motion = motion_of(aircraft)
        rotation = body_to_earth(motion.attitude)
        north, east, sink = times(rotation, motion.velocity)
        if demands.taking_off and navigator.navigation.index == 0:  # not one in mid-flight
            aircraft.position[2] = 0.0
            store(aircraft.velocity, transposed_times(rotation, (north, east, min(sink, 0.0))))
        else:
            touch_down(flight, navigator, sink, angle_of(rotation[2][1], rotation[2][2]) * DEGREES)


@kernel
def check_end(flight: Flight, navigator: Navigator) -> None:
    """End the flight if it has met the ground, finished its mission or run out of time."""
    score = flight.score
    timing = flight.timing
    meet_ground(flight, navigator)
    if score.outcome != cost.RUNNING:
        return
    if flight.autopilot.navigation.finished:
        score.outcome = cost.COMPLETED
    elif score.tick >= score.last_tick:
        score.out_of_time = True
        score.outcome = cost.COMPLETED if timing.endless else cost.TIMEOUT
        if score.tick >= timing.overdue and not timing.endless:
            cost.fail(score, cost.TIMEOUT)
