"""The landing item: its glide slope, its speed and its limits in the flare."""

import math

from ....kernels.compiling import kernel
from ....kernels.maths import RADIANS, clip
from ..guidance import ground_speed
from ..landing import approach_geometry, height_on_slope, update_landing_stage
from .state import CurrentNavigator


@kernel
def glide_slope_height(pilot: CurrentNavigator) -> float:
    s, speed = pilot.settings, ground_speed(pilot.measured)
    length, drop, aim = approach_geometry(pilot, speed)
    share = s.land_flare_aim / 100
    flare_sink = max(share * s.tecs_land_sink + (1 - share) * drop * speed / length, 0.1)
    flare_distance = min(speed * aim / flare_sink, length / 2)
    slope = (drop - aim) / (length - flare_distance)
    return height_on_slope(pilot, length, aim, flare_distance, slope)


@kernel
def approach_airspeed(pilot: CurrentNavigator) -> float:
    s, measured = pilot.settings, pilot.measured
    speed = s.tecs_land_arspd
    if speed < 0:
        speed = (s.airspeed_cruise + s.airspeed_min) / 2
    north, east = math.cos(measured.yaw), math.sin(measured.yaw)
    tailwind = measured.north_wind * north + measured.east_wind * east
    return clip(speed - s.land_wind_comp / 100 * tailwind, speed, max(s.airspeed_cruise, speed))


@kernel
def fly_landing(pilot: CurrentNavigator) -> None:
    s, route, demands = pilot.settings, pilot.navigation, pilot.demands
    update_landing_stage(pilot, route.sink)
    demands.airspeed = approach_airspeed(pilot) if route.on_approach else s.airspeed_cruise
    if route.flaring:
        demands.roll_limit = s.level_roll_limit
        if s.tecs_land_pmax:
            demands.pitch_max = s.tecs_land_pmax * RADIANS
