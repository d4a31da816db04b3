"""The fixed wing's trace, at 10 Hz. Angles and surfaces are in degrees."""

import math
from typing import Annotated

from ...controllers.autopilots.gains import LOOPS
from ...controllers.autopilots.state import FAST_DT, Autopilot, loops_of
from ...kernels.compiling import kernel
from ...kernels.maths import DEGREES, angle_of, dot, limit
from ...kernels.records import Array, Records
from ...plants.fixed_wing.motion import Air, Aircraft, air_velocity, body_to_earth, motion_of
from ..drive import Drive
from ..views import Trace


class LoopSample:
    """One loop's error, and the state of its law."""

    error: float
    s: float
    rho: float
    theta: Annotated[Array, 3]


class Sample:
    """One row of the trace."""

    t: float
    item: int
    flare: int
    north: float
    east: float
    height: float
    airspeed: float
    roll: float
    pitch: float
    yaw: float
    roll_demand: float
    pitch_demand: float
    height_demand: float
    aileron: float
    elevator: float
    rudder: float
    throttle: float
    airspeed_demand: float
    pitch_rate_error: float  # deg/s, demand − gyro
    loops: Annotated[list[LoopSample], len(LOOPS)]
    scored: int


@kernel
def write_sample(
    sample: Sample, tick: int, item: int, aircraft: Aircraft, pilot: Autopilot, air: Air
) -> None:
    motion = motion_of(aircraft)
    rotation = body_to_earth(motion.attitude)
    relative = air_velocity(motion.velocity, rotation, air)
    sample.t = tick * FAST_DT
    sample.item = item
    sample.flare = pilot.navigation.flaring
    sample.north = motion.position[0]
    sample.east = motion.position[1]
    sample.height = -motion.position[2]
    sample.airspeed = math.sqrt(dot(relative, relative))
    sample.roll = angle_of(rotation[2][1], rotation[2][2]) * DEGREES
    sample.pitch = -math.asin(limit(rotation[2][0], 1.0)) * DEGREES
    sample.yaw = angle_of(rotation[1][0], rotation[0][0]) * DEGREES
    sample.roll_demand = pilot.demands.roll * DEGREES
    sample.pitch_demand = pilot.demands.pitch * DEGREES
    sample.height_demand = pilot.tecs.height_demand
    sample.airspeed_demand = pilot.tecs.speed_demand / pilot.air.true_over_equivalent
    sample.pitch_rate_error = pilot.pitch_rate.target - pilot.measured.gyro[1] * DEGREES
    for i, loop in enumerate(loops_of(pilot)):
        noted = sample.loops[i]
        noted.error = loop.error
        noted.s = loop.axes[0].s
        noted.rho = loop.law.rho
        for order in range(3):
            noted.theta[order] = loop.law.theta[order]


@kernel
def write_commands(sample: Sample, drive: Drive, scored: bool) -> None:
    sample.aileron = drive.actuators[0].command
    sample.elevator = drive.actuators[1].command
    sample.rudder = drive.actuators[2].command
    sample.throttle = drive.actuators[3].command
    sample.scored = scored


def columns(samples: Records) -> Trace:
    """The samples as a trace, with a column for each quantity of each loop."""
    trace = {name: samples[name].copy() for name in samples.dtype.names or () if name != "loops"}
    trace["t"] = trace["t"].round(6)
    for quantity in LoopSample.__annotations__:
        for i, loop in enumerate(LOOPS):
            trace.setdefault(f"{quantity}_{loop}", samples["loops"][quantity][:, i].copy())
    trace["scored"] = trace.pop("scored")  # last, so that the other columns keep their places
    return trace
