"""Lets a sampler see the margins and the checks, as a penalty on a few stressed episodes."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.checks import CRITERIA, drift, measure
from ...analysis.margins import SHAKEN_SHARE
from ...analysis.stress import FAILED, NO_STRESS, Margins, StressTest, at_load_ends
from ...controllers.gains import Gains
from ...kernels.records import Array
from ...sim.batch import Evaluator
from ...sim.scenario import Case, span
from ...sim.task import Task

_SCENARIOS = 3  # at each end of the load
_EDGE_SCENARIOS = 12
# Of the shaking, or of a check's limit: under 1, as so few scenarios must stand for all others.
_ALLOWED = 0.92
_LEEWAY = 1.1  # on what the start itself shows in a check
_RESOLUTION = 1.02  # of the stress that the start can bear
_LEAST_STRESS = 0.01  # of the required one
_LEAST = 0.003  # this and the next are shares of the start's cost
_SLOPE = 0.15  # per e-fold of excess
_PROBED = [name for name in CRITERIA if name != "landing"]  # a few landings show mostly luck


class Charge(NamedTuple):
    penalty: float  # in units of cost
    violates: bool  # it misses a margin, or a check that the start passes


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


def _bearable(own: StressTest, required: Margins) -> list[tuple[int, tuple[str, float]]]:
    """For each case and kind, the required stress; or the most that the start can bear."""
    return [
        (index, (kind, level))
        for index in np.flatnonzero(~own.calm.failed).tolist()
        for kind, top in required.asked().items()
        if (level := _most_borne(own, index, kind, top)) > getattr(NO_STRESS, kind)
    ]


class _Edge:
    """Where the start is at the end of a margin, shaking is down to chance, so it is counted."""

    def __init__(
        self,
        task: Task,
        start: Gains,
        stress: tuple[str, float],
        seeds: Sequence[int],
        evaluate: Evaluator,
    ) -> None:
        self._task, self._stress, self._evaluate = task, stress, evaluate
        cases = at_load_ends(task, seeds)
        ends = [cases[first : first + len(seeds)] for first in range(0, len(cases), len(seeds))]
        own = [self._shaking(start, end) for end in ends]
        worse = int(np.argmax([shaking.mean() for shaking in own]))
        self._cases = ends[worse]
        self._allowed = max(int((own[worse] > 1).sum()), int(SHAKEN_SHARE * len(seeds)))

    def _shaking(self, gains: Gains, cases: Sequence[Case]) -> Array:
        test = StressTest(self._task, gains, cases, self._evaluate)
        return test.shaking(range(len(cases)), [self._stress] * len(cases))

    def excess(self, gains: Gains) -> float:
        shaken = int((self._shaking(gains, self._cases) > 1).sum())
        return max(shaken - self._allowed, 0) / len(self._cases)


class Penalty:
    """The start violates nothing: its own limits soften any stress or check that it cannot take.

    Args:
        to_keep: the checks that the start passes.
        to_mend: checks that it fails. They cost a penalty too, the start's included.
        at_edge: the kinds of stress to count on more `seeds`, as the start only just takes them.
    """

    def __init__(
        self,
        task: Task,
        start: Gains,
        required: Margins,
        to_keep: Collection[str],
        seeds: Sequence[int],
        evaluate: Evaluator,
        to_mend: Collection[str] = (),
        at_edge: Collection[str] = (),
    ) -> None:
        self._task, self._seeds, self._evaluate = task, seeds[:_SCENARIOS], evaluate
        worst = {key: span(task.scenario[key])[1] for key in ("delay", "actuator_gain")}
        self._stages = [at_load_ends(task, [seed], **worst) for seed in self._seeds]
        self._to_keep, self._to_mend = ([n for n in _PROBED if n in c] for c in (to_keep, to_mend))
        own = [StressTest(task, start, cases, evaluate) for cases in self._stages]
        self._unit = float(np.median([test.calm.cost for test in own]))
        self._stresses = [_bearable(test, required) for test in own]
        self._limits = [np.maximum(_LEEWAY * self._kept(test), _ALLOWED) for test in own]
        edges = (stress for stress in required.asked().items() if stress[0] in at_edge)
        self._edges = [
            _Edge(task, start, stress, seeds[:_EDGE_SCENARIOS], evaluate) for stress in edges
        ]
        self._drift_limits = None
        if "drift" in to_keep:
            self._drift_limits = np.maximum(_LEEWAY * self._drift(start), _ALLOWED)

    @property
    def mends(self) -> bool:
        return bool(self._to_mend)

    def _measures(self, test: StressTest, names: Sequence[str]) -> list[Array]:
        return [measure(name, self._task, test.calm).max(axis=1) for name in names]

    def _kept(self, test: StressTest) -> Array:
        return np.array([*self._measures(test, self._to_keep), FAILED * test.calm.failed])

    def _drift(self, gains: Gains) -> Array:
        return drift(self._task, gains, self._seeds[:1], self._evaluate)

    def __call__(self, gains: Gains) -> Charge:
        """It stops at the first scenario that the gains cannot take."""
        violation = unmended = 0.0
        for cases, stresses, limits in zip(self._stages, self._stresses, self._limits, strict=True):
            test = StressTest(self._task, gains, cases, self._evaluate)
            shaking = test.shaking([index for index, _ in stresses], [each for _, each in stresses])
            violation = _excess(shaking, _ALLOWED) + _excess(self._kept(test), limits)
            unmended = max(
                unmended, _excess(np.array(self._measures(test, self._to_mend)), _ALLOWED)
            )
            if violation:
                break
        for edge in self._edges:
            violation = violation or edge.excess(gains)
        if not violation and self._drift_limits is not None:
            violation = _excess(self._drift(gains), self._drift_limits)
        shares = (_LEAST + _SLOPE * excess for excess in (violation, unmended) if excess)
        return Charge(self._unit * sum(shares), bool(violation))
