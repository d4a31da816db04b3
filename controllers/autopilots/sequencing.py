"""What every autopilot does alike with a mission's items: legs, loiters, heights and speeds."""

import math

from ...kernels.compiling import kernel
from ...kernels.maths import RADIANS, angle_of, clip
from .guidance import (
    angle_between,
    distance,
    follow_circle,
    follow_leg,
    ground_speed,
    length_of,
    look_ahead,
    progress_of,
)
from .settings import Settings
from .state import LAND, LOITER, NO_ITEM, SLOW_DT, TAKE_OFF, Item, Measurement, Navigator, Position

_SLOPE_SLACK = 5.0  # m above a climbing slope at which it is drawn again
_NEAR_RETURN_HEIGHT = 10.0  # m


@kernel
def copy_position(target: Position, source: Position | Measurement) -> None:
    target.north, target.east, target.height = source.north, source.east, source.height


@kernel
def turn_after(start: Position, goal: Position, following: Item) -> float:
    turn = angle_between(
        goal.north - start.north,
        goal.east - start.east,
        following.north - goal.north,
        following.east - goal.east,
    )
    return math.pi / 2 if math.isnan(turn) else abs(turn)


@kernel
def begin_leg(pilot: Navigator, mission: list[Item], index: int) -> None:
    """The new leg starts at the old goal. Its `height_offset` is left to the caller."""
    route, measured, item = pilot.navigation, pilot.measured, mission[index]
    route.index = index
    copy_position(route.start, route.goal)
    here = math.isnan(item.north)
    route.goal.north = measured.north if here else item.north
    route.goal.east = measured.east if here else item.east
    route.goal.height = measured.height if math.isnan(item.height) else item.height
    if progress_of(route.start, route.goal, measured) >= 1:
        copy_position(route.start, measured)
    route.next_turn = math.pi / 2
    if item.next != NO_ITEM:
        route.next_turn = turn_after(route.start, route.goal, mission[item.next])
    if not math.isnan(item.airspeed):
        route.airspeed = item.airspeed
    if not math.isnan(item.min_ground_speed):
        route.min_ground_speed = item.min_ground_speed
    pilot.settings.trim_throttle = item.throttle or pilot.settings.trim_throttle
    route.progress = route.item_seconds = route.circled_seconds = route.circled_angle = 0.0
    route.circling = False
    route.angle_when_done = -1.0
    pilot.demands.taking_off, pilot.demands.landing = item.kind == TAKE_OFF, item.kind == LAND
    if item.kind == TAKE_OFF and index > 0:  # in mid-flight it climbs on its present course
        route.runway_heading = angle_of(measured.east_speed, measured.north_speed)
        route.level_off_height = 0.0


@kernel
def is_needless_take_off(pilot: Navigator, item: Item) -> bool:
    """Whether it is one in mid-flight that ends as it begins, since the aircraft is above it."""
    return item.kind == TAKE_OFF and item.next != NO_ITEM and pilot.measured.height >= item.height


@kernel
def leave_item(pilot: Navigator, item: Item) -> None:
    """After some items, the next leg starts where the aircraft is."""
    route = pilot.navigation
    route.aim_straight = item.kind == TAKE_OFF
    if item.kind == TAKE_OFF or item.tangent_exit:
        route.goal.north, route.goal.east = pilot.measured.north, pilot.measured.east


@kernel
def waypoint_reached(pilot: Navigator, item: Item) -> bool:
    route = pilot.navigation
    if item.pass_by > 0:
        return (route.progress - 1) * distance(route.start, route.goal) >= item.pass_by or distance(
            route.start, route.goal
        ) < 1
    radius = item.acceptance
    if radius == 0:
        widest = min(
            pilot.air.true_over_equivalent**2 * pilot.settings.wp_radius, look_ahead(pilot)
        )
        radius = widest * min(route.next_turn / (math.pi / 2), 1.0)
    return route.progress >= 1 or distance(pilot.measured, route.goal) <= radius


