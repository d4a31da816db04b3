"""Settles what a search or a training must meet, and chooses its result on validation scenarios."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..analysis.flights import Flights
from ..analysis.requirements.base import Requirement
from ..analysis.soundness import Standard, assess
from ..controllers.gains import Gains
from ..controllers.parameters import Parameter
from ..kernels.records import Array
from ..sim.batch import Contender, Evaluator
from ..sim.results import Results
from ..sim.task import Task
from .search.scoring import at_risk

_SCENARIOS_PER_END = 24
_EQUAL_SHORTFALL = 0.1  # shortfalls are logarithms, and margins are measured to about a tenth


class Winner(NamedTuple):
    """The chosen candidate's `place`, and the fault of each cheaper one that was `passed_over`."""

    place: int
    passed_over: list[str]


class Judge:
    """The requirements of one search or training, and its flights on the validation scenarios.

    Attributes:
        standard: what the result must meet.
    """

    def __init__(
        self,
        task: Task,
        start: Gains,
        parameters: Sequence[Parameter],
        standard: Standard,
        seeds: Sequence[int],
        evaluate: Evaluator,
    ) -> None:
        self._flights = Flights.on_seeds(task, evaluate, seeds, _SCENARIOS_PER_END)
        self._of_start = self._flights.of(start)
        self.moves_pid = any(parameter.group == "pid" for parameter in parameters)
        self.standard = standard
        if not self.moves_pid:
            self.standard = standard.for_add_on(self._of_start)

    @cached_property
    def goals(self) -> list[Requirement]:
        """The requirements to steer by. An add-on need only keep what its PID reaches."""
        if self.moves_pid:
            return self.standard.required
        goals = (each.within_reach(self._of_start) for each in self.standard.required)
        return [goal for goal in goals if goal.required]

    def start_meets(self, requirement: Requirement) -> bool:
        return requirement.is_met(self._of_start, strict=True)

    def results(self, *contenders: Contender, scenarios: int | None = None) -> list[Results]:
        """Each contender's episodes on the validation scenarios, or on the first so many."""
        flown = self._flights.of(*contenders).fly(self._flights.drawn[:scenarios])
        return [flown.of(index) for index in range(len(contenders))]

    def measures(self, contender: Contender) -> dict[str, float]:
        """The contender's score on each requirement."""
        flights = self._flights.of(contender)
        return {each.name: float(each.score(flights)[0]) for each in self.standard.required}

    def objection(self, contender: Contender, strict: bool = False) -> str:
        """The contender's first fault, or "" if it is sound."""
        return self.standard.objection(self._flights.of(contender), strict)

    def nearest_to_sound(self, candidates: Sequence[Contender]) -> list[int]:
        """The places of the sound candidates; or else of those that reach as much as any does."""
        sound = [place for place, each in enumerate(candidates) if not self.objection(each)]
        if sound:
            return sound
        required = self.standard.required
        shortfalls = [assess(required, self._flights.of(each)).shortfall for each in candidates]
        return np.flatnonzero(np.array(shortfalls) <= min(shortfalls) + _EQUAL_SHORTFALL).tolist()

    def choose(self, candidates: Sequence[Contender], risk: str = "mean") -> Winner:
        """Choose the cheapest that is sound with room to spare, to hold on other scenarios too.

        The first candidate is the start. For the sake of room, it gives up at most half of what the
        cheapest sound candidate saves on the start. If none is sound, it chooses the cheapest of
        those that are nearest to sound.
        """
        scenarios = _SCENARIOS_PER_END if risk == "mean" else None  # a tail needs them all
        flown = self.results(*candidates, scenarios=scenarios)
        costs = np.array([at_risk(results.cost, risk) for results in flown])
        order = np.argsort(costs, kind="stable").tolist()
        ranked = [candidates[place] for place in order]
        rank = self._best_rank(ranked, savings=costs[0] - costs[order])
        passed_over = [self.objection(cheaper, strict=True) for cheaper in ranked[:rank]]
        return Winner(order[rank], passed_over)

    def _best_rank(self, ranked: Sequence[Contender], savings: Array) -> int:
        """The winner's place among candidates that are sorted by cost. Flights are made lazily."""
        sound = (rank for rank, each in enumerate(ranked) if not self.objection(each))
        cheapest = next(sound, None)
        if cheapest is None:
            return self.nearest_to_sound(ranked)[0]
        affordable = (savings >= savings[cheapest] / 2) | (savings[cheapest] <= 0)
        ranks = np.flatnonzero(affordable).tolist()
        with_room = (rank for rank in ranks if not self.objection(ranked[rank], strict=True))
        return int(next(with_room, cheapest))
