"""What an agent sees of the fixed wing: only what its autopilot knows."""

import numpy as np
from numpy.typing import NDArray

from ...controllers.autopilots.gains import LOOPS
from ...controllers.autopilots.state import FULL_TRAVEL, loops_of
from ...kernels.compiling import entry, kernel
from ...kernels.records import Array, Records
from ..observing import compress, show
from .flight import Flight

ACTUATORS = {"aileron": "deg", "elevator": "deg", "rudder": "deg", "throttle": "0 to 1"}
SHARED_NAMES = (
    *(f"{actuator}.{what}" for actuator in ACTUATORS for what in ("command", "recent_movement")),
    *("airspeed", "climb", "roll", "pitch", "roll_demand", "climb_demand", "throttle_integral"),
    *("taking_off", "circling", "landing", "flaring", "leg_progress"),
)
NAMES = (
    *(
        f"{loop}.{what}"
        for loop in LOOPS
        for what in ("error", "recent_error", "s", "theta0", "rho")
    ),
    *SHARED_NAMES,
    "time",
)
S_SCALES = (1.0, 1.0, 10.0, 30.0, 100.0)  # bring each loop's s, in its output's unit, to order 1


@kernel
def show_commands_and_condition(flight: Flight, out: Array, place: int) -> int:
    """Write the values of SHARED_NAMES, and return the next free place."""
    pilot = flight.autopilot
    score = flight.score
    outputs = pilot.outputs
    measured = pilot.measured
    route = pilot.navigation
    commands = (
        outputs.aileron / FULL_TRAVEL,
        outputs.elevator / FULL_TRAVEL,
        outputs.rudder / FULL_TRAVEL,
        2 * outputs.throttle - 1,
    )
    for i, command in enumerate(commands):
        activity = score.activity[i]
        place = show(out, place, (command, compress(activity.recent / activity.typical)))
    best_climb = pilot.settings.tecs_clmb_max
    condition = (
        4 * (pilot.air.airspeed / pilot.settings.airspeed_cruise - 1),
        measured.climb / best_climb,
        measured.roll,
        4 * measured.pitch,
        pilot.demands.roll,
        pilot.tecs.climb_demand / best_climb,
        4 * pilot.tecs.throttle_integral,
    )
    phase = (  # numba has no float() of a bool
        1.0 * pilot.demands.taking_off,
        1.0 * route.circling,
        1.0 * pilot.demands.landing,
        1.0 * route.flaring,
        min(max(route.progress, 0.0), 1.0),
    )
    place = show(out, place, condition)
    return show(out, place, phase)


@kernel
def observe_flight(flight: Flight, out: Array) -> None:
    pilot = flight.autopilot
    score = flight.score
    place = 0
    for i, loop in enumerate(loops_of(pilot)):
        typical = score.errors[i].typical
        values = (
            loop.error / typical,
            score.errors[i].recent / typical,
            S_SCALES[i] * loop.axes[0].s,
            loop.law.theta[0],
            loop.law.rho,
        )
        for value in values:
            place = show(out, place, (compress(value),))
    place = show_commands_and_condition(flight, out, place)
    show(out, place, (score.tick / score.usual_ticks,))


@entry
def observe(flights: Records, out: NDArray[np.float32]) -> None:
    for i in range(len(flights)):
        observe_flight(flights[i], out[i])
