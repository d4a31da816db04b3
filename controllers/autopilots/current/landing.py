"""The landing item: its glide slope, its speed and its limits in the flare."""

import math

from ....kernels.compiling import kernel
from ....kernels.maths import RADIANS, clip
from ..guidance import ground_speed
from ..landing import approach_geometry, height_on_slope, update_landing_stage
from .state import CurrentNavigator


@kernel
def glide_slope_height(pilot: CurrentNavigator) -> float:
    """The height to aim for on the approach, m."""
    settings = pilot.settings
    speed = ground_speed(pilot.measured)
    length, drop, aim = approach_geometry(pilot, speed)
    share = settings.land_flare_aim / 100
    flare_sink = max(share * settings.tecs_land_sink + (1 - share) * drop * speed / length, 0.1)
    flare_distance = min(speed * aim / flare_sink, length / 2)
    slope = (drop - aim) / (length - flare_distance)
    return height_on_slope(pilot, length, aim, flare_distance, slope)


@kernel
def approach_airspeed(pilot: CurrentNavigator) -> float:
    """The airspeed of the approach, m/s, with some of a headwind added."""
    settings = pilot.settings
    measured = pilot.measured
    speed = settings.tecs_land_arspd
    if speed < 0:
        speed = (settings.airspeed_cruise + settings.airspeed_min) / 2
    north = math.cos(measured.yaw)
    east = math.sin(measured.yaw)
    tailwind = measured.north_wind * north + measured.east_wind * east
    compensated = speed - settings.land_wind_comp / 100 * tailwind
    return clip(compensated, speed, max(settings.airspeed_cruise, speed))


@kernel
def fly_landing(pilot: CurrentNavigator) -> None:
    """Set a landing's airspeed, and the flare's limits of roll and pitch."""
    settings = pilot.settings
    route = pilot.navigation
    demands = pilot.demands
    update_landing_stage(pilot, route.sink)
    demands.airspeed = approach_airspeed(pilot) if route.on_approach else settings.airspeed_cruise
    if route.flaring:
        demands.roll_limit = settings.level_roll_limit
        if settings.tecs_land_pmax:
            demands.pitch_max = settings.tecs_land_pmax * RADIANS
