"""What a flight is measured against: an ideal aircraft that flies the same mission beside it.

The ideal aircraft has the autopilot's guidance and mission rules, but no loops and so no gains: it
banks at once, and is always at the height and speed that the mission asks for after fixed filters.
It is kept abreast of the real one, and starts an item when that does. All that it takes from a
flight is the true position and ground velocity, the steady wind and the item being flown.
"""

import math

from ...controllers.autopilots.current.sequencing import (
    begin_item,
    fly_item,
    move_on,
    update_height_target,
)
from ...controllers.autopilots.current.state import CurrentNavigator
from ...controllers.autopilots.guidance import length_of
from ...controllers.autopilots.sequencing import copy_position
from ...controllers.autopilots.state import NO_ITEM, SLOW_DT, TAKE_OFF, Item
from ...kernels.compiling import kernel
from ...kernels.maths import GRAVITY, RADIANS, Vector, angle_of, approach, clip, limit

_ACCELERATION = 1.0  # m/s² at which the airspeed reference follows a change


class References:
    """The ideal aircraft, and the filters of its height and speed."""

    ideal: CurrentNavigator  # its `measured` holds the reference position and height
    course: float  # rad, over the ground
    north_share: float  # its cosine and sine
    east_share: float
    curvature: float  # of the track, 1/m
    airspeed: float  # m/s
    previous_target: float  # m; the height target of the last slow step
    limited_height: float  # the target, within the limits on climb and sink
    smoothed_height: float  # that, after a low-pass filter


def start_references(references: References, mission: list[Item], height: float) -> None:
    """Put the ideal aircraft over home, at the `height` of an air start or of a take-off's end."""
    ideal = references.ideal
    ideal.measured.height = height
    references.previous_target = height
    references.limited_height = height
    references.smoothed_height = height
    ideal.demands.airspeed = ideal.settings.airspeed_cruise
    references.airspeed = ideal.settings.airspeed_cruise
    copy_position(ideal.navigation.goal, ideal.measured)
    begin_item(ideal, mission, 0)


@kernel
def _set_course(references: References, course: float) -> None:
    references.course = course
    references.north_share = math.cos(course)
    references.east_share = math.sin(course)


@kernel
def _keep_abreast(references: References, position: Vector, speed: float) -> None:
    """Move along the ideal track until abreast of `position`. The track itself stays as it is."""
    place = references.ideal.measured
    north = references.north_share
    east = references.east_share
    ahead = (position[0] - place.north) * north + (position[1] - place.east) * east
    step = clip(ahead, 0.0, 3 * speed * SLOW_DT)
    _set_course(references, references.course + references.curvature * step)
    place.north += step * (north + references.north_share) / 2
    place.east += step * (east + references.east_share) / 2


@kernel
def _filter_height(references: References) -> None:
    """Limit the target's climb and sink, and then low-pass it. A landing does without that lag."""
    ideal = references.ideal
    settings = ideal.settings
    target = ideal.demands.height
    references.limited_height = clip(
        (target + references.previous_target) / 2,
        references.limited_height - settings.tecs_sink_max * SLOW_DT,
        references.limited_height + settings.tecs_clmb_max * SLOW_DT,
    )
    references.previous_target = target
    lag = references.limited_height - references.smoothed_height
    references.smoothed_height += lag * SLOW_DT / (SLOW_DT + settings.tecs_hdem_tconst)
    height = references.limited_height if ideal.demands.landing else references.smoothed_height
    ideal.measured.height = max(height, 0.0)
    ideal.measured.climb = lag / settings.tecs_hdem_tconst


@kernel
def follow_mission(
    references: References,
    mission: list[Item],
    index: int,
    position: Vector,
    velocity: Vector,
    wind: Vector,
) -> None:
    """Fly the ideal aircraft for a slow step. `index` is the real one's item; axes are earth's."""
    ideal = references.ideal
    speed = max(length_of(velocity[0], velocity[1]), 1.0)
    place = ideal.measured
    demands = ideal.demands
    # A U-turn can go either way. If the two have parted, the ideal one joins the real one again.
    together = velocity[0] * references.north_share + velocity[1] * references.east_share > 0
    if demands.taking_off or not together:
        place.north = position[0]
        place.east = position[1]
        _set_course(references, angle_of(velocity[1], velocity[0]))
    else:
        _keep_abreast(references, position, speed)
    place.north_speed = speed * references.north_share
    place.east_speed = speed * references.east_share
    place.yaw = references.course
    place.north_wind = wind[0]
    place.east_wind = wind[1]
    ideal.air.airspeed = length_of(place.north_speed - wind[0], place.east_speed - wind[1])
    fly_item(ideal, mission[ideal.navigation.index])
    most = GRAVITY * math.tan(min(demands.roll_limit, 85.0) * RADIANS)
    references.curvature = limit(demands.acceleration, most) / (speed * speed)
    if index != ideal.navigation.index:
        following = mission[ideal.navigation.index].next
        if following != NO_ITEM and following != index and mission[following].kind == TAKE_OFF:
            move_on(ideal, mission, following)  # the real one passed it within a step
        move_on(ideal, mission, index)
    _filter_height(references)
    update_height_target(ideal)
    references.airspeed = approach(references.airspeed, demands.airspeed, _ACCELERATION * SLOW_DT)


@kernel
def cross_track(references: References, position: Vector) -> float:
    """The distance from the ideal aircraft in m, positive to its left."""
    place = references.ideal.measured
    north = position[0] - place.north
    east = position[1] - place.east
    leftward = north * references.east_share - east * references.north_share
    return math.copysign(length_of(north, east), leftward)
