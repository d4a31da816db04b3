"""When an item ends and how the next begins, and the height and speed that each asks for."""

import math

from ....kernels.compiling import kernel
from ..energy import pitch_limits
from ..guidance import angle_between, distance, progress_of
from ..sequencing import (
    begin_leg,
    circled_enough,
    exit_tolerance,
    follow_item,
    inward_exit_error,
    is_needless_take_off,
    leave_item,
    leaves_at_once,
    loiter_circle,
    make_late_changes,
    slope_height,
    target_airspeed,
    waypoint_reached,
)
from ..state import LAND, LOITER, NO_ITEM, TAKE_OFF, Item
from .landing import fly_landing, glide_slope_height
from .state import CurrentNavigator
from .take_off import fly_take_off, take_off_finished

_LOWEST_SLOPED_CLIMB = 20.0  # m; from below this, the new height is demanded at once
_SINK_BLEND = 0.2  # of the sink rate's low-pass filter, per slow step
_CIRCLE_WITHIN = 3  # radii from a loiter's centre


@kernel
def update_height_target(pilot: CurrentNavigator) -> None:
    """Demand the goal's height, or that of the slope which leads to it."""
    route = pilot.navigation
    demands = pilot.demands
    if demands.taking_off or route.steps_to_slope > 0:
        demands.height = route.goal.height
        route.steps_to_slope = max(route.steps_to_slope - 1, 0)
    else:
        offset = route.height_offset
        demands.height = glide_slope_height(pilot) if route.on_approach else slope_height(pilot)
        redrawn = route.height_offset != offset
        rise = route.goal.height - pilot.measured.height
        if redrawn and rise < pilot.settings.alt_slope_min:
            route.height_offset = 0.0


@kernel
def begin_item(pilot: CurrentNavigator, mission: list[Item], index: int) -> None:
    """Start the leg to the item at `index`, and decide whether its height is sloped."""
    settings = pilot.settings
    route = pilot.navigation
    begin_leg(pilot, mission, index)
    route.progress = progress_of(route.start, route.goal, pilot.measured)
    rise = route.goal.height - route.start.height
    low_climb = rise > 0 and pilot.measured.height < _LOWEST_SLOPED_CLIMB
    sloped = 0 < settings.alt_slope_min <= abs(rise) and not low_climb
    route.height_offset = rise if sloped or pilot.demands.landing else 0.0
    update_height_target(pilot)


@kernel
def move_on(pilot: CurrentNavigator, mission: list[Item], index: int) -> None:
    """Leave the present item, and begin that at `index`."""
    route = pilot.navigation
    item = mission[pilot.navigation.index]
    leave_item(pilot, item)
    if item.kind == TAKE_OFF:
        route.goal.height = pilot.measured.height
        route.level_off_seconds = 0.0
    route.steps_to_slope = 2 if item.kind == LOITER else 0
    begin_item(pilot, mission, index)


@kernel
def loiter_finished(pilot: CurrentNavigator, mission: list[Item], item: Item) -> bool:
    """Whether the loiter is done, and its circle's tangent points at the next item."""
    if not circled_enough(pilot, item):
        return False
    if leaves_at_once(mission, item):
        return True
    following = mission[item.next]
    inward = inward_exit_error(pilot, item, following)
    if not math.isnan(inward):
        return abs(inward) <= exit_tolerance(pilot)
    settings = pilot.settings
    centre = pilot.navigation.goal
    place = pilot.measured
    radius, direction = loiter_circle(settings, item)
    # The nearest point of the circle, from its centre. The tangent is at a right angle to that.
    scale = pilot.air.true_over_equivalent**2 * radius / max(distance(centre, place), 0.1)
    north = scale * (place.north - centre.north)
    east = scale * (place.east - centre.east)
    off_line = angle_between(
        -direction * east,
        direction * north,
        following.north - centre.north - north,
        following.east - centre.east - east,
    )
    return abs(off_line) <= exit_tolerance(pilot)


@kernel
def item_finished(pilot: CurrentNavigator, mission: list[Item], item: Item) -> bool:
    if item.kind == TAKE_OFF:
        return take_off_finished(pilot)
    if item.kind == LOITER:
        return loiter_finished(pilot, mission, item)
    return item.kind != LAND and waypoint_reached(pilot, item)


@kernel
def fly_item(pilot: CurrentNavigator, item: Item) -> None:
    """Set all the demands but the height."""
    settings = pilot.settings
    route = pilot.navigation
    demands = pilot.demands
    route.progress = progress_of(route.start, route.goal, pilot.measured)
    route.sink += _SINK_BLEND * (-pilot.measured.climb - route.sink)
    make_late_changes(pilot, item)
    demands.roll_limit = settings.roll_limit_deg
    demands.trim_throttle = settings.trim_throttle / 100
    demands.pitch_min, demands.pitch_max = pitch_limits(settings)
    demands.airspeed = target_airspeed(pilot)
    if item.kind == TAKE_OFF:
        fly_take_off(pilot, item)
        return
    demands.acceleration = follow_item(
        pilot, item, _CIRCLE_WITHIN * pilot.air.true_over_equivalent**2
    )
    if item.kind == LAND:
        fly_landing(pilot)


@kernel
def navigate(pilot: CurrentNavigator, mission: list[Item]) -> None:
    """One slow step of the mission. The step on which an item ends has already steered for it."""
    item = mission[pilot.navigation.index]
    fly_item(pilot, item)
    if item_finished(pilot, mission, item):
        if item.next == NO_ITEM:
            pilot.navigation.finished = True
        else:
            move_on(pilot, mission, item.next)
            if is_needless_take_off(pilot, mission[item.next]):
                move_on(pilot, mission, mission[item.next].next)
