"""The record of one flight."""

import functools
from typing import Annotated

from ...controllers.autopilots.state import Autopilot, Item
from ...kernels.records import Array
from ...plants.fixed_wing.motion import Aircraft
from ...plants.noise import Stream
from ...plants.wind import Gusts
from ..cost.score import Score
from ..drive import Drive

CIRCUIT_ITEMS = 7


class Sensors:
    """The noise on what the autopilot measures."""

    stream: Stream
    airspeed_noise: float  # m/s, standard deviation
    gyro_noise: float  # rad/s
    attitude_noise: float  # rad


class Timing:
    """When things happen in a flight, in ticks."""

    mass_change: int
    scored_from: int
    scored_until: int
    take_off_grace: int  # a take-off that lasts longer is scored, or never ending it would be free
    overdue: int  # a mission that is not over by then has failed
    endless: bool  # running out of time is the planned end


class Runway:
    """How far from the landing point a touchdown is still a landing, in m."""

    before: float
    aside: float


class Flight:
    """The record of one flight, with a placeholder for its autopilot's own."""

    score: Score
    drive: Drive
    aircraft: Aircraft
    autopilot: Autopilot
    sensors: Sensors
    gusts: Gusts
    wind: Annotated[Array, 3]  # m/s, earth axes
    timing: Timing
    runway: Runway
    has_circuit: bool  # of its own, which it flies in place of the task's mission
    circuit: Annotated[list[Item], CIRCUIT_ITEMS]
    true_roll: float  # rad; set by `sense`
    true_pitch: float
    mass_after: float  # kg
    thrust_follows_mass: bool


@functools.cache
def flight_layout(flight: type, autopilot: type) -> type:
    """The record `flight`, with one autopilot's own record in the place of `Autopilot`."""
    return type(flight.__name__, (flight,), {"__annotations__": {"autopilot": autopilot}})
