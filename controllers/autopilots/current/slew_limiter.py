"""Detects an oscillation in a rate loop's P + D, and turns both down. It limits no rate itself."""

import math

from ....kernels.compiling import kernel
from ..attitude import low_pass
from ..state import FAST_DT
from .state import HIGH, LOW, SlewLimiter, SlewPeak

_FILTER = 25.0  # Hz
_PEAK_HOLD = 0.3  # s
_WINDOW = 0.9  # s within which two cycles count in full
_DECAY = 1.0  # s
_LONG_AGO = 30.0  # s; by when exp(−age/_DECAY) is nothing
_PEAK_CAP = 10  # times `slew_max`; a higher peak counts as this
_STRENGTH = 1.5  # with which an excess of slew turns the gain down


def reset_limiter(limiter: SlewLimiter) -> None:
    limiter.up.event_ages[:] = _LONG_AGO
    limiter.down.event_ages[:] = _LONG_AGO
    limiter.gain = 1.0


@kernel
def _follow_peak(peak: SlewPeak, slew: float) -> None:
    """Hold the fastest slew for a while, and then let it decay."""
    peak.age += FAST_DT
    peak.event_ages[0] += FAST_DT
    peak.event_ages[1] += FAST_DT
    if slew > peak.rate:
        peak.rate = slew
        peak.age = 0.0
    elif peak.age > _PEAK_HOLD + FAST_DT / 2:
        peak.rate *= 1 - FAST_DT / _DECAY


@kernel
def update_limiter(limiter: SlewLimiter, value: float, slew_max: float) -> float:
    """The factor on P + D, given their last sum and the highest slew rate of a calm loop."""
    if slew_max == 0:
        return 1.0
    slew = low_pass(limiter.slew, (value - limiter.previous) / FAST_DT, _FILTER)
    limiter.slew = slew
    limiter.previous = value
    up = limiter.up
    down = limiter.down
    _follow_peak(up, slew)
    _follow_peak(down, -slew)
    direction = HIGH if slew > 0 else LOW
    if abs(slew) > slew_max and direction != limiter.last_event:
        ages = up.event_ages if slew > 0 else down.event_ages
        ages[1] = ages[0]
        ages[0] = 0.0
        limiter.last_event = direction
    age = max(up.event_ages[1], down.event_ages[1])
    recent = 0.0
    if age < _LONG_AGO:
        amplitude = (min(up.rate, _PEAK_CAP * slew_max) + min(down.rate, _PEAK_CAP * slew_max)) / 2
        recent = amplitude * math.exp(-max(age - _WINDOW, 0.0) / _DECAY)
    # The level rises through a lag, and falls at once.
    limiter.level = min(limiter.level + 2 * FAST_DT / _DECAY * (recent - limiter.level), recent)
    excess = limiter.level - slew_max
    limiter.gain = slew_max / (slew_max + _STRENGTH * excess) if excess > 0 else 1.0
    return limiter.gain
