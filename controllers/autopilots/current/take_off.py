"""The take-off item: its heading, its limits on roll and pitch, and its end."""

from ....kernels.compiling import kernel
from ....kernels.maths import RADIANS, angle_of, clip
from ..guidance import ground_speed, hold_heading
from ..state import SLOW_DT, Item
from .state import CurrentNavigator

_SPEED_FOR_A_COURSE = 5.0  # m/s over the ground
_LOWEST_LEVEL_OFF = 10.0  # m


@kernel
def _least_pitch(pilot: CurrentNavigator, item: Item) -> float:
    """The item's pitch, which fades over the last seconds of the climb."""
    route = pilot.navigation
    height = pilot.measured.height
    remaining = route.goal.height - height
    if route.level_off_height > 0:
        route.level_off_seconds += SLOW_DT
        return item.pitch * RADIANS * min(remaining / route.level_off_height, 1.0)
    if height >= _LOWEST_LEVEL_OFF and 0 < remaining < -pilot.settings.tkoff_plim_sec * route.sink:
        route.level_off_height = remaining
    return item.pitch * RADIANS


@kernel
def fly_take_off(pilot: CurrentNavigator, item: Item) -> None:
    """Set a take-off's lateral acceleration, and its limits of roll and pitch."""
    settings = pilot.settings
    route = pilot.navigation
    measured = pilot.measured
    demands = pilot.demands
    if not route.has_course and ground_speed(measured) > _SPEED_FOR_A_COURSE:
        route.has_course = True
        route.runway_heading = angle_of(measured.east_speed, measured.north_speed)
    demands.acceleration = hold_heading(pilot) if route.has_course else 0.0
    free_above = min(3 * settings.tkoff_lvl_alt, settings.tkoff_alt)
    band = max(free_above - settings.tkoff_lvl_alt, 1e-3)
    clearance = (measured.height - settings.tkoff_lvl_alt) / band
    extra_roll = clip(clearance, 0.0, 1.0) * (settings.roll_limit_deg - settings.level_roll_limit)
    demands.roll_limit = settings.level_roll_limit + extra_roll
    demands.take_off_pitch = _least_pitch(pilot, item)
    demands.pitch_min = demands.take_off_pitch
    demands.pitch_max = max(demands.pitch_max, demands.pitch_min)


@kernel
def take_off_finished(pilot: CurrentNavigator) -> bool:
    """Whether the height is reached, or levelling off has taken TKOFF_PLIM_SEC."""
    route = pilot.navigation
    levelled = route.level_off_seconds > pilot.settings.tkoff_plim_sec + SLOW_DT / 2
    return levelled or pilot.measured.height >= route.goal.height
