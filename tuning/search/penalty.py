"""Lets a sampler see the margins and the checks, as a penalty on a few stressed episodes."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from ...analysis.checks import CRITERIA, drift, measure
from ...analysis.stress import NO_STRESS, Margins, StressTest, at_load_ends
from ...controllers.gains import Gains
from ...kernels.records import Array
from ...sim.batch import Evaluator
from ...sim.scenario import span
from ...sim.task import Task

_SCENARIOS = 3  # at each end of the load
# So few scenarios must stand for all others, so they are judged more strictly.
_ALLOWED = 0.92  # of the shaking, or of a check's limit
_LEEWAY = 1.1  # on what the start itself shows in a check
_RESOLUTION = 1.02  # of the stress that the start can bear
_LEAST_STRESS = 0.01  # of the required one
_LEAST = 0.003  # this and the next are shares of the start's cost
_SLOPE = 0.15  # per e-fold of excess


def _excess(values: Array, allowed: Array | float) -> float:
    return float(np.log(np.maximum(values / allowed, 1.0)).max(initial=0.0))


def _most_borne(own: StressTest, index: int, kind: str, top: float) -> float:
    """By bisection, on a logarithmic scale."""
    none = float(getattr(NO_STRESS, kind))
    least = max(none, _LEAST_STRESS * top)
    low, high, level = least, top, top
    while high > low * _RESOLUTION:
        bears = own.shaking([index], [(kind, level)])[0] <= _ALLOWED
        low, high = (level, high) if bears else (low, level)
        level = math.sqrt(low * high)
    return low if low > least else none


class Penalty:
    """It is 0 for the start, whose own limits soften any stress or check that it cannot take.

    Landings are left to the finalists, since a few of them show mostly luck.
    """

    def __init__(
        self,
        task: Task,
        start: Gains,
        required: Margins,
        checks: Collection[str],
        seeds: Sequence[int],
        evaluate: Evaluator,
    ) -> None:
        self._task, self._seeds, self._evaluate = task, seeds[:_SCENARIOS], evaluate
        worst = {key: span(task.scenario[key])[1] for key in ("delay", "actuator_gain")}
        self._stages = [at_load_ends(task, [seed], **worst) for seed in self._seeds]
        self._criteria = [name for name in CRITERIA if name in checks and name != "landing"]
        own = [StressTest(task, start, cases, evaluate) for cases in self._stages]
        self._unit = float(np.median([test.calm.cost for test in own]))
        self._stresses = [self._bearable(test, required) for test in own]
        self._limits = [np.maximum(_LEEWAY * self._measures(test), _ALLOWED) for test in own]
        self._drift = None
        if "drift" in checks:
            self._drift = np.maximum(
                _LEEWAY * drift(task, start, self._seeds[:1], evaluate), _ALLOWED
            )

    def _bearable(self, own: StressTest, required: Margins) -> list[tuple[int, tuple[str, float]]]:
        """For each case and kind, the required stress; or the most that the start can bear."""
        stresses = []
        for index in np.flatnonzero(~own.calm.failed).tolist():
            for kind, none, top in zip(Margins._fields, NO_STRESS, required, strict=True):
                if top > none and (level := _most_borne(own, index, kind, top)) > none:
                    stresses.append((index, (kind, level)))
        return stresses

    def _measures(self, test: StressTest) -> Array:
        measures = [measure(name, self._task, test.calm).max(axis=1) for name in self._criteria]
        return np.array([*measures, 10.0 * test.calm.failed])

    def _first_excess(self, gains: Gains) -> float:
        for cases, stresses, limits in zip(self._stages, self._stresses, self._limits, strict=True):
            test = StressTest(self._task, gains, cases, self._evaluate)
            shaking = test.shaking([index for index, _ in stresses], [each for _, each in stresses])
            if excess := _excess(shaking, _ALLOWED) + _excess(self._measures(test), limits):
                return excess
        if self._drift is None:
            return 0.0
        return _excess(drift(self._task, gains, self._seeds[:1], self._evaluate) / self._drift, 1.0)

    def __call__(self, gains: Gains) -> float:
        """In units of cost. It stops at the first scenario that the gains cannot take."""
        excess = self._first_excess(gains)
        return self._unit * (_LEAST + _SLOPE * excess) if excess else 0.0
