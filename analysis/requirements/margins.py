"""The delay and gain margins of any gains or policy, found by experiment."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ...errors import Interval
from ...kernels.records import Array
from ...sim.results import Results
from ...sim.scenario import Case, span
from ...sim.task import Task
from ..flights import Flights
from .base import Figure, Finding
from .shaking import instability, shaking

_DOUBLINGS_EACH_WAY = 10  # from the limit, over which a margin is sought
_LEAST_SHARE = 1e-3  # of the limit; it keeps the shortfall finite with no margin at all


def seconds(value: float) -> str:
    """A time as text, in ms if it is short."""
    if value < 0.9995:  # any more would round to 1e+03 ms
        return f"{1000 * value:.3g} ms"
    return f"{value:.3g} s"


def longest_extra_delay(task: Task) -> float:
    """The most delay that can be added to every scenario, s."""
    return task.longest_delay - span(task.scenario["delay"]).high


class Margin(Figure):
    """A stress that must shake few scenarios at each end of the load. Its limit is that stress."""

    tolerated = 0.2
    gives_way = True
    none: ClassVar[float] = 1.0  # the level that is no stress
    steps_per_doubling = 16  # so a margin is at most 4.4 % too small
    # A margin is measured to about a tenth. Without leeway, gains as good as the start's would
    # miss the start's own margin half of the time.
    share_kept = 0.9

    @classmethod
    @abstractmethod
    def usual(cls, task: Task) -> Self:
        """The margin that a task requires unless the user asks for another."""

    @classmethod
    @abstractmethod
    def harshest(cls, task: Task) -> float:
        """The greatest stress that is tried."""

    @abstractmethod
    def stressed(self, case: Case) -> Case:
        """The scenario with the limit's stress added."""

    @classmethod
    def for_task(cls, task: Task, asked: Mapping[str, object]) -> Sequence[Self]:
        if cls.kind not in asked:
            return [cls.usual(task)]
        low, high = sorted((cls.none, cls.harshest(task)))
        limit = Interval(low, high).check(cls.kind, asked[cls.kind])
        return [cls.usual(task).at(limit)]

    def at(self, level: float) -> Self:
        """This margin with another limit. One that is no stress asks for nothing."""
        if level == self.none:
            return replace(self, required=False)
        return replace(self, limit=level, required=True)

    def eased(self, share: float) -> Self:
        return self.at(self.none + share * (self.limit - self.none))

    def for_steering(self, flights: Flights) -> Flights:
        held = tuple(flights.task.steering_keys.items())
        ends = [[case._replace(fixed=case.fixed + held) for case in end] for end in flights.ends]
        return replace(flights, ends=ends)

    def within_reach(self, start: Flights) -> Self:
        if self.is_met(start):
            return self
        kept = self.none + self.share_kept * (self.reached(start) - self.none)
        return self.at(float(f"{kept:.3g}"))

    def shaking(self, task: Task, stressed: Results, calm: Results) -> Array:
        return shaking(task, stressed, calm)

    def measure(self, flights: Flights) -> list[Array]:
        calm = flights.fly_groups(flights.ends)
        stressed = flights.fly_groups([list(map(self.stressed, end)) for end in flights.ends])
        return [self.shaking(flights.task, *pair) for pair in zip(stressed, calm, strict=True)]

    def _levels(self, task: Task) -> tuple[list[float], int]:
        """Levels from no stress to the harshest, and the place of the limit among them."""
        harshest = self.harshest(task)
        step = 2 ** math.copysign(1 / self.steps_per_doubling, harshest - self.none)
        steps = _DOUBLINGS_EACH_WAY * self.steps_per_doubling
        grid = [float(f"{self.limit * step**power:.4g}") for power in range(-steps, steps)]
        grid[steps] = self.limit  # unrounded
        low, high = sorted((self.none, harshest))
        levels = [self.none, *(level for level in grid if low < level < high), harshest]
        if self.limit in levels:
            return levels, levels.index(self.limit)
        return levels, levels.index(harshest)

    def reached(self, flights: Flights) -> float:
        """The greatest stress that the one contender takes.

        It strides away from the limit until it has a bracket, and then bisects that.
        """
        levels, place = self._levels(flights.task)
        record = _StressRecord(self, flights)
        holding = 0
        failing = len(levels)
        stride = self.steps_per_doubling // 2
        while failing - holding > 1:
            if record.holds(levels[place]):
                holding = place
                place = min(place + stride, failing - 1)
            else:
                failing = place
                place = max(place - stride, holding + 1)
            if holding > 0 and failing < len(levels):
                place = (holding + failing) // 2
            stride *= 2
        return levels[holding]

    def is_met(self, flights: Flights, strict: bool = False) -> bool:
        """Whether its score is at most 1, found without flying more than it takes to tell."""
        return _StressRecord(self, flights).holds(self.limit, strict)

    def words(self, level: float) -> str:
        return f"{level:.3g}"

    def assess(self, flights: Flights) -> Finding:
        reached = self.reached(flights)
        taken = (reached - self.none) / (self.limit - self.none)
        shortfall = -math.log(np.clip(taken, _LEAST_SHARE, 1.0))
        seen = self.words(reached)
        if reached == self.harshest(flights.task):
            seen += " or better"
        return self.finding(reached, shortfall, seen)


