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
from .linear_loop import LinearModel, linearised

_FREQUENCY_STEP = 1.25
# λ1 as a share of the frequency, and λ2 as a share of λ1².
_SHAPES = [(3 / 1.6**k, integral) for k in range(10) for integral in (1 / 3, 1 / 12)]
_SIZES = (1.0, 0.3)  # of the Λ that makes the loop gain 1 at the frequency
# A factor on the gain (and its root, downwards), and a delay in units of the lag plus one step.
# The second is tried only if no gains bear the first.
_STRESSES = ((2.5, 1.3), (1.2, 0.2))
_PASSING_GROWTH = 1.5  # 1/s; how fast a mode may grow at a point that the plant only passes
_WORTH_HAVING = 0.7  # of the error without a controller
_MOST_NOISE = 0.02  # of the actuators' room: the deviation that a filtered rate may cause


class OperatingPoint(NamedTuple):
    """Where a plant is linearised."""

    state: Array
    force: Array
    payload: float


def _candidates(
    plant: Plant, models: Sequence[LinearModel], duration: float, error: Array, dead_time: float
) -> Iterator[Pid]:
    """The gains to try, but none whose answer to `error` alone is past the actuators' limits."""
    frequency = 1 / (plant.lateness + dead_time / 2)
    room = (plant.highest - plant.lowest) / 2
    rate_noise = np.zeros(plant.count)
    if plant.rate_filter is not None:
        rate_noise = plant.position_noise / (plant.rate_filter + plant.dt)
    while frequency > 1 / duration:
        rates = [np.abs(np.diag(model.response(frequency)[1])) for model in models]
        damping = 1 / np.maximum(np.max(rates, axis=0), 1e-30)
        for (share, integral), size in itertools.product(_SHAPES, _SIZES):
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


class _Stressed(NamedTuple):
    """One linearisation under one stress."""

    model: LinearModel
    factor: float
    delay: float


def _holds(pid: Pid, stressed: list[_Stressed], harmless: float, most: float) -> bool:
    """Whether the gains hold the plant under every stress.

    No model may grow faster than `most`, and the mean over one stress's models no faster than
    `harmless`. Both are in 1/s.
    """
    by_stress: dict[tuple[float, float], list[float]] = {}
    for place, (model, factor, delay) in enumerate(stressed):
        growth = model.growth(pid, factor)
        if growth > most:
            stressed.insert(0, stressed.pop(place))  # it will probably sink the next gains as well
            return False
        by_stress.setdefault((factor, delay), []).append(growth)
    return all(np.mean(growths) <= harmless for growths in by_stress.values())


def guess_pid(
    plant: Plant,
    points: Sequence[OperatingPoint],
    duration: float,
    error: Array,
    passing: bool = False,
    dead_time: float = 0.0,
) -> Pid | None:
    """The gains that track best among those that hold the plant at `points`; None if none do.

    If it is only `passing` through the points, it may be slightly unstable at some of them; but
    then its gains must have real margins.
    """
    models = [linearised(plant, *point) for point in points]
    slow = math.pi / duration
    if not all(np.isfinite(model.A).all() for model in models):
        return None
    models = [model.delayed(dead_time) for model in models]
    position, rate = models[0].response(slow)

    def error_left(pid: Pid) -> float:
        """The share of a slow reference that remains as error."""
        loop = (rate + position * (pid["lambda1"] + pid["lambda2"] / (1j * slow))) * pid["Lambda"]
        shares = np.abs(np.diag(np.linalg.inv(np.eye(plant.count) + loop)))
        return float(np.exp(np.log(shares).mean()))  # the geometric mean over the axes

    candidates = _candidates(plant, models, duration, error, dead_time)
    rated = [(error_left(pid), pid) for pid in candidates]
    rated.sort(key=lambda pair: pair[0])
    ranked = [pid for left, pid in rated if left < _WORTH_HAVING]
    harmless = HARMLESS_GROWTH / duration
    most = _PASSING_GROWTH if passing else harmless
    levels = _STRESSES[:1] if passing else _STRESSES
    for factor, lags in levels:
        stronger = (factor, 0.0)
        later = (1.0, lags * (plant.lag + plant.dt))
        weaker = (factor**-0.5, 0.0)
        stressed = [
            _Stressed(model.behind_all_pass(max(delay, plant.dt / 100)), gain, delay)
            for model in models
            for gain, delay in (stronger, later, weaker)
        ]
        for pid in ranked:
            if _holds(pid, stressed, harmless, most):
                return rounded(pid)
    return None
