"""The airspeed of an aircraft with no sensor: its speed through the wind that it has estimated.

On a straight course the firmware cannot tell the wind along it from its own speed. So the estimate
goes wrong after take-off, and stays wrong until the first turn. The figures are from flights of
the firmware, which docs/arduplane.md describes.
"""

from ....kernels.compiling import kernel
from ..guidance import ground_speed, length_of
from ..state import SLOW_DT
from .state import Pilot

_ONSET = 4.0  # s; the time constant with which the error grows
_LEAST_GROUND_SPEED = 1.0  # m/s at which there is a course


@kernel
def _learn_from_turning(pilot: Pilot) -> None:
    """Half of the error is gone 33° from the first course, and all of it at 90°."""
    estimate, measured = pilot.air.estimate, pilot.measured
    speed = ground_speed(measured)
    if speed < _LEAST_GROUND_SPEED:
        return
    north = measured.north_speed / speed
    east = measured.east_speed / speed
    if estimate.grown == 0:
        estimate.first_north = north
        estimate.first_east = east
    cos_turn = max(north * estimate.first_north + east * estimate.first_east, 0.0)
    estimate.learned = max(estimate.learned, 1 - cos_turn**4)
    estimate.grown += SLOW_DT / _ONSET * (1 - estimate.grown)


@kernel
def estimated_airspeed(pilot: Pilot) -> float:
    """The equivalent airspeed, in m/s, at a slow step. It misses the gusts."""
    estimate, measured = pilot.air.estimate, pilot.measured
    if not pilot.demands.taking_off:
        _learn_from_turning(pilot)
    level = length_of(
        measured.north_speed - measured.north_wind, measured.east_speed - measured.east_wind
    )
    settled = length_of(level, measured.climb) / pilot.air.true_over_equivalent
    return settled * (1 + estimate.error * estimate.grown * (1 - estimate.learned))
