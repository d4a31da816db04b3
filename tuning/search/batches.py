"""Scores batches of trials, each batch on scenarios that no earlier one has flown."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.flights import Flights, at_load, load_ends
from ...analysis.requirements.base import Requirement
from ...analysis.requirements.margins import Margin
from ...sim.batch import Evaluator
from ...sim.results import joined
from ...sim.scenario import Case
from ..judge import Judge
from .definition import Search
from .scoring import Point, Scores, Trial, at_risk, cost_ratio, penalty_for, scores_of

_ONE_AT_EACH_END_IN = 6  # scenarios; the ends are those of the load
_BATCHES_PER_SLOW_GOAL = 6


def _with_steering_keys(flights: Flights) -> Flights:
    held = tuple(flights.task.steering_keys.items())
    ends = [[case._replace(fixed=case.fixed + held) for case in end] for end in flights.ends]
    return replace(flights, ends=ends)


class BatchScorer:
    """A batch's scores depend on that batch alone.

    A trial's cost is its share of the start's on the same scenarios, times the start's on the
    validation scenarios. So trials of different batches can be compared.
    """

    def __init__(self, search: Search, judge: Judge, evaluate: Evaluator) -> None:
        self._search = search
        self._judge = judge
        self._evaluate = evaluate
        (of_start,) = judge.results(search.start)
        self._starting_cost = at_risk(of_start.cost, search.risk)

    def _fresh_flights(self, batch: int) -> Flights:
        """Some scenarios are at each end of the load, where the stresses are flown too."""
        search = self._search
        loads = load_ends(search.task)
        per_end = math.ceil(search.scenarios / _ONE_AT_EACH_END_IN)
        at_ends = per_end * len(loads)
        count = max(search.scenarios, at_ends)
        pool = search.seeds["training"]
        seeds = [pool[index % len(pool)] for index in range(batch * count, (batch + 1) * count)]
        ends = [
            at_load(search.task, load, seeds[place * per_end : (place + 1) * per_end])
            for place, load in enumerate(loads)
        ]
        return Flights(search.task, self._evaluate, list(map(Case, seeds[at_ends:])), ends)

    def _costs(self, flights: Flights) -> list[Scores]:
        risk = self._search.risk
        flown = joined(flights.of(self._search.start, *flights.contenders).unstressed(), axis=1)
        start, *others = (flown.of(index) for index in range(len(flown.cost)))
        scale = self._starting_cost / (at_risk(start.cost, risk) or 1.0)
        costs = [self._starting_cost * cost_ratio(own.cost, start.cost, risk) for own in others]
        return [
            scores_of(own, risk).scaled(scale)._replace(cost=cost)
            for own, cost in zip(others, costs, strict=True)
        ]

    def _goals(self, batch: int, stress: Mapping[str, float], lone: bool) -> list[Requirement]:
        """Only an add-on has the state for a slow fault, and it is looked for only now and then."""
        adapts = any(gain.group != "pid" for gain in self._search.parameters)
        is_due = lone or (batch + 1) % _BATCHES_PER_SLOW_GOAL == 0
        goals = [goal for goal in self._judge.goals if not goal.slow or (adapts and is_due)]
        return [goal.eased(stress[goal.name]) if goal.name in stress else goal for goal in goals]

    def _charged(
        self, scores: Sequence[Scores], goal: Requirement, flights: Flights, lone: bool
    ) -> list[Scores]:
        """With the measure and the penalty of one more goal. `flights` holds the same trials."""
        if isinstance(goal, Margin):
            flights = _with_steering_keys(flights)
        excesses = goal.excess(flights)
        if lone and not goal.slow:  # one hard scenario, which shakes the start too, would veto all
            excesses = np.maximum(excesses - goal.excess(flights.of(self._search.start)), 0.0)
        measures = goal.score(flights).tolist()
        return [
            own._replace(
                penalty=own.penalty + penalty_for(excess, own.cost, self._starting_cost),
                violates=own.violates or measure > 1,
                measures={**own.measures, goal.name: measure},
            )
            for own, measure, excess in zip(scores, measures, excesses.tolist(), strict=True)
        ]

    def _closed(self, scores: Scores, goals: int, stress: Mapping[str, float], role: str) -> Scores:
        """Stress that was not tried is charged too, or early batches would look best for ever."""
        probed = len(scores.measures) == goals
        untried = sum(-math.log(min(share, 1.0)) for share in stress.values())
        return scores._replace(
            penalty=scores.penalty + untried * self._starting_cost,
            probed=probed,
            stopped_after=0 if probed else self._search.scenarios,
            stress=dict(stress),
            role=role,
        )

    def score(
        self, batch: int, points: Sequence[Point], stress: Mapping[str, float], parents: int
    ) -> list[Trial]:
        """With racing, a trial flies on only while it is among the best `parents`.

        A further goal can only add to its penalty, so that changes none of the parents.
        """
        search = self._search
        gains = [search.start | point for point in points]
        flights = self._fresh_flights(batch).of(*gains)
        scores = self._costs(flights)
        lone = parents == 1
        goals = self._goals(batch, stress, lone)
        kept = parents if search.racing and not search.pareto else len(points)
        while True:
            best = np.argsort([each.value for each in scores], kind="stable")[:kept].tolist()
            stage = min(len(scores[i].measures) for i in best)
            if stage == len(goals):
                break
            waiting = [i for i in best if len(scores[i].measures) == stage]
            theirs = flights.of(*(gains[i] for i in waiting))
            charged = self._charged([scores[i] for i in waiting], goals[stage], theirs, lone)
            for i, own in zip(waiting, charged, strict=True):
                scores[i] = own
        role = "survey" if lone else "sample"
        closed = (self._closed(own, len(goals), stress, role) for own in scores)
        return list(map(Trial, points, closed))
