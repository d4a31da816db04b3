"""The stages of a landing, and its glide slope."""

from ...kernels.compiling import kernel
from ...kernels.maths import RADIANS, clip
from .guidance import distance
from .state import Navigator

_SLOPE_EXTENSION = 500.0  # m; the glide slope is aimed this far beyond the flare point
_ON_TRACK = 5  # m to either side
_LINED_UP = 10 * RADIANS
_UNDER_WAY = 0.15  # of the landing leg
_HALFWAY = 0.5


@kernel
def update_landing_stage(pilot: Navigator, sink: float) -> None:
    """Note when the approach begins, and when the flare does. Neither is ever undone."""
    settings = pilot.settings
    route = pilot.navigation
    height = pilot.measured.height
    on_track = abs(route.cross_track) < _ON_TRACK and route.progress >= 0
    descending = height < route.start.height and route.progress > _UNDER_WAY
    lined_up = abs(route.aim_error) < _LINED_UP
    if (lined_up and (on_track or descending)) or route.progress > _HALFWAY:
        route.on_approach = True
    imminent = height <= settings.land_flare_sec * sink and route.progress > _HALFWAY
    low = route.on_approach and (height <= settings.land_flare_alt or imminent)
    if low or route.progress >= 1:
        route.flaring = True


@kernel
def approach_geometry(pilot: Navigator, speed: float) -> tuple[float, float, float]:
    """The landing leg's length and drop, and the height at which the flare is aimed, in m."""
    settings = pilot.settings
    route = pilot.navigation
    length = max(distance(route.start, route.goal), 1.0)
    drop = route.start.height - route.goal.height
    aim = min(settings.land_flare_sec * drop * speed / length, 2 * settings.land_flare_alt)
    return length, drop, aim


@kernel
def height_on_slope(
    pilot: Navigator, length: float, aim: float, flare_distance: float, slope: float
) -> float:
    """The glide slope's height at the aircraft's progress, m."""
    route = pilot.navigation
    end_height = route.goal.height + aim - _SLOPE_EXTENSION * slope
    fraction = route.progress * length / (length - flare_distance + _SLOPE_EXTENSION)
    return route.start.height + clip(fraction, 0.0, 1.0) * (end_height - route.start.height)
