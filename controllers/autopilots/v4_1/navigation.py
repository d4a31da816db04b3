"""Flies the mission item by item, and sets the demands for TECS and the roll loop."""

import math

from ....kernels.compiling import kernel
from ....kernels.maths import GRAVITY, RADIANS, angle_of, clip, limit
from ..energy import pitch_limits
from ..guidance import angle_to, follow_leg, ground_speed, hold_heading, progress_of, stall_limited
from ..landing import approach_geometry, height_on_slope, update_landing_stage
from ..sequencing import (
    begin_leg,
    circled_enough,
    exit_tolerance,
    follow_item,
    inward_exit_error,
    is_needless_take_off,
    leave_item,
    leaves_at_once,
    make_late_changes,
    slope_height,
    target_airspeed,
    waypoint_reached,
)
from ..state import LAND, LOITER, NO_ITEM, TAKE_OFF, Item
from .state import Autopilot41

_SMALLEST_SLOPE = 15.0  # m; a smaller change of height is demanded at once
_LOWEST_LEVEL_OFF = 10  # m
_LEVEL_OFF_SECONDS = 2  # before a take-off's height is reached
_WINGS_LEVEL_HEIGHT = 5  # m, up to which a take-off keeps to LEVEL_ROLL_LIMIT
_ROLL_RELEASE_BAND = 10  # m above that, over which the limit widens to the usual one
_CIRCLE_WITHIN = 3.0  # radii from a loiter's centre


@kernel
def begin_item(pilot: Autopilot41, mission: list[Item], index: int) -> None:
    """Start the leg to the item at `index`, with its slope and its limits of pitch."""
    route = pilot.navigation
    begin_leg(pilot, mission, index)
    route.height_offset = route.goal.height - pilot.measured.height
    if abs(route.height_offset) < _SMALLEST_SLOPE and not pilot.demands.landing:
        route.height_offset = 0.0
    pilot.demands.pitch_min, pilot.demands.pitch_max = pitch_limits(pilot.settings)


@kernel
def loiter_finished(pilot: Autopilot41, mission: list[Item], item: Item) -> bool:
    """Whether the loiter is done, and the aircraft points at the next item."""
    if not circled_enough(pilot, item):
        return False
    if leaves_at_once(mission, item):
        return True
    following = mission[item.next]
    off_line = inward_exit_error(pilot, item, following)
    if math.isnan(off_line):
        off_line = angle_to(pilot.measured, following.north, following.east)
    return abs(off_line) <= exit_tolerance(pilot)


@kernel
def item_finished(pilot: Autopilot41, mission: list[Item], item: Item) -> bool:
    if item.kind == TAKE_OFF:
        return pilot.measured.height >= pilot.navigation.goal.height
    if item.kind == LOITER:
        return loiter_finished(pilot, mission, item)
    return item.kind != LAND and waypoint_reached(pilot, item)


@kernel
def fly_take_off(pilot: Autopilot41, item: Item) -> tuple[float, float]:
    """Set a take-off's demands, and return its lateral acceleration and roll limit (deg)."""
    settings = pilot.settings
    route = pilot.navigation
    measured = pilot.measured
    demands = pilot.demands
    remaining = route.goal.height - measured.height
    if (
        route.level_off_height == 0
        and measured.height >= _LOWEST_LEVEL_OFF
        and remaining < _LEVEL_OFF_SECONDS * measured.climb
    ):
        route.level_off_height = remaining
    demands.height = route.goal.height
    demands.pitch_min = item.pitch * RADIANS
    if route.level_off_height > 0:
        demands.pitch_min *= min(remaining / route.level_off_height, 1.0)
    demands.pitch_max = max(pitch_limits(settings)[1], demands.pitch_min)
    clearance = clip((measured.height - _WINGS_LEVEL_HEIGHT) / _ROLL_RELEASE_BAND, 0.0, 1.0)
    extra_roll = clearance * (settings.roll_limit_deg - settings.level_roll_limit)
    return hold_heading(pilot), settings.level_roll_limit + extra_roll


@kernel
def glide_slope_height(pilot: Autopilot41) -> float:
    """The height to aim for on the approach, m."""
    speed = ground_speed(pilot.measured)
    length, drop, aim = approach_geometry(pilot, speed)
    flare_distance = min(speed * aim / max(pilot.settings.tecs_land_sink, 0.01), length / 2)
    return height_on_slope(pilot, length, aim, flare_distance, (drop - aim) / length)


@kernel
def fly_landing(pilot: Autopilot41) -> tuple[float, float]:
    """Set a landing's demands, and return its lateral acceleration and roll limit (deg)."""
    settings = pilot.settings
    route = pilot.navigation
    demands = pilot.demands
    sink = -pilot.measured.climb
    acceleration = follow_leg(pilot)
    update_landing_stage(pilot, sink)
    demands.height = glide_slope_height(pilot) if route.on_approach else slope_height(pilot)
    flare_pitch = settings.land_pitch_deg * RADIANS
    if route.flaring:
        demands.pitch_min = flare_pitch
        if settings.tecs_land_pmax:
            demands.pitch_max = settings.tecs_land_pmax * RADIANS
    elif route.on_approach and sink > settings.tecs_land_sink:
        to_flare = pilot.measured.height / sink - settings.land_flare_sec
        blend = clip(to_flare / (2 * settings.tecs_land_tconst), 0.0, 1.0)
        # The limit only rises: letting it fall again makes pitch oscillate and the flare early.
        blended = flare_pitch + blend * (pitch_limits(settings)[0] - flare_pitch)
        demands.pitch_min = max(demands.pitch_min, blended)
    demands.pitch_max = max(demands.pitch_max, demands.pitch_min)
    roll_limit = settings.level_roll_limit if route.flaring else settings.roll_limit_deg
    return acceleration, roll_limit


@kernel
def demand_roll(pilot: Autopilot41, acceleration: float, roll_limit: float) -> None:
    """Bank for a lateral acceleration. The limit is in degrees."""
    demands = pilot.demands
    roll = limit(pilot.measured.cos_pitch * angle_of(acceleration, GRAVITY), roll_limit * RADIANS)
    demands.load = 1 / math.sqrt(max(math.cos(roll), 0.01))
    margin = pilot.air.slow_airspeed / pilot.settings.airspeed_min
    demands.roll = stall_limited(roll, demands.load, margin)


@kernel
def navigate(pilot: Autopilot41, mission: list[Item]) -> None:
    """One slow step of the mission. At most two items end in it, so no mission can hang."""
    route = pilot.navigation
    item = mission[pilot.navigation.index]
    route.progress = progress_of(route.start, route.goal, pilot.measured)
    if item_finished(pilot, mission, item):
        if item.next == NO_ITEM:
            route.finished = True
            return
        leave_item(pilot, item)
        begin_item(pilot, mission, item.next)
        item = mission[route.index]
        if is_needless_take_off(pilot, item):
            leave_item(pilot, item)
            route.goal.height = pilot.measured.height
            begin_item(pilot, mission, item.next)
            item = mission[route.index]
        route.progress = progress_of(route.start, route.goal, pilot.measured)
    if item.kind == TAKE_OFF:
        acceleration, roll_limit = fly_take_off(pilot, item)
    elif item.kind == LAND:
        acceleration, roll_limit = fly_landing(pilot)
    else:
        acceleration = follow_item(pilot, item, _CIRCLE_WITHIN)
        roll_limit = pilot.settings.roll_limit_deg
        pilot.demands.height = slope_height(pilot)
    demand_roll(pilot, acceleration, roll_limit)
    make_late_changes(pilot, item)
    pilot.demands.airspeed = target_airspeed(pilot)
