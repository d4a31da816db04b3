"""The delay and gain margins of any gains or policy, found by experiment."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import Interval
from ..sim.batch import Contender, Evaluator
from ..sim.scenario import span
from ..sim.task import Task
from .stress import NO_STRESS, Margins, StressTest, at_load_ends, load_ends

SHAKEN_SHARE = 0.2  # of the scenarios at one end of the load; any more, and the margin is used up
USUAL_GAIN_MARGIN = 2.0  # 6 dB
LARGEST_GAIN = 32.0
_STEPS_PER_DOUBLING = 16  # so a margin is at most 4.4 % too small
_FIRST_STRIDE = 8  # steps
_LEAST_DELAY = -5 * _STEPS_PER_DOUBLING  # steps from the task's usual margin


def longest_extra_delay(task: Task) -> float:
    return task.longest_delay - span(task.scenario["delay"])[1]


def wanted_margins(task: Task, delay: float | None, gain: float | None) -> Margins:
    """The user's, with the task's usual ones for None."""
    longest = longest_extra_delay(task)
    return Margins(
        min(task.delay_margin, longest)
        if delay is None
        else Interval(0, longest).check("delay_margin", delay),
        USUAL_GAIN_MARGIN if gain is None else Interval(1, LARGEST_GAIN).check("gain_margin", gain),
    )


def _levels(task: Task, kind: str) -> tuple[list[float], int]:
    """Rising from no stress at all, and the place among them of the usual margin."""
    usual, top = USUAL_GAIN_MARGIN, LARGEST_GAIN
    least = 1 - _STEPS_PER_DOUBLING
    if kind == "delay":
        usual, top, least = task.delay_margin, longest_extra_delay(task), _LEAST_DELAY
    steps = range(least, math.ceil(_STEPS_PER_DOUBLING * math.log2(max(top / usual, 1e-9))))
    levels = [float(f"{usual * 2 ** (step / _STEPS_PER_DOUBLING):.4g}") for step in steps]
    return [getattr(NO_STRESS, kind), *levels, top], min(1 - least, len(levels) + 1)


class MarginTest(StressTest):
    """On each seed's scenario at both ends of the load.

    It takes a scenario that is shaken at one level to be shaken at any higher one, and flies only
    what it needs to.
    """

    def __init__(
        self, task: Task, contender: Contender, seeds: Sequence[int], evaluate: Evaluator
    ) -> None:
        super().__init__(task, contender, at_load_ends(task, seeds), evaluate)
        self.per_end, self._shape = len(seeds), (len(load_ends(task)), len(seeds))
        # For each case, the highest level known to be safe, and the lowest known to shake it.
        self._safe = {k: np.full(self._shape, v) for k, v in NO_STRESS._asdict().items()}
        doomed = np.where(self.calm.failed, -np.inf, np.inf).reshape(self._shape)
        self._shaken = {kind: doomed.copy() for kind in Margins._fields}

    def _fly(self, kind: str, level: float, wanted: NDArray[np.bool_]) -> None:
        indices = np.flatnonzero(wanted)
        shaken = self.shaking(indices.tolist(), [(kind, level)] * len(indices)) > 1
        self._shaken[kind].flat[indices[shaken]] = level
        self._safe[kind].flat[indices[~shaken]] = level

    def holds(self, kind: str, level: float, share: float = SHAKEN_SHARE) -> bool:
        """Whether at most `share` of the scenarios are shaken, at each end."""
        allowed = math.floor(share * self.per_end + 1e-9)
        while True:
            shaken = self._shaken[kind] <= level
            unknown = ~shaken & (self._safe[kind] < level)
            if shaken.sum(axis=1).max() > allowed:
                return False
            undecided = (shaken | unknown).sum(axis=1, keepdims=True) > allowed
            if not undecided.any():
                return True
            self._fly(kind, level, unknown & undecided & (unknown.cumsum(axis=1) <= allowed + 2))

    def shaken_share(self, kind: str, level: float) -> float:
        """At the worse end."""
        self._fly(kind, level, (self._safe[kind] < level) & (self._shaken[kind] > level))
        return float((self._shaken[kind] <= level).mean(axis=1).max())

    def margin(self, kind: str) -> float:
        """The highest level that holds: strides from the usual margin, and then bisection."""
        levels, place = _levels(self.task, kind)
        low, high, stride = 0, len(levels), _FIRST_STRIDE
        while high - low > 1:
            if self.holds(kind, levels[place]):
                low = place
            else:
                high = place
            place = (low + high) // 2
            if high == len(levels):
                place = min(low + stride, high - 1)
            elif low == 0:
                place = max(high - stride, place)
            stride = min(2 * stride, _STEPS_PER_DOUBLING)
        return levels[low]

    def margins(self) -> Margins:
        return Margins(*map(self.margin, Margins._fields))

    def within_reach(self, wanted: Margins, share: float) -> Margins:
        """`wanted`; or, where this contender's own margin is smaller, `share` of that."""

        def level_of(kind: str, level: float, none: float) -> float:
            if self.holds(kind, level):
                return level
            return float(f"{none + share * (min(self.margin(kind), level) - none):.3g}")

        return Margins(*map(level_of, Margins._fields, wanted, NO_STRESS))
