"""The airspeed of an aircraft with no sensor: its speed through the wind that it has estimated.

On a straight course the firmware cannot tell the wind along it from its own speed. So the estimate
goes wrong after lift-off, and stays wrong until the first turn. The figures are from flights of the
firmware, which tests/data/arduplane/README.md describes.
"""

import math

from ....kernels.compiling import kernel
from ..guidance import ground_speed, length_of
from ..state import SLOW_DT
from .state import CurrentAutopilot

_AIRBORNE = 0.5  # m
_SURGE = 12.0  # s from lift-off, in which the estimate rises too high and falls back
# The firmware's peaks had a median of 1.3 times the truth, and reached 5.3.
_SURGE_SIZE = 0.8  # the estimate ÷ the truth at the surge's peak, times that ratio afterwards
_ONSET = 1.0  # s that the lasting error then takes to grow


@kernel
def _learn_from_turning(pilot: CurrentAutopilot) -> None:
    """Lessen the error as the course changes: by half at 33° from the first, wholly at 90°."""
    estimate = pilot.air.estimate
    measured = pilot.measured
    speed = max(ground_speed(measured), 1e-6)
    north = measured.north_speed / speed
    east = measured.east_speed / speed
    if estimate.seconds < _SURGE + _ONSET:
        estimate.first_north = north
        estimate.first_east = east
    cos_turn = max(north * estimate.first_north + east * estimate.first_east, 0.0)
    estimate.learned = max(estimate.learned, 1 - cos_turn**4)


@kernel
def _share_of_truth(pilot: CurrentAutopilot) -> float:
    """The estimate ÷ the true airspeed. The lower it will settle, the higher it first surges."""
    estimate = pilot.air.estimate
    if estimate.seconds > 0 or pilot.measured.height > _AIRBORNE:
        estimate.seconds += SLOW_DT
    if estimate.seconds < _SURGE:
        lasting = 1 + estimate.error
        peak = max(_SURGE_SIZE / lasting, lasting, 1.0)
        return 1 + (peak - 1) * math.sin(math.pi * estimate.seconds / _SURGE)
    _learn_from_turning(pilot)
    grown = min((estimate.seconds - _SURGE) / _ONSET, 1.0)
    return 1 + estimate.error * grown * (1 - estimate.learned)


@kernel
def estimated_airspeed(pilot: CurrentAutopilot) -> float:
    """The equivalent airspeed, in m/s, at a slow step. It misses the gusts."""
    measured = pilot.measured
    level = length_of(
        measured.north_speed - measured.north_wind, measured.east_speed - measured.east_wind
    )
    settled = length_of(level, measured.climb) / pilot.air.true_over_equivalent
    return settled * _share_of_truth(pilot)