class _StressRecord:
    """A record of the stresses that each scenario has borne, and of those that shook it.

    It spares flights, by taking a scenario that one stress shakes as shaken by any greater one.
    """

    def __init__(self, margin: Margin, flights: Flights) -> None:
        self._margin = margin
        self._flights = flights
        self._cases = [case for end in flights.ends for case in end]
        shape = (len(flights.ends), len(flights.ends[0]))
        # Both hold distances from no stress.
        self._most_borne = np.zeros(shape)
        self._least_shaking = np.full(shape, np.inf)

    def _fly(self, level: float, indices: Sequence[int]) -> None:
        """Fly these scenarios at this level, and note which are shaken."""
        some = replace(self._flights, ends=[[self._cases[index] for index in indices]])
        (shares,) = self._margin.at(level).shares(some)
        stress = abs(level - self._margin.none)
        for index, share in zip(indices, shares[0].max(axis=-1), strict=True):
            if share > 1:
                self._least_shaking.flat[index] = stress
            else:
                self._most_borne.flat[index] = stress

    def holds(self, level: float, strict: bool = False) -> bool:
        """Whether few enough scenarios are shaken at each end."""
        allowed = self._margin.allowed_past(self._most_borne.shape[1], strict)
        stress = abs(level - self._margin.none)
        while True:
            shaken = self._least_shaking <= stress
            unknown = ~shaken & (self._most_borne < stress)
            if shaken.sum(axis=1).max() > allowed:
                return False
            undecided = (shaken | unknown).sum(axis=1, keepdims=True) > allowed
            if not undecided.any():
                return True
            # Barely more than it would take to fail, since that may settle it.
            next_few = unknown.cumsum(axis=1) <= allowed + 2
            self._fly(level, np.flatnonzero(unknown & undecided & next_few).tolist())


class DelayMargin(Margin):
    """Extra seconds from command to actuator."""

    kind = "delay_margin"
    fault = "has too little delay margin"
    none = 0.0

    @classmethod
    def usual(cls, task: Task) -> Self:
        return cls(task.delay_margin).at(min(task.delay_margin, cls.harshest(task)))

    @classmethod
    def harshest(cls, task: Task) -> float:
        return longest_extra_delay(task)

    def stressed(self, case: Case) -> Case:
        return case._replace(extra_delay=self.limit)

    def words(self, level: float) -> str:
        return seconds(level)


class GainMargin(Margin):
    """A factor on what the actuators deliver."""

    kind = "gain_margin"
    fault = "has too little gain margin"

    @classmethod
    def usual(cls, task: Task) -> Self:
        return cls(2.0)  # 6 dB

    @classmethod
    def harshest(cls, task: Task) -> float:
        return 32.0

    def stressed(self, case: Case) -> Case:
        return case._replace(gain_factor=self.limit)


class GainMarginDown(Margin):
    """The share to which the command may shrink before it meets the limits."""

    kind = "gain_margin_down"
    fault = "has too little gain margin downwards"

    @classmethod
    def usual(cls, task: Task) -> Self:
        return cls(0.5, required=False)

    @classmethod
    def harshest(cls, task: Task) -> float:
        return 1 / 32

    def eased(self, share: float) -> Self:
        """This margin eased by a power, so that no share takes the command to zero."""
        return self.at(self.limit**share)

    def stressed(self, case: Case) -> Case:
        return case._replace(command_factor=self.limit)

    def shaking(self, task: Task, stressed: Results, calm: Results) -> Array:
        """Instability alone, since a weaker controller is bound to have larger errors."""
        delivered = stressed._replace(stretch_swings=self.limit * stressed.stretch_swings)
        return np.maximum(instability(task, delivered), instability(task, calm))