@kernel
def circled_enough(pilot: Navigator, item: Item) -> bool:
    """Once true, the loiter has only to line up with the next item."""
    route = pilot.navigation
    if route.angle_when_done < 0:
        slack = _NEAR_RETURN_HEIGHT if item.returning else _SLOPE_SLACK
        at_height = abs(route.goal.height - pilot.measured.height) < slack
        if not (
            route.circling
            and route.circled_seconds >= item.seconds
            and abs(route.circled_angle) >= 2 * math.pi * item.turns
            and (at_height or not item.until_height)
        ):
            return False
        route.angle_when_done = abs(route.circled_angle)
    return True


@kernel
def exit_tolerance(pilot: Navigator) -> float:
    """How well a loiter must line up before it is left, rad: 10°, and 10° more for each lap."""
    route = pilot.navigation
    laps = max((abs(route.circled_angle) - route.angle_when_done) // (2 * math.pi), 0.0)
    return 10 * RADIANS * (1 + laps)


@kernel
def loiter_circle(s: Settings, item: Item) -> tuple[float, float]:
    """The radius (m, at sea level) and the direction (+1 is clockwise)."""
    radius = item.radius if item.radius > 0 else abs(s.wp_loiter_rad)
    return radius, item.direction if item.direction else math.copysign(1.0, s.wp_loiter_rad)


@kernel
def leaves_at_once(mission: list[Item], item: Item) -> bool:
    """True of a loiter that has nothing to line up with."""
    return item.returning or item.next == NO_ITEM or math.isnan(mission[item.next].north)


@kernel
def inward_exit_error(pilot: Navigator, item: Item, following: Item) -> float:
    """How far round the circle (rad) it is from where it turns in for a point inside.

    No tangent leads to such a point. NaN for one that is not inside.
    """
    centre, place = pilot.navigation.goal, pilot.measured
    radius, direction = loiter_circle(pilot.settings, item)
    radius *= pilot.air.true_over_equivalent**2
    north, east = following.north - centre.north, following.east - centre.east
    reach = length_of(north, east)
    if reach >= radius:
        return math.nan
    if reach < 0.1:
        return 0.0
    past = angle_between(north, east, place.north - centre.north, place.east - centre.east)
    error = past + 2 * direction * math.asin((radius - reach) / (2 * radius))
    return (error + math.pi) % (2 * math.pi) - math.pi


@kernel
def follow_item(pilot: Navigator, item: Item, circle_within: float) -> float:
    """The lateral acceleration. A loiter is a leg until within `circle_within` radii."""
    route, (radius, direction) = pilot.navigation, loiter_circle(pilot.settings, item)
    if item.kind == LOITER and (
        route.circling or distance(pilot.measured, route.goal) <= circle_within * radius
    ):
        return follow_circle(pilot, pilot.air.true_over_equivalent**2 * radius, direction)
    return follow_leg(pilot)


@kernel
def slope_height(pilot: Navigator) -> float:
    route, height = pilot.navigation, pilot.measured.height
    start, goal, remaining = route.start.height, route.goal.height, 1 - route.progress
    if route.circling or remaining <= 0:
        return goal
    target = clip(goal - route.height_offset * remaining, min(start, goal), max(start, goal))
    if route.height_offset > 0 and height > target + _SLOPE_SLACK:
        route.height_offset = (goal - height) / remaining
    return target


@kernel
def make_late_changes(pilot: Navigator, item: Item) -> None:
    """Once in each slow step. Changes that still wait when the item ends are dropped."""
    route = pilot.navigation
    route.item_seconds += SLOW_DT
    near = item.wait_distance == 0 or distance(pilot.measured, route.goal) <= item.wait_distance
    if near and route.item_seconds >= item.wait_seconds:
        route.airspeed = item.late_airspeed or route.airspeed
        route.min_ground_speed = item.late_min_ground_speed or route.min_ground_speed
        pilot.settings.trim_throttle = item.late_throttle or pilot.settings.trim_throttle


@kernel
def target_airspeed(pilot: Navigator) -> float:
    s, route = pilot.settings, pilot.navigation
    allowed = s.airspeed_min <= route.airspeed <= s.airspeed_max
    target = route.airspeed if allowed else s.airspeed_cruise
    if route.min_ground_speed > 0:
        shortfall = route.min_ground_speed - ground_speed(pilot.measured)
        target = max(target, pilot.air.airspeed + shortfall)
    return clip(target, s.airspeed_min, s.airspeed_max)
