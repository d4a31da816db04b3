"""Scores batches of trials, each batch on scenarios that no earlier one has flown."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...analysis.flights import Flights, at_load, load_ends
from ...analysis.requirements.base import Requirement
from ...sim.batch import Evaluator
from ...sim.results import joined
from ...sim.scenario import Case
from ..judge import Judge
from .definition import Search
from .samplers.base import Proposal
from .scoring import Scores, Trial, at_risk, cost_ratio, penalty_for, scores_of

_ONE_AT_EACH_END_IN = 6  # scenarios; the ends are those of the load
_BATCHES_PER_SLOW_GOAL = 6


class BatchScorer:
    """Scores the batches of one search. A batch's scores depend on that batch alone.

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
        """This batch's scenarios. Some are at each end of the load, where stresses are flown."""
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
        """The scores of the contenders of `flights`, before any requirement is measured."""
        risk = self._search.risk
        flown = joined(flights.of(self._search.start, *flights.contenders).unstressed(), axis=1)
        start, *others = (flown.of(index) for index in range(len(flown.cost)))
        scale = self._starting_cost / (at_risk(start.cost, risk) or 1.0)
        scores = []
        for results in others:
            cost = self._starting_cost * cost_ratio(results.cost, start.cost, risk)
            scores.append(scores_of(results, risk).scaled(scale)._replace(cost=cost))
        return scores

    def _goals(self, batch: int, stress: Mapping[str, float], role: str) -> list[Requirement]:
        """The requirements that this batch is held to. Only an add-on can have a slow fault."""
        adapts = any(gain.group != "pid" for gain in self._search.parameters)
        is_due = role == "survey" or (batch + 1) % _BATCHES_PER_SLOW_GOAL == 0
        goals = [goal for goal in self._judge.goals if not goal.slow or (adapts and is_due)]
        return [goal.eased(stress.get(goal.name, 1.0)) for goal in goals]

    def _charged(
        self, scores: Sequence[Scores], goal: Requirement, flights: Flights, role: str
    ) -> list[Scores]:
        """Add the measure and the penalty of one more goal to the scores of `flights`' trials."""
        flights = goal.for_steering(flights)
        excesses = goal.excess(flights)
        # A survey has one batch, so a scenario that shakes the start too would veto a whole term.
        if role == "survey" and not goal.slow:
            excesses = np.maximum(excesses - goal.excess(flights.of(self._search.start)), 0.0)
        measures = goal.score(flights).tolist()
        return [
            before._replace(
                penalty=before.penalty + penalty_for(excess, before.cost, self._starting_cost),
                violates=before.violates or measure > 1,
                measures={**before.measures, goal.name: measure},
            )
            for before, measure, excess in zip(scores, measures, excesses.tolist(), strict=True)
        ]

    def _as_stored(
        self, scores: Scores, goals: int, stress: Mapping[str, float], role: str
    ) -> Scores:
        """The scores as they are stored.

        Stress that was not tried is charged too, or early batches would look best for ever.
        """
        probed = len(scores.measures) == goals
        untried = sum(-math.log(min(share, 1.0)) for share in stress.values())
        return scores._replace(
            penalty=scores.penalty + untried * self._starting_cost,
            probed=probed,
            stopped_after=0 if probed else self._search.scenarios,
            stress=dict(stress),
            role=role,
        )

    def score(self, batch: int, proposal: Proposal, stress: Mapping[str, float]) -> list[Trial]:
        """Fly a batch, and measure its trials on one goal after another.

        With racing, a trial flies on only while it is among the best, which become the parents.
        A further goal could only add to its penalty, so stopping it changes none of the parents.
        """
        search = self._search
        gains = [search.start | point for point in proposal.points]
        flights = self._fresh_flights(batch).of(*gains)
        scores = self._costs(flights)
        goals = self._goals(batch, stress, proposal.role)
        kept = proposal.parents if search.racing and not search.pareto else len(gains)
        while True:
            best = np.argsort([each.value for each in scores], kind="stable")[:kept].tolist()
            stage = min(len(scores[i].measures) for i in best)
            if stage == len(goals):
                break
            waiting = [i for i in best if len(scores[i].measures) == stage]
            uncharged = [scores[i] for i in waiting]
            theirs = flights.of(*(gains[i] for i in waiting))
            charged = self._charged(uncharged, goals[stage], theirs, proposal.role)
            for i, updated in zip(waiting, charged, strict=True):
                scores[i] = updated
        stored = (self._as_stored(each, len(goals), stress, proposal.role) for each in scores)
        return list(map(Trial, proposal.points, stored))
