"""Why a flight failed, in words, where the reason is an aircraft's own."""

import math

from ...controllers.autopilots.state import Navigator
from ...kernels.maths import times
from ...kernels.records import Records
from ...plants.fixed_wing.motion import body_to_earth, motion_of
from ..cost.score import CRASHED, TIMEOUT
from .flight import Flight
from .moving import HARDEST_LANDING, from_the_aim, is_bounded

_AIRBORNE = 5.0  # m


def _take_off_failure(flight: Flight, navigator: Navigator) -> str:
    aircraft = flight.aircraft
    height = -aircraft.position[2]
    if aircraft.on_runway:
        return f"it never took off: it reached only {aircraft.velocity[0]:.1f} m/s on the runway"
    if height < _AIRBORNE:
        return (
            f"it never took off: at {aircraft.velocity[0]:.1f} m/s it is still "
            f"{abs(height):.1f} m above the runway"
        )
    goal = navigator.navigation.goal.height
    return f"its take-off never ended: it is at {height:.0f} m of {goal:.0f} m"


def _crash(flight: Flight, navigator: Navigator, item: int) -> str:
    motion = motion_of(flight.aircraft)
    sink = times(body_to_earth(motion.attitude), motion.velocity)[2]
    if not navigator.demands.landing:
        return f"it met the ground at {sink:.1f} m/s of sink, while flying item {item}"
    touchdown = f"it touched down at {sink:.1f} m/s of sink"
    if sink >= HARDEST_LANDING:
        return f"{touchdown}, and {HARDEST_LANDING:g} m/s is a crash"
    beyond, aside = from_the_aim(flight, navigator)
    if -beyond > flight.runway.before:
        where = f"{-beyond:.0f} m short of the landing point (limit {flight.runway.before:.0f} m)"
    elif aside > flight.runway.aside:
        where = f"{aside:.0f} m beside the runway's line (limit {flight.runway.aside:.0f} m)"
    else:
        return ""  # it landed, at too high a cost
    return f"{touchdown}, but {where}"


def flight_failure(flight: Flight, navigator: Navigator, items: Records) -> str:
    """Why a flight failed. Empty if the reason is one that any plant can have."""
    if not (is_bounded(flight) and math.isfinite(flight.aircraft.position[2])):
        return ""
    index = navigator.navigation.index
    item = int(items["number"][index])
    if flight.score.outcome == CRASHED:
        return _crash(flight, navigator, item)
    if navigator.demands.taking_off and index == 0 and flight.score.scored_ticks:
        return _take_off_failure(flight, navigator)
    if flight.score.outcome == TIMEOUT:
        return f"it did not finish its mission, and was still flying item {item}"
    return ""
