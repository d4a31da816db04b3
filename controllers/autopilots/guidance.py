"""L1 lateral guidance (Park, Deyst and How, 2004). Accelerations are positive to the right."""

import math

from ...kernels.compiling import kernel
from ...kernels.maths import RADIANS, angle_of, limit
from .state import SLOW_DT, Measurement, Navigator, Position

_SIN_45 = 0.7071


@kernel
def length_of(north: float, east: float) -> float:
    return math.sqrt(north * north + east * east)


@kernel
def distance(start: Position | Measurement, end: Position | Measurement) -> float:
    return length_of(end.north - start.north, end.east - start.east)


@kernel
def ground_speed(measured: Measurement) -> float:
    return max(length_of(measured.north_speed, measured.east_speed), 1.0)


@kernel
def angle_between(north: float, east: float, to_north: float, to_east: float) -> float:
    return angle_of(north * to_east - east * to_north, north * to_north + east * to_east)


@kernel
def angle_to(measured: Measurement, north: float, east: float) -> float:
    """From the ground velocity to a point."""
    return angle_between(
        measured.north_speed, measured.east_speed, north - measured.north, east - measured.east
    )


@kernel
def look_ahead(pilot: Navigator) -> float:
    s = pilot.settings
    return s.navl1_damping * s.navl1_period * ground_speed(pilot.measured) / math.pi


@kernel
def steer(pilot: Navigator, angle: float) -> float:
    gain = (2 * pilot.settings.navl1_damping * ground_speed(pilot.measured)) ** 2 / look_ahead(
        pilot
    )
    return gain * math.sin(limit(angle, math.pi / 2))


@kernel
def progress_of(start: Position, goal: Position, place: Measurement) -> float:
    north, east = goal.north - start.north, goal.east - start.east
    squared = north * north + east * east
    if squared < 1e-6:
        return 1.0
    return ((place.north - start.north) * north + (place.east - start.east) * east) / squared


@kernel
def follow_leg(pilot: Navigator) -> float:
    route, measured = pilot.navigation, pilot.measured
    start, goal = route.start, route.goal
    length, reach = max(distance(start, goal), 1e-3), look_ahead(pilot)
    north, east = (goal.north - start.north) / length, (goal.east - start.east) / length
    route.cross_track = (measured.north - start.north) * east - (measured.east - start.east) * north
    from_start = distance(start, measured)
    if route.aim_straight:
        route.aim_error = angle_to(measured, goal.north, goal.east)
    elif from_start > reach and route.progress * length < -_SIN_45 * from_start:
        route.aim_error = angle_to(measured, start.north, start.east)
    else:
        capture = math.asin(limit(route.cross_track / reach, _SIN_45))
        if abs(capture) < 5 * RADIANS:
            growth = pilot.settings.navl1_xtrack_i * capture * SLOW_DT
            route.track_integral = limit(route.track_integral + growth, 0.1)
        to_track = angle_between(measured.north_speed, measured.east_speed, north, east)
        route.aim_error = capture + route.track_integral + to_track
    return steer(pilot, route.aim_error)


@kernel
def follow_circle(pilot: Navigator, radius: float, direction: float) -> float:
    route, measured, centre = pilot.navigation, pilot.measured, pilot.navigation.goal
    reach = distance(centre, measured)
    north, east = 1.0, 0.0
    if reach > 0.1:
        north, east = (measured.north - centre.north) / reach, (measured.east - centre.east) / reach
    outward = measured.north_speed * north + measured.east_speed * east
    tangential = direction * (measured.east_speed * north - measured.north_speed * east)
    frequency = 2 * math.pi / pilot.settings.navl1_period
    restoring = frequency * (
        frequency * (reach - radius) + 2 * pilot.settings.navl1_damping * outward
    )
    if outward > 0 and tangential < 0:
        restoring = max(restoring, 0.0)
    circle = restoring + tangential * tangential / max(radius / 2, reach)
    capture = steer(pilot, angle_to(measured, centre.north, centre.east))
    if reach > radius and direction * capture < circle:
        acceleration = capture
    else:
        route.circling = True
        acceleration = direction * circle
    if route.circling:
        route.circled_seconds += SLOW_DT
        route.circled_angle += tangential / max(reach, 1.0) * SLOW_DT
    return acceleration


@kernel
def hold_heading(pilot: Navigator) -> float:
    error = pilot.navigation.runway_heading - pilot.measured.yaw
    frequency = math.sqrt(2.0) * math.pi / pilot.settings.navl1_period
    return 2 * math.sin(error) * ground_speed(pilot.measured) * frequency


@kernel
def stall_limited(roll: float, load: float, speed_margin: float) -> float:
    """Not so much bank (rad) that the wing would stall. The margin is airspeed ÷ the lowest."""
    if speed_margin >= load:
        return roll
    safe = math.acos(1 / (speed_margin * speed_margin)) if speed_margin > 1 else 0.0
    return limit(roll, max(safe, 25 * RADIANS))
