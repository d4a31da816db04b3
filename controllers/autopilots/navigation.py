"""Flies the mission item by item, and sets the demands for TECS and the roll loop."""

import math

from ...kernels.compiling import kernel
from ...kernels.maths import RADIANS, clip
from .guidance import (
    angle_between,
    angle_to,
    demand_roll,
    distance,
    follow_circle,
    follow_leg,
    ground_speed,
    hold_heading,
    look_ahead,
    progress_of,
)
from .settings import Settings
from .state import LAND, LOITER, NO_ITEM, TAKE_OFF, Autopilot, Item, Measurement, Point

_SMALLEST_SLOPE = 15.0  # m; a smaller change of height is demanded at once
_SLOPE_SLACK = 5.0  # m above a climbing slope at which it is drawn again
_SLOPE_EXTENSION = 500.0  # m; the glide slope is aimed this far beyond the flare point


@kernel
def copy_point(target: Point, source: Point | Measurement) -> None:
    target.north, target.east, target.height = source.north, source.east, source.height


@kernel
def pitch_limits(s: Settings) -> tuple[float, float]:
    """In radians. TECS's own limits apply where they are set and tighter."""
    lowest = max(s.tecs_pitch_min, s.ptch_lim_min_deg) if s.tecs_pitch_min else s.ptch_lim_min_deg
    highest = min(s.tecs_pitch_max, s.ptch_lim_max_deg) if s.tecs_pitch_max else s.ptch_lim_max_deg
    return lowest * RADIANS, highest * RADIANS


@kernel
def turn_after(start: Point, goal: Point, following: Item) -> float:
    turn = angle_between(
        goal.north - start.north,
        goal.east - start.east,
        following.north - goal.north,
        following.east - goal.east,
    )
    return math.pi / 2 if math.isnan(turn) else abs(turn)


@kernel
def begin_item(pilot: Autopilot, mission: list[Item], index: int) -> None:
    """The new leg starts at the old goal."""
    route, measured, item = pilot.navigation, pilot.measured, mission[index]
    route.index = index
    copy_point(route.start, route.goal)
    here = math.isnan(item.north)
    route.goal.north = measured.north if here else item.north
    route.goal.east = measured.east if here else item.east
    route.goal.height = measured.height if math.isnan(item.height) else item.height
    if progress_of(route.start, route.goal, measured) >= 1:
        copy_point(route.start, measured)
    route.next_turn = math.pi / 2
    if item.next != NO_ITEM:
        route.next_turn = turn_after(route.start, route.goal, mission[item.next])
    route.height_offset = route.goal.height - measured.height
    if abs(route.height_offset) < _SMALLEST_SLOPE and item.kind != LAND:
        route.height_offset = 0.0
    route.progress = route.circled_seconds = route.circled_angle = 0.0
    route.circling = False
    route.angle_when_done = -1.0
    pilot.demands.taking_off, pilot.demands.landing = item.kind == TAKE_OFF, item.kind == LAND
    pilot.demands.pitch_min, pilot.demands.pitch_max = pitch_limits(pilot.settings)


