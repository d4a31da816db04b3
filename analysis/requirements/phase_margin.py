"""The phase margin of PID on a linear system with one input."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from ...errors import GaingymError, Interval
from ...kernels.records import Array
from ...sim.batch import Contender, fixed_gains
from ...sim.task import Task
from ..flights import Flights
from .base import EXACT_AIM, FAILED, Figure, Finding

_USUAL = 45.0  # degrees


def _degrees(task: Task, contender: Contender) -> float:
    """The contender's phase margin. A policy's is that of the gains at its zero action."""
    bode = task.bode(fixed_gains(task, contender))
    assert bode
    return bode.margins.phase


class PhaseMargin(Figure):
    """The least phase margin, in degrees. It is computed, and needs no episodes."""

    kind = "phase_margin"
    fault = "has too little phase margin"
    gives_way = True
    aim = EXACT_AIM

    @classmethod
    def for_task(cls, task: Task, asked: Mapping[str, object]) -> Sequence[Self]:
        if task.bode(task.base_pid):
            return [cls().at(Interval(0, 180).check(cls.kind, asked.get(cls.kind, _USUAL)))]
        if cls.kind in asked:
            raise GaingymError(
                f"phase_margin needs a plant that is given as a system with one input, which "
                f"{task.name} is not. delay_margin does the same job on any plant"
            )
        return []

    def at(self, degrees: float) -> Self:
        """This requirement with another limit. 0 asks for nothing."""
        return replace(self, limit=degrees or _USUAL, required=degrees > 0)

    def within_reach(self, start: Flights) -> Self:
        of_start = _degrees(start.task, start.contenders[0])
        return self if of_start >= self.limit else self.at(math.floor(of_start))

    def measure(self, flights: Flights) -> list[Array]:
        degrees = np.array([_degrees(flights.task, each) for each in flights.contenders])
        return [self.limit / degrees[:, None, None]]

    def words(self, value: float) -> str:
        return f"{value:g}°"

    def assess(self, flights: Flights) -> Finding:
        degrees = _degrees(flights.task, flights.contenders[0])
        shortfall = -math.log(np.clip(degrees / self.limit, 1 / FAILED, 1.0))
        return self.finding(degrees, shortfall, self.words(math.floor(degrees)))
