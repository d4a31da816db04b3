"""Picks a search's result among its best trials, on the validation scenarios."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.safety import Standard
from ...controllers.gains import Gains
from ...sim.batch import Evaluator
from ...sim.results import Results, joined
from .definition import Search
from .racing import race
from .samplers.base import BATCH, Point, Trial
from .scoring import Scores, pareto_front, scores_of
from .trials import leader_of, partial_scores

_FINALISTS = 6  # of each kind
_FRONT_POINTS = 24
_FIRST_STAGE = 6  # scenarios
_WAYS_BACK = (0.95, 0.85, 0.7, 0.5)  # of the way from the start to a finalist that was passed over


class Pick(NamedTuple):
    gains: Gains
    improved: bool
    passed_over: list[str]  # what was wrong with each finalist that cost less
    front: list[tuple[Gains, Scores]]


def _spread(trials: list[Trial], count: int) -> list[Trial]:
    places = np.linspace(0, len(trials) - 1, min(count, len(trials)))
    return [trials[i] for i in places.round().astype(int)]


def _finalists(search: Search, trials: Sequence[Trial]) -> list[Point]:
    """The best trials, and two kinds that have had less chance to be lucky.

    Those are the trials that once led, and the default sampler's latest guesses. With margins, its
    guesses are the last safe trials; without, the first trial of each batch.
    """
    later, leaders = [trial for trial in trials[1:] if trial.marks.safe], [trials[0]]
    for trial in later:
        if trial.marks.value < leaders[-1].marks.value:
            leaders.append(trial)
    chosen = sorted(later, key=lambda trial: trial.marks.value)[:_FINALISTS]
    guesses = later if search.wanted_margins.asked() else list(trials[1::BATCH])
    chosen += _spread(leaders[1:-1], _FINALISTS) + guesses[-_FINALISTS:]
    if search.pareto:
        chosen += _spread([later[i] for i in pareto_front([t.marks for t in later])], _FRONT_POINTS)
    return list({tuple(trial.point.values()): trial.point for trial in chosen}.values())


def _towards_the_start(search: Search, point: Point) -> list[Point]:
    """Part of the way back in all gains; and all the way back in each loop."""
    start, loops = search.first_point, dict.fromkeys(p.loop for p in search.parameters)
    undone = (
        point | {p.name: start[p.name] for p in search.parameters if p.loop == loop}
        for loop in loops
    )
    ends = [(p, p.to_unit(start[p.name]), p.to_unit(point[p.name])) for p in search.parameters]
    return [
        {p.name: p.from_unit(first + share * (last - first)) for p, first, last in ends}
        for share in _WAYS_BACK
    ] + [each for each in undone if each not in (point, start)]


class _Entry(NamedTuple):
    point: Point
    flown: Results  # on the first validation scenarios, or all
    scores: Scores


class _Final:
    """The finalists, raced against the leader of the training."""

    def __init__(
        self,
        search: Search,
        trials: Sequence[Trial],
        evaluate: Evaluator,
        standard: Standard | None,
    ) -> None:
        self.search, self.evaluate, self.standard = search, evaluate, standard
        self.seeds, leader = search.seeds["validation"], leader_of(trials)
        flown = (
            standard.flown if standard else evaluate(search.task, [search.start], self.seeds).of(0)
        )
        self.start = self.rival = _Entry({}, flown, scores_of(flown, search.risk))
        self.entries: list[_Entry] = []
        self.passed_over: list[str] = []
        if leader is not trials[0]:
            self.rival = self._finished(leader.point, [])
            self.entries.append(self.rival)
        self._enter([point for point in _finalists(search, trials) if point != leader.point])

    def _finished(self, point: Point, flown: list[Results]) -> _Entry:
        search, left = self.search, self.seeds[sum(len(part.cost) for part in flown) :]
        whole = joined([*flown, self.evaluate(search.task, [search.start | point], left).of(0)])
        return _Entry(point, whole, scores_of(whole, search.risk))

    def _enter(self, points: list[Point]) -> None:
        search, rival = self.search, self.rival.scores
        gains, costs = [search.start | point for point in points], np.array(rival.scenario_costs)
        first = _FIRST_STAGE if search.races else len(self.seeds)
        flown = race(search.task, gains, self.seeds, self.evaluate, costs, rival.failures, first)
        self.entries += [
            _Entry(point, own, partial_scores(own, search.risk, rival.scenario_costs))
            for point, own in zip(points, flown, strict=True)
        ]

    def _objection(self, entry: _Entry, also: Collection[str] = (), strictly: bool = False) -> str:
        gains = self.search.start | entry.point
        return self.standard.objection(gains, entry.flown, also, strictly) if self.standard else ""

    def front(self) -> list[tuple[Gains, Scores]]:
        sound = [self.start, *(entry for entry in self.entries if not self._objection(entry))]
        best = (sound[i] for i in pareto_front([entry.scores for entry in sound]))
        return [(self.search.start | e.point, e.scores) for e in best if not e.scores.failures]

    def winner(self, also: Collection[str] = (), strictly: bool = False) -> Point | None:
        """The cheapest that meets the standard, if it beats the start."""
        judged, self.passed_over = set[int](), []
        while waiting := [i for i in range(len(self.entries)) if i not in judged]:
            index = min(waiting, key=lambda i: self.entries[i].scores.cost)
            entry = self.entries[index]
            if entry.scores.cost >= self.start.scores.cost:
                break
            if entry.scores.stopped_after:  # its cost was only an estimate
                self.entries[index] = self._finished(entry.point, [entry.flown])
                continue
            if not (objection := self._objection(entry, also, strictly)):
                return entry.point
            if not (judged or also):
                self._enter(_towards_the_start(self.search, entry.point))
            judged.add(index)
            self.passed_over.append(objection)
        return None


def pick_result(
    search: Search, trials: Sequence[Trial], evaluate: Evaluator, standard: Standard | None
) -> Pick:
    """One that mends what the start fails is preferred. The start itself is the last resort."""
    final = _Final(search, trials, evaluate, standard)
    front = final.front() if search.pareto else []
    to_mend = search.mendable(standard.checks) if standard else set()
    mended = (final.winner(to_mend, strictly=True) or final.winner(to_mend)) if to_mend else None
    point = mended or final.winner()
    return Pick(
        search.start | point if point else search.start, bool(point), final.passed_over, front
    )
