"""Cautions on a whole mission: its length, the spacing of its waypoints, and its approach."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from ...controllers.autopilots.state import LAND, WAYPOINT
from ...sim.fixed_wing.mission import MAX_DURATION, Mission, Step

_HOUR = 3600  # s
_SHORTEST_USEFUL = 30.0  # s
_SAME_PLACE = 1  # m; a waypoint this close to the one before repeats it
_EARLY_FLARE = 10.0  # s at cruise


def _distance(first: Step, second: Step) -> float:
    return math.hypot(second.north - first.north, second.east - first.east)


def cautions_on_length(mission: Mission, settings: Mapping[str, float]) -> Iterator[str]:
    """Warn of a mission that is too long to fly whole, or too short to judge by."""
    seconds = mission.estimate_seconds(settings)
    if seconds > MAX_DURATION:
        outcome = "completed" if mission.endless else "timeout"
        yield (
            f"The mission takes about {seconds / _HOUR:.1f} h, so a whole flight is cut short at "
            f"the time limit of {MAX_DURATION / _HOUR:g} h. Its outcome, {outcome!r}, means only "
            "that it flew that long."
        )
    if seconds < _SHORTEST_USEFUL and not mission.endless:
        yield f"The mission is over within about {seconds:.0f} s, too soon to judge gains by."


def cautions_on_spacing(mission: Mission, settings: Mapping[str, float]) -> Iterator[str]:
    """Warn of waypoints that are reached as soon as the one before is."""
    radius = settings["WP_RADIUS"]
    close = set()
    for before, step in pairwise(mission.steps):
        are_waypoints = before.kind == WAYPOINT and step.kind == WAYPOINT
        uses_radius = not (step.acceptance or step.pass_by)
        if are_waypoints and uses_radius and _SAME_PLACE < _distance(before, step) < radius:
            close.add(step.number)
    if close:
        yield (
            f"{len(close)} of the mission's waypoints, from item {min(close)} on, lie within "
            f"WP_RADIUS ({radius:g} m) of the one before, so they may count as reached at once."
        )


def cautions_on_landing(mission: Mission, settings: Mapping[str, float]) -> Iterator[str]:
    """Warn of an approach so shallow that it reaches the flare's height far from the runway."""
    if mission.steps[-1].kind != LAND:
        return
    last, landing = mission.steps[-2:]
    if not last.height > 0:  # it is NaN where the row gives none
        return
    length = _distance(last, landing)
    early = length * settings["LAND_FLARE_ALT"] / last.height
    if early > _EARLY_FLARE * settings["AIRSPEED_CRUISE"]:
        yield (
            f"The approach drops {last.height:g} m in {length:.0f} m, so the flare begins "
            f"{early:.0f} m before the landing point, and it may come down short of the runway."
        )
