"""Settles what a search or a training must meet, and chooses its result on validation scenarios."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.flights import Flights
from ..analysis.soundness import Standard, assess
from ..controllers.gains import Gains
from ..controllers.parameters import Parameter
from ..sim.batch import Contender, Evaluator
from ..sim.results import Results
from ..sim.task import Task
from .search.scoring import at_risk

_SCENARIOS_PER_END = 24
_EQUAL_SHORTFALL = 0.1  # shortfalls are logarithms, and margins are measured to about a tenth


class Choice(NamedTuple):
    """`place` is the chosen one's among the candidates. `passed_over` has each cheaper's fault."""

    place: int
    passed_over: list[str]


class Judge:
    """The requirements of one search or training, and its flights on the validation scenarios.

    Attributes:
        standard: what the result must meet.
        goals: what it steers by. An add-on cannot make up for its PID, so it is steered only
            to lose nothing of what the start has.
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
        self.moves_pid = any(parameter.group == "pid" for parameter in parameters)
        self.standard = standard
        self.goals = standard.required
        if not self.moves_pid:
            of_start = self._flights.of(start)
            self.standard = standard.for_add_on(of_start)
            goals = (each.within_reach(of_start) for each in self.standard.required)
            self.goals = [goal for goal in goals if goal.required]

    def results(self, *contenders: Contender, scenarios: int | None = None) -> list[Results]:
        """Each one's episodes on the validation scenarios, or on the first so many."""
        flown = self._flights.of(*contenders).fly(self._flights.drawn[:scenarios])
        return [flown.of(index) for index in range(len(contenders))]

    def measures(self, contender: Contender) -> dict[str, float]:
        """Its score on each requirement."""
        flights = self._flights.of(contender)
        return {each.name: float(each.score(flights)[0]) for each in self.standard.required}

    def objection(self, contender: Contender, strict: bool = False) -> str:
        return self.standard.objection(self._flights.of(contender), strict)

    def nearest_to_sound(self, candidates: Sequence[Contender]) -> list[int]:
        """The places of the sound ones; or else of those that reach as much as any does."""
        if sound := [place for place, each in enumerate(candidates) if not self.objection(each)]:
            return sound
        required = self.standard.required
        shortfalls = [assess(required, self._flights.of(each)).shortfall for each in candidates]
        return np.flatnonzero(np.array(shortfalls) <= min(shortfalls) + _EQUAL_SHORTFALL).tolist()

    def choose(self, candidates: Sequence[Contender], risk: str = "mean") -> Choice:
        """The cheapest that is sound with room to spare, so that it holds on other scenarios too.

        The first candidate is the start. Room is not worth over half of what could be saved on it.
        Without room, it is the cheapest of those that are nearest to sound.
        """
        flown = self.results(*candidates, scenarios=_SCENARIOS_PER_END if risk == "mean" else None)
        costs = np.array([at_risk(results.cost, risk) for results in flown])
        order = np.argsort(costs, kind="stable").tolist()
        ranked = [candidates[place] for place in order]
        rank = self._first_sound(ranked)
        if rank is None:
            rank = self.nearest_to_sound(ranked)[0]
        else:
            savings = costs[0] - costs[order]
            affordable = int(np.sum(savings >= savings[rank] / 2)) if savings[rank] > 0 else None
            rank = self._first_sound(ranked[:affordable], strict=True) or rank
        return Choice(order[rank], [self.objection(each, strict=True) for each in ranked[:rank]])

    def _first_sound(self, candidates: Sequence[Contender], strict: bool = False) -> int | None:
        sound = (place for place, each in enumerate(candidates) if not self.objection(each, strict))
        return next(sound, None)
