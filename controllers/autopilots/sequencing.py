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
_NEAR_RETURN_HEIGHT = 10.0  # m from its height, at which a return may end


@kernel
def copy_position(target: Position, source: Position | Measurement) -> None:
    target.north = source.north
    target.east = source.east
    target.height = source.height


@kernel
def turn_after(start: Position, goal: Position, following: Item) -> float:
    """The size of the turn at the goal, rad; a right angle if the next item has no place."""
    turn = angle_between(
        goal.north - start.north,
        goal.east - start.east,
        following.north - goal.north,
        following.east - goal.east,
    )
    if math.isnan(turn):
        return math.pi / 2
    return abs(turn)


@kernel
def begin_leg(pilot: Navigator, mission: list[Item], index: int) -> None:
    """Start a leg from the old goal to an item. Its `height_offset` is left to the caller."""
    route = pilot.navigation
    measured = pilot.measured
    item = mission[index]
    route.index = index
    copy_position(route.start, route.goal)
    copy_position(route.goal, measured)
    if not math.isnan(item.north):
        route.goal.north = item.north
        route.goal.east = item.east
    if not math.isnan(item.height):
        route.goal.height = item.height
    if progress_of(route.start, route.goal, measured) >= 1:
        copy_position(route.start, measured)
    route.next_turn = math.pi / 2
    if item.next != NO_ITEM:
        route.next_turn = turn_after(route.start, route.goal, mission[item.next])
    if not math.isnan(item.airspeed):
        route.airspeed = item.airspeed
    if not math.isnan(item.min_ground_speed):
        route.min_ground_speed = item.min_ground_speed
    if item.throttle:
        pilot.settings.trim_throttle = item.throttle
    route.progress = route.item_seconds = route.circled_seconds = route.circled_angle = 0.0
    route.circling = False
    route.angle_when_done = -1.0
    pilot.demands.taking_off = item.kind == TAKE_OFF
    pilot.demands.landing = item.kind == LAND
    if item.kind == TAKE_OFF and index > 0:  # in mid-flight it climbs on its present course
        route.runway_heading = angle_of(measured.east_speed, measured.north_speed)
        route.level_off_height = 0.0


@kernel
def is_needless_take_off(pilot: Navigator, item: Item) -> bool:
    """Whether it is a take-off in mid-flight, to a height that the aircraft is above."""
    return item.kind == TAKE_OFF and item.next != NO_ITEM and pilot.measured.height >= item.height


@kernel
def leave_item(pilot: Navigator, item: Item) -> None:
    """End an item. After some, the next leg starts where the aircraft is."""
    route = pilot.navigation
    route.aim_straight = item.kind == TAKE_OFF
    if item.kind == TAKE_OFF or item.tangent_exit:
        route.goal.north = pilot.measured.north
        route.goal.east = pilot.measured.east


@kernel
def waypoint_reached(pilot: Navigator, item: Item) -> bool:
    """Whether the aircraft has passed the waypoint, or is near enough to start its turn."""
    route = pilot.navigation
    if item.pass_by > 0:
        length = distance(route.start, route.goal)
        return (route.progress - 1) * length >= item.pass_by or length < 1
    radius = item.acceptance
    if radius == 0:  # WP_RADIUS, and less of it before a turn of under 90°
        usual = pilot.air.true_over_equivalent**2 * pilot.settings.wp_radius
        widest = min(usual, look_ahead(pilot))
        radius = widest * min(route.next_turn / (math.pi / 2), 1.0)
    return route.progress >= 1 or distance(pilot.measured, route.goal) <= radius


@kernel
def circled_enough(pilot: Navigator, item: Item) -> bool:
    """Whether the loiter has only to line up with the next item. Once true, it stays so."""
    route = pilot.navigation
    if route.angle_when_done >= 0:
        return True
    slack = _NEAR_RETURN_HEIGHT if item.returning else _SLOPE_SLACK
    at_height = abs(route.goal.height - pilot.measured.height) < slack
    done = (
        route.circling
        and route.circled_seconds >= item.seconds
        and abs(route.circled_angle) >= 2 * math.pi * item.turns
        and (at_height or not item.until_height)
    )
    if done:
        route.angle_when_done = abs(route.circled_angle)
    return done


