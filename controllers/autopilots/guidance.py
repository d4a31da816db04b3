"""L1 lateral guidance (Park, Deyst and How, 2004). Accelerations are positive to the right."""

import math

from ...kernels.compiling import kernel
from ...kernels.maths import RADIANS, angle_of, limit
from .state import SLOW_DT, Measurement, Navigator, Position

_SIN_45 = 0.7071
_NEAR_TRACK = 5 * RADIANS  # of capture angle, within which the track's integral grows
_TRACK_INTEGRAL_LIMIT = 0.1  # rad
_ALWAYS_SAFE_BANK = 25 * RADIANS


@kernel
def length_of(north: float, east: float) -> float:
    return math.sqrt(north * north + east * east)


@kernel
def distance(start: Position | Measurement, end: Position | Measurement) -> float:
    return length_of(end.north - start.north, end.east - start.east)


@kernel
def ground_speed(measured: Measurement) -> float:
    """The speed over the ground, m/s; at least 1, so that it can be divided by."""
    return max(length_of(measured.north_speed, measured.east_speed), 1.0)


@kernel
def angle_between(north: float, east: float, to_north: float, to_east: float) -> float:
    """The angle from one vector to another, rad; clockwise is positive."""
    return angle_of(north * to_east - east * to_north, north * to_north + east * to_east)


@kernel
def angle_to(measured: Measurement, north: float, east: float) -> float:
    """The angle from the ground velocity to a point, rad."""
    return angle_between(
        measured.north_speed, measured.east_speed, north - measured.north, east - measured.east
    )


@kernel
def look_ahead(pilot: Navigator) -> float:
    """The L1 distance, m."""
    settings = pilot.settings
    return settings.navl1_damping * settings.navl1_period * ground_speed(pilot.measured) / math.pi


@kernel
def steer(pilot: Navigator, angle: float) -> float:
    """The lateral acceleration that turns towards a point at this angle, m/s²."""
    speed = ground_speed(pilot.measured)
    gain = (2 * pilot.settings.navl1_damping * speed) ** 2 / look_ahead(pilot)
    return gain * math.sin(limit(angle, math.pi / 2))


@kernel
def progress_of(start: Position, goal: Position, place: Measurement) -> float:
    """How far along a leg a place is: 0 at its start and 1 at its goal."""
    north = goal.north - start.north
    east = goal.east - start.east
    squared = north * north + east * east
    if squared < 1e-6:
        return 1.0
    return ((place.north - start.north) * north + (place.east - start.east) * east) / squared


@kernel
def follow_leg(pilot: Navigator) -> float:
    """The lateral acceleration that captures the leg and tracks it."""
    route = pilot.navigation
    measured = pilot.measured
    start = route.start
    goal = route.goal
    length = max(distance(start, goal), 1e-3)
    reach = look_ahead(pilot)
    north = (goal.north - start.north) / length
    east = (goal.east - start.east) / length
    route.cross_track = (measured.north - start.north) * east - (measured.east - start.east) * north
    from_start = distance(start, measured)
    if route.aim_straight:
        route.aim_error = angle_to(measured, goal.north, goal.east)
    elif from_start > reach and route.progress * length < -_SIN_45 * from_start:  # far behind it
        route.aim_error = angle_to(measured, start.north, start.east)
    else:
        capture = math.asin(limit(route.cross_track / reach, _SIN_45))
        if abs(capture) < _NEAR_TRACK:
            growth = pilot.settings.navl1_xtrack_i * capture * SLOW_DT
            route.track_integral = limit(route.track_integral + growth, _TRACK_INTEGRAL_LIMIT)
        to_track = angle_between(measured.north_speed, measured.east_speed, north, east)
        route.aim_error = capture + route.track_integral + to_track
    return steer(pilot, route.aim_error)


@kernel
def follow_circle(pilot: Navigator, radius: float, direction: float) -> float:
    """The lateral acceleration that captures a circle round the goal and tracks it."""
    route = pilot.navigation
    measured = pilot.measured
    centre = pilot.navigation.goal
    from_centre = distance(centre, measured)
    north = 1.0  # with `east`, the unit vector from the centre to the aircraft
    east = 0.0
    if from_centre > 0.1:
        north = (measured.north - centre.north) / from_centre
        east = (measured.east - centre.east) / from_centre
    outward = measured.north_speed * north + measured.east_speed * east
    tangential = direction * (measured.east_speed * north - measured.north_speed * east)
    frequency = 2 * math.pi / pilot.settings.navl1_period
    restoring = frequency * (
        frequency * (from_centre - radius) + 2 * pilot.settings.navl1_damping * outward
    )
    if outward > 0 and tangential < 0:
        restoring = max(restoring, 0.0)
    circle = restoring + tangential * tangential / max(radius / 2, from_centre)
    capture = steer(pilot, angle_to(measured, centre.north, centre.east))
    if from_centre > radius and direction * capture < circle:
        acceleration = capture
    else:
        route.circling = True
        acceleration = direction * circle
    if route.circling:
        route.circled_seconds += SLOW_DT
        route.circled_angle += tangential / max(from_centre, 1.0) * SLOW_DT
    return acceleration


@kernel
def hold_heading(pilot: Navigator) -> float:
    """The lateral acceleration that holds the runway's heading."""
    error = pilot.navigation.runway_heading - pilot.measured.yaw
    frequency = math.sqrt(2.0) * math.pi / pilot.settings.navl1_period
    return 2 * math.sin(error) * ground_speed(pilot.measured) * frequency


@kernel
def stall_limited(roll: float, load: float, speed_margin: float) -> float:
    """The bank (rad), cut so that the wing does not stall. The margin is airspeed ÷ the lowest."""
    if speed_margin >= load:
        return roll
    safe = math.acos(1 / (speed_margin * speed_margin)) if speed_margin > 1 else 0.0
    return limit(roll, max(safe, _ALWAYS_SAFE_BANK))
