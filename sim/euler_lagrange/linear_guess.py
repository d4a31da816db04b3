"""First PID gains for a plant that steps itself, from its response near a few states.

The rule for M q'' = u sets each axis's loop gain to 1 at some frequency. So does this, but it tries
many frequencies, and takes the gains that track best among those that stay stable under stress.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant
from .bode import HARMLESS_GROWTH
from .gains import Pid, rounded
from .linear_loop import Tick, linearised

_FREQUENCY_STEP = 1.25
# λ1 as a share of the frequency, and λ2 as a share of λ1².
_SHAPES = [(3 / 1.6**k, integral) for k in range(10) for integral in (1 / 3, 1 / 12)]
# A factor on the gain (and its root, downwards), and a delay in units of the lag plus one step.
# The second is tried only if no gains bear the first.
_STRESSES = ((2.5, 1.3), (1.2, 0.2))
_PASSING_GROWTH = 1.5  # 1/s
_WORTH_HAVING = 0.7  # of the error without a controller
_MOST_NOISE = 0.02  # of the actuators' room: the deviation that a filtered rate may cause


class Point(NamedTuple):
    state: Array
    force: Array
    payload: float


def _candidates(
    plant: Plant, ticks: Sequence[Tick], duration: float, error: Array, dead_time: float
) -> Iterator[Pid]:
    """Without those whose answer to `error` alone is past the actuators' limits."""
    frequency = 1 / (plant.lateness + dead_time / 2)
    room = (plant.highest - plant.lowest) / 2
    rate_noise = np.zeros(plant.count)
    if plant.rate_filter is not None:
        rate_noise = plant.position_noise / (plant.rate_filter + plant.dt)
    while frequency > 1 / duration:
        rates = [np.abs(np.diag(tick.response(frequency)[1])) for tick in ticks]
        damping = 1 / np.maximum(np.max(rates, axis=0), 1e-30)
        for (share, integral), size in itertools.product(_SHAPES, (1.0, 0.3)):
            lambda1 = np.full(plant.count, share * frequency)
            within_limits = size * damping * lambda1 * error <= room
            quiet = size * damping * rate_noise <= _MOST_NOISE * room
            if (within_limits & quiet).all():
                yield {
                    "Lambda": size * damping,
                    "lambda1": lambda1,
                    "lambda2": integral * lambda1**2,
                }
        frequency /= _FREQUENCY_STEP


class _Trial(NamedTuple):
    """One linearisation under one stress."""

    tick: Tick
    factor: float
    delay: float


def _holds(pid: Pid, trials: list[_Trial], harmless: float, most: float) -> bool:
    """No trial may grow faster than `most`, nor those of one stress on average than `harmless`."""
    by_stress: dict[tuple[float, float], list[float]] = {}
    for place, (tick, factor, delay) in enumerate(trials):
        growth = tick.growth(pid, factor)
        if growth > most:
            trials.insert(0, trials.pop(place))  # it will probably sink the next gains as well
            return False
        by_stress.setdefault((factor, delay), []).append(growth)
    return all(np.mean(growths) <= harmless for growths in by_stress.values())


def guess_pid(
    plant: Plant,
    points: Sequence[Point],
    duration: float,
    error: Array,
    passing: bool = False,
    dead_time: float = 0.0,
) -> Pid | None:
    """None if no such gains hold the plant.

    If it is only `passing` through the points, it may be slightly unstable at some of them; but
    then its gains must have real margins.
    """
    ticks, slow = [linearised(plant, *point) for point in points], math.pi / duration
    if not all(np.isfinite(tick.A).all() for tick in ticks):
        return None
    ticks = [tick.delayed(dead_time) for tick in ticks]
    position, rate = ticks[0].response(slow)

    def error_left(pid: Pid) -> float:
        """Of a slow reference."""
        loop = (rate + position * (pid["lambda1"] + pid["lambda2"] / (1j * slow))) * pid["Lambda"]
        shares = np.abs(np.diag(np.linalg.inv(np.eye(plant.count) + loop)))
        return float(np.exp(np.log(shares).mean()))

    candidates = _candidates(plant, ticks, duration, error, dead_time)
    rated = [(error_left(pid), pid) for pid in candidates]
    ranked = [pid for left, pid in sorted(rated, key=lambda pair: pair[0]) if left < _WORTH_HAVING]
    harmless = HARMLESS_GROWTH / duration
    most = _PASSING_GROWTH if passing else harmless
    for factor, lags in _STRESSES[:-1] if passing else _STRESSES:
        stresses = ((factor, 0.0), (1.0, lags * (plant.lag + plant.dt)), (factor**-0.5, 0.0))
        trials = [
            _Trial(tick.behind_all_pass(max(delay, plant.dt / 100)), gain, delay)
            for tick in ticks
            for gain, delay in stresses
        ]
        for pid in ranked:
            if _holds(pid, trials, harmless, most):
                return rounded(pid)
    return None