@kernel
def exit_tolerance(pilot: Navigator) -> float:
    """How well a loiter must line up before it is left, rad: 10°, and 10° more for each lap."""
    route = pilot.navigation
    laps = max((abs(route.circled_angle) - route.angle_when_done) // (2 * math.pi), 0.0)
    return 10 * RADIANS * (1 + laps)


@kernel
def loiter_circle(settings: Settings, item: Item) -> tuple[float, float]:
    """The radius (m, at sea level) and the direction (+1 is clockwise)."""
    radius = item.radius if item.radius > 0 else abs(settings.wp_loiter_rad)
    direction = item.direction or math.copysign(1.0, settings.wp_loiter_rad)
    return radius, direction


@kernel
def leaves_at_once(mission: list[Item], item: Item) -> bool:
    """Whether the loiter has nothing to line up with."""
    return item.returning or item.next == NO_ITEM or math.isnan(mission[item.next].north)


@kernel
def inward_exit_error(pilot: Navigator, item: Item, following: Item) -> float:
    """How far round the circle (rad) it is from where it turns in for a point inside.

    No tangent leads to such a point. NaN for one that is not inside.
    """
    centre = pilot.navigation.goal
    place = pilot.measured
    radius, direction = loiter_circle(pilot.settings, item)
    radius *= pilot.air.true_over_equivalent**2
    north = following.north - centre.north
    east = following.east - centre.east
    from_centre = length_of(north, east)
    if from_centre >= radius:
        return math.nan
    if from_centre < 0.1:
        return 0.0
    past = angle_between(north, east, place.north - centre.north, place.east - centre.east)
    error = past + 2 * direction * math.asin((radius - from_centre) / (2 * radius))
    return (error + math.pi) % (2 * math.pi) - math.pi  # within ±π


@kernel
def follow_item(pilot: Navigator, item: Item, circle_within: float) -> float:
    """The lateral acceleration. A loiter is a leg until within `circle_within` radii."""
    route = pilot.navigation
    radius, direction = loiter_circle(pilot.settings, item)
    if item.kind == LOITER and (
        route.circling or distance(pilot.measured, route.goal) <= circle_within * radius
    ):
        return follow_circle(pilot, pilot.air.true_over_equivalent**2 * radius, direction)
    return follow_leg(pilot)


@kernel
def slope_height(pilot: Navigator) -> float:
    """The height to aim for on the leg's slope, m. A climb that is overshot is drawn again."""
    route = pilot.navigation
    height = pilot.measured.height
    start = route.start.height
    goal = route.goal.height
    remaining = 1 - route.progress
    if route.circling or remaining <= 0:
        return goal
    target = clip(goal - route.height_offset * remaining, min(start, goal), max(start, goal))
    if route.height_offset > 0 and height > target + _SLOPE_SLACK:
        route.height_offset = (goal - height) / remaining
    return target


@kernel
def make_late_changes(pilot: Navigator, item: Item) -> None:
    """Make an item's changes of speed once their wait is over. Call it once in each slow step.

    Changes that still wait when the item ends are dropped.
    """
    route = pilot.navigation
    route.item_seconds += SLOW_DT
    near = item.wait_distance == 0 or distance(pilot.measured, route.goal) <= item.wait_distance
    if near and route.item_seconds >= item.wait_seconds:
        route.airspeed = item.late_airspeed or route.airspeed
        route.min_ground_speed = item.late_min_ground_speed or route.min_ground_speed
        pilot.settings.trim_throttle = item.late_throttle or pilot.settings.trim_throttle


@kernel
def target_airspeed(pilot: Navigator) -> float:
    """The equivalent airspeed to fly, m/s: the mission's, or more to keep up its ground speed."""
    settings = pilot.settings
    route = pilot.navigation
    allowed = settings.airspeed_min <= route.airspeed <= settings.airspeed_max
    target = route.airspeed if allowed else settings.airspeed_cruise
    if route.min_ground_speed > 0:
        shortfall = route.min_ground_speed - ground_speed(pilot.measured)
        target = max(target, pilot.air.airspeed + shortfall)
    return clip(target, settings.airspeed_min, settings.airspeed_max)