@kernel
def waypoint_reached(pilot: Autopilot, item: Item) -> bool:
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
def loiter_finished(pilot: Autopilot, mission: list[Item], item: Item) -> bool:
    route = pilot.navigation
    if route.angle_when_done < 0:
        at_height = abs(route.goal.height - pilot.measured.height) < _SLOPE_SLACK
        if not (
            route.circling
            and route.circled_seconds >= item.seconds
            and abs(route.circled_angle) >= 2 * math.pi * item.turns
            and (at_height or not item.until_height)
        ):
            return False
        route.angle_when_done = abs(route.circled_angle)
    if item.next == NO_ITEM or math.isnan(mission[item.next].north):
        return True
    following = mission[item.next]
    laps = max((abs(route.circled_angle) - route.angle_when_done) // (2 * math.pi), 0.0)
    return abs(angle_to(pilot.measured, following.north, following.east)) <= 10 * RADIANS * (
        1 + laps
    )


@kernel
def item_finished(pilot: Autopilot, mission: list[Item], item: Item) -> bool:
    if item.kind == TAKE_OFF:
        return pilot.measured.height >= pilot.navigation.goal.height
    if item.kind == LOITER:
        return loiter_finished(pilot, mission, item)
    return item.kind != LAND and waypoint_reached(pilot, item)


@kernel
def slope_height(pilot: Autopilot) -> float:
    route, height = pilot.navigation, pilot.measured.height
    start, goal, remaining = route.start.height, route.goal.height, 1 - route.progress
    if route.circling or remaining <= 0:
        return goal
    target = clip(goal - route.height_offset * remaining, min(start, goal), max(start, goal))
    if route.height_offset > 0 and height > target + _SLOPE_SLACK:
        route.height_offset = (goal - height) / remaining
    return target


@kernel
def fly_take_off(pilot: Autopilot, item: Item) -> tuple[float, float]:
    """Like the other `fly_` functions, returns a lateral acceleration and a roll limit."""
    s, route, measured, demands = pilot.settings, pilot.navigation, pilot.measured, pilot.demands
    remaining = route.goal.height - measured.height
    if route.level_off_height == 0 and measured.height >= 10 and remaining < 2 * measured.climb:
        route.level_off_height = remaining
    demands.height = route.goal.height
    demands.pitch_min = item.pitch * RADIANS
    if route.level_off_height > 0:
        demands.pitch_min *= min(remaining / route.level_off_height, 1.0)
    demands.pitch_max = max(pitch_limits(s)[1], demands.pitch_min)
    clearance = clip((measured.height - 5) / 10, 0.0, 1.0)
    roll_limit = s.level_roll_limit + clearance * (s.roll_limit_deg - s.level_roll_limit)
    return hold_heading(pilot), roll_limit


@kernel
def fly_leg_or_loiter(pilot: Autopilot, item: Item) -> tuple[float, float]:
    s, route = pilot.settings, pilot.navigation
    radius = item.radius if item.radius > 0 else max(abs(s.wp_loiter_rad), 1.0)
    if item.kind == LOITER and (
        route.circling or distance(pilot.measured, route.goal) <= 3 * radius
    ):
        direction = item.direction if item.direction else math.copysign(1.0, s.wp_loiter_rad)
        acceleration = follow_circle(pilot, pilot.air.true_over_equivalent**2 * radius, direction)
    else:
        acceleration = follow_leg(pilot)
    pilot.demands.height = slope_height(pilot)
    return acceleration, s.roll_limit_deg


@kernel
def glide_slope_height(pilot: Autopilot) -> float:
    s, route = pilot.settings, pilot.navigation
    length, speed = max(distance(route.start, route.goal), 1.0), ground_speed(pilot.measured)
    drop = route.start.height - route.goal.height
    aim = min(s.land_flare_sec * drop * speed / length, 2 * s.land_flare_alt)
    flare_distance = min(speed * aim / s.tecs_land_sink, length / 2)
    end_height = route.goal.height + aim - _SLOPE_EXTENSION * (drop - aim) / length
    fraction = route.progress * length / (length - flare_distance + _SLOPE_EXTENSION)
    return route.start.height + clip(fraction, 0.0, 1.0) * (end_height - route.start.height)


@kernel
def update_landing_stage(pilot: Autopilot) -> None:
    s, route, height = pilot.settings, pilot.navigation, pilot.measured.height
    on_track = abs(route.cross_track) < 5 and route.progress >= 0
    descending = height < route.start.height and route.progress > 0.15
    lined_up = abs(route.aim_error) < 10 * RADIANS
    route.on_approach |= (lined_up and (on_track or descending)) or route.progress > 0.5
    imminent = height <= -s.land_flare_sec * pilot.measured.climb and route.progress > 0.5
    low = route.on_approach and (height <= s.land_flare_alt or imminent)
    route.flaring |= low or route.progress >= 1


@kernel
def fly_landing(pilot: Autopilot) -> tuple[float, float]:
    s, route, demands, sink = pilot.settings, pilot.navigation, pilot.demands, -pilot.measured.climb
    acceleration = follow_leg(pilot)
    update_landing_stage(pilot)
    demands.height = glide_slope_height(pilot) if route.on_approach else slope_height(pilot)
    flare_pitch = s.land_pitch_deg * RADIANS
    if route.flaring:
        demands.pitch_min = flare_pitch
        if s.tecs_land_pmax:
            demands.pitch_max = s.tecs_land_pmax * RADIANS
    elif route.on_approach and sink > s.tecs_land_sink:
        to_flare = pilot.measured.height / sink - s.land_flare_sec
        blend = clip(to_flare / (2 * s.tecs_land_tconst), 0.0, 1.0)
        # The limit only rises: letting it fall again makes pitch oscillate and the flare early.
        blended = flare_pitch + blend * (pitch_limits(s)[0] - flare_pitch)
        demands.pitch_min = max(demands.pitch_min, blended)
    demands.pitch_max = max(demands.pitch_max, demands.pitch_min)
    return acceleration, s.level_roll_limit if route.flaring else s.roll_limit_deg


@kernel
def target_airspeed(pilot: Autopilot, item: Item) -> float:
    s = pilot.settings
    # ArduPlane ignores a change to a speed outside its limits.
    target = (
        item.airspeed if s.airspeed_min <= item.airspeed <= s.airspeed_max else s.airspeed_cruise
    )
    if item.min_ground_speed > 0:
        target = max(
            target, pilot.air.airspeed + item.min_ground_speed - ground_speed(pilot.measured)
        )
    return clip(target, s.airspeed_min, s.airspeed_max)


@kernel
def navigate(pilot: Autopilot, mission: list[Item]) -> None:
    """At most one item ends per call, so no mission can make this hang."""
    route, item = pilot.navigation, mission[pilot.navigation.index]
    route.progress = progress_of(route.start, route.goal, pilot.measured)
    if item_finished(pilot, mission, item):
        if item.next == NO_ITEM:
            route.finished = True
            return
        route.aim_straight = item.kind == TAKE_OFF
        if item.kind == TAKE_OFF or item.tangent_exit:
            route.goal.north, route.goal.east = pilot.measured.north, pilot.measured.east
        begin_item(pilot, mission, item.next)
        item = mission[route.index]
        route.progress = progress_of(route.start, route.goal, pilot.measured)
    if item.kind == TAKE_OFF:
        acceleration, roll_limit = fly_take_off(pilot, item)
    elif item.kind == LAND:
        acceleration, roll_limit = fly_landing(pilot)
    else:
        acceleration, roll_limit = fly_leg_or_loiter(pilot, item)
    demand_roll(pilot, acceleration, roll_limit)
    pilot.demands.airspeed = target_airspeed(pilot, item)
