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
from ...plants.euler_lagrange.state_space import jacobian
from .gains import Pid

_FREQUENCY_STEP = 1.25
# λ1 as a share of the frequency, and λ2 as a share of λ1².
_SHAPES = [(3 / 1.6**k, integral) for k in range(10) for integral in (1 / 3, 1 / 12)]
# A factor on the gain (and its root, downwards), and a delay in units of the lag plus one step.
# The second is tried only if no gains bear the first.
_STRESSES = ((2.5, 1.3), (1.2, 0.2))
_HARMLESS_GROWTH = 0.1  # e-folds in an episode; a mode that nothing drives may neither grow nor die
_PASSING_GROWTH = 1.5  # 1/s
_WORTH_HAVING = 0.7  # of the error without a controller


class Point(NamedTuple):
    state: Array
    force: Array
    payload: float


class _Tick(NamedTuple):
    """z → A z + B u over one control step. z is the state, the forces, q and qd."""

    A: Array
    B: Array


def _linearised(plant: Plant, point: Point) -> _Tick:
    order, n = len(point.state), plant.count

    def stepped(given: Array) -> Array:
        moved = plant.step(given[:order], given[order:], point.payload)
        return np.concatenate([moved.state, moved.q, moved.qd])

    size, forces = order + 3 * n, np.arange(order, order + n)
    step, follow = np.eye(size + n), np.eye(size + n)  # with the command as n more states
    step[np.r_[:order, order + n : size]] = np.pad(
        jacobian(stepped, np.append(point.state, point.force)), ((0, 0), (0, 3 * n))
    )
    left = math.exp(-plant.dt / plant.substeps / 2 / plant.lag) if plant.lag else 0.0
    follow[forces, forces], follow[forces, size + np.arange(n)] = left, 1 - left
    tick = np.linalg.matrix_power(follow @ step @ follow, plant.substeps)
    return _Tick(tick[:size, :size], tick[:size, size:])


def _response(tick: _Tick, frequency: float, dt: float) -> tuple[Array, Array]:
    """Of q and of qd to the commands."""
    n, turn = tick.B.shape[1], np.exp(1j * frequency * dt)
    whole = np.linalg.solve(turn * np.eye(len(tick.A)) - tick.A, tick.B)
    return whole[-2 * n : -n], whole[-n:]


def _growth(tick: _Tick, pid: Pid, dt: float, factor: float, delay: float) -> float:
    """Of the closed loop's worst mode, per second. An all-pass filter stands for the delay."""
    size, n = tick.B.shape
    q, qd, integral, waiting = (np.eye(n, size + 2 * n, size + k * n) for k in range(-2, 2))
    summed = integral + dt * q
    surface = qd + pid["lambda1"][:, None] * q + pid["lambda2"][:, None] * summed
    command, ratio = -factor * pid["Lambda"][:, None] * surface, (dt - delay) / (dt + delay)
    arriving = ratio * command + waiting
    moved = np.pad(tick.A, ((0, 0), (0, 2 * n))) + tick.B @ arriving
    closed = np.vstack([moved, summed, command - ratio * arriving])
    return math.log(np.abs(np.linalg.eigvals(closed)).max()) / dt


def _candidates(
    plant: Plant, ticks: Sequence[_Tick], duration: float, error: Array
) -> Iterator[Pid]:
    """Without those whose answer to `error` alone is past the actuators' limits."""
    frequency, room = 1 / (plant.lag + plant.dt), (plant.highest - plant.lowest) / 2
    while frequency > 1 / duration:
        rates = [np.abs(np.diag(_response(tick, frequency, plant.dt)[1])) for tick in ticks]
        damping = 1 / np.maximum(np.max(rates, axis=0), 1e-30)
        for (share, integral), size in itertools.product(_SHAPES, (1.0, 0.3)):
            lambda1 = np.full(plant.count, share * frequency)
            if (size * damping * lambda1 * error <= room).all():
                yield {
                    "Lambda": size * damping,
                    "lambda1": lambda1,
                    "lambda2": integral * lambda1**2,
                }
        frequency /= _FREQUENCY_STEP


def _rounded(pid: Pid) -> Pid:
    return {gain: np.array([float(f"{x:.3g}") for x in values]) for gain, values in pid.items()}


def _holds(
    plant: Plant, pid: Pid, trials: list[tuple[_Tick, float, float]], harmless: float, most: float
) -> bool:
    """No trial may grow faster than `most`, nor those of one stress on average than `harmless`."""
    by_stress: dict[tuple[float, float], list[float]] = {}
    for place, (tick, factor, delay) in enumerate(trials):
        growth = _growth(tick, pid, plant.dt, factor, max(delay, plant.dt / 100))
        if growth > most:
            trials.insert(0, trials.pop(place))  # it will probably sink the next gains as well
            return False
        by_stress.setdefault((factor, delay), []).append(growth)
    return all(np.mean(growths) <= harmless for growths in by_stress.values())


def guess_pid(
    plant: Plant, points: Sequence[Point], duration: float, error: Array, passing: bool = False
) -> Pid | None:
    """None if no such gains hold the plant.

    If it is only `passing` through the points, it may be slightly unstable at some of them; but
    then its gains must have real margins.
    """
    ticks, slow = [_linearised(plant, point) for point in points], math.pi / duration
    if not all(np.isfinite(tick.A).all() for tick in ticks):
        return None
    position, rate = _response(ticks[0], slow, plant.dt)

    def error_left(pid: Pid) -> float:
        """Of a slow reference."""
        loop = (rate + position * (pid["lambda1"] + pid["lambda2"] / (1j * slow))) * pid["Lambda"]
        shares = np.abs(np.diag(np.linalg.inv(np.eye(plant.count) + loop)))
        return float(np.exp(np.log(shares).mean()))

    rated = [(error_left(pid), pid) for pid in _candidates(plant, ticks, duration, error)]
    ranked = [pid for left, pid in sorted(rated, key=lambda pair: pair[0]) if left < _WORTH_HAVING]
    harmless = _HARMLESS_GROWTH / duration
    for factor, lags in _STRESSES[:-1] if passing else _STRESSES:
        stresses = ((factor, 0.0), (1.0, lags * (plant.lag + plant.dt)), (factor**-0.5, 0.0))
        trials = [(tick, gain, delay) for tick in ticks for gain, delay in stresses]
        for pid in ranked:
            if _holds(plant, pid, trials, harmless, _PASSING_GROWTH if passing else harmless):
                return _rounded(pid)
    return None
