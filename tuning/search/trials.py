"""Fills a study with trials, batch by batch, on the training scenarios."""

from collections.abc import Sequence
from threading import Event

import numpy as np

from ...sim.batch import Evaluator
from ...sim.results import Results
from ..interrupts import Progress
from ..stored.store import Store
from .definition import Search
from .penalty import Penalty
from .racing import estimated_costs, race
from .samplers import make_sampler
from .samplers.base import BATCH, Point, Sampler, Trial
from .scoring import Scores, scores_of, steady_value

_PARENTS = 3  # of a batch's best; CMA-ES goes on from so many


def partial_scores(flown: Results, risk: str, rival: Sequence[float]) -> Scores:
    """If it was stopped early, its cost is an estimate from the rival's."""
    scores = scores_of(flown, risk)
    if len(flown.cost) == len(rival):
        return scores
    costs = estimated_costs(flown.cost, np.array(rival))
    return scores._replace(
        cost=float(costs.mean()), scenario_costs=costs.tolist(), stopped_after=len(flown.cost)
    )


class Flying:
    """Scores a batch. Its result depends on the whole batch, and on nothing else."""

    def __init__(self, search: Search, evaluate: Evaluator, penalty: Penalty | None) -> None:
        self.search, self.evaluate, self.penalty = search, evaluate, penalty

    def in_full(self, points: Sequence[Point]) -> list[Trial]:
        search = self.search
        gains = [search.start | point for point in points]
        results = self.evaluate(search.task, gains, search.seeds["training"])
        return [Trial(p, scores_of(results.of(i), search.risk)) for i, p in enumerate(points)]

    def _raced(self, points: Sequence[Point], rival: Scores, steady: bool) -> list[Trial]:
        search, gains = self.search, [self.search.start | point for point in points]
        to_beat = np.add(rival.scenario_costs, rival.penalty)
        flown = race(
            search.task,
            gains,
            search.seeds["training"],
            self.evaluate,
            to_beat,
            rival.failures,
            steady=steady,
        )
        return [
            Trial(point, partial_scores(own, search.risk, rival.scenario_costs))
            for point, own in zip(points, flown, strict=True)
        ]

    def probed(self, trial: Trial) -> Trial:
        if not self.penalty:
            return trial
        penalty, violates = self.penalty(self.search.start | trial.point)
        return Trial(trial.point, trial.marks._replace(penalty=penalty, violates=violates))

    def _probe_the_best(self, trials: list[Trial], rival: Scores, steady: bool) -> None:
        """Best first, until enough are safe. The rest would lose anyway, so they are spared it."""

        def value(trial: Trial) -> float:
            return steady_value(trial.marks, rival) if steady else trial.marks.value

        wanted, usual = 1 if steady else _PARENTS, rival.penalty
        for i in sorted(range(len(trials)), key=lambda i: value(trials[i])):
            point, own = trials[i]
            behind = own.stopped_after or value(trials[i]) >= rival.value or not wanted
            if behind and not self.search.pareto:
                trials[i] = Trial(point, own._replace(probed=False, penalty=usual))
                continue
            trials[i] = self.probed(trials[i])
            if trials[i].marks.safe:
                wanted -= value(trials[i]) < rival.value
                usual = max(usual, trials[i].marks.penalty)

    def batch(self, sampler: Sampler, points: Sequence[Point], leader: Trial) -> list[Trial]:
        if not self.search.races and not self.penalty:
            return self.in_full(points)
        rival, first = sampler.rival(leader), []
        if rival is None:
            (rival,) = self.in_full(points[:1])
            first = [rival := self.probed(rival)]
        rest, steady = points[len(first) :], sampler.follows_the_best
        trials = self._raced(rest, rival.marks, steady) if self.search.races else self.in_full(rest)
        if self.penalty:
            self._probe_the_best(trials, rival.marks, steady)
        return first + trials


def leader_of(trials: Sequence[Trial]) -> Trial:
    return min((trial for trial in trials if trial.marks.safe), key=lambda t: t.marks.value)


def fill_study(flying: Flying, store: Store, total: int, progress: Progress, stop: Event) -> None:
    """Stored trials are replayed into the sampler, which then goes on as if never stopped."""
    search = flying.search
    if not store.trials:
        flown = flying.evaluate(search.task, [search.start], search.seeds["training"])
        start = Trial(search.first_point, scores_of(flown.of(0), search.risk))
        store.add([flying.probed(start) if flying.penalty and flying.penalty.mends else start])
    if len(store.trials) >= total:
        return
    leader, law = store.trials[0], search.start.law
    sampler = make_sampler(
        search.sampler,
        search.parameters,
        leader,
        search.seed,
        search.pareto,
        [*law.sweeps, *(law.gentle_sweeps if flying.penalty else ())],
        bool(flying.penalty) and search.risk == "mean",
    )
    for batch, first in enumerate(range(1, total, BATCH), 1):
        if len(stored := store.trials[first : first + BATCH]) == BATCH:
            sampler.restore(batch, stored)
        else:
            progress(len(store.trials), total, leader.marks.value)
            if stop.is_set():
                return
            trials = flying.batch(sampler, sampler.propose(batch), leader)
            store.add(trials[len(stored) : total - first])
            if len(store.trials) == first + BATCH:
                sampler.learn(store.trials[first:])
        leader = leader_of([leader, *store.trials[first : first + BATCH]])
    progress(len(store.trials), total, leader.marks.value)
