"""Picks a search's result among its best trials, on the validation scenarios."""

from collections.abc import Sequence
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

    Those are the trials that once led, and the first of each of the last batches, which is the
    default sampler's best guess.
    """
    later, leaders = [trial for trial in trials[1:] if trial.marks.safe], [trials[0]]
    for trial in later:
        if trial.marks.value < leaders[-1].marks.value:
            leaders.append(trial)
    chosen = sorted(later, key=lambda trial: trial.marks.value)[:_FINALISTS]
    guesses = [trial for trial in trials[1::BATCH] if trial.marks.safe]
    chosen += _spread(leaders[1:-1], _FINALISTS) + guesses[-_FINALISTS:]
    if search.pareto:
        chosen += _spread([later[i] for i in pareto_front([t.marks for t in later])], _FRONT_POINTS)
    return list({tuple(trial.point.values()): trial.point for trial in chosen}.values())


def _towards_the_start(search: Search, point: Point) -> list[Point]:
    start = search.first_point
    ends = [(p, p.to_unit(start[p.name]), p.to_unit(point[p.name])) for p in search.parameters]
    return [
        {p.name: p.from_unit(first + share * (last - first)) for p, first, last in ends}
        for share in _WAYS_BACK
    ]


class _Validation:
    def __init__(self, search: Search, evaluate: Evaluator, standard: Standard | None) -> None:
        self.search, self.evaluate, self.standard = search, evaluate, standard
        self.seeds = search.seeds["validation"]

    def finished(self, gains: Gains, flown: Results | None = None) -> Results:
        """On all scenarios, of which `flown` holds the first."""
        parts = [flown] if flown else []
        if left := self.seeds[len(flown.cost) if flown else 0 :]:
            parts.append(self.evaluate(self.search.task, [gains], left).of(0))
        return joined(parts)

    def raced(self, candidates: list[Gains], rival: Results) -> list[tuple[Results, Scores]]:
        search = self.search
        first = _FIRST_STAGE if search.races else len(self.seeds)
        failures = int(rival.failed.sum())
        flown = race(
            search.task, candidates, self.seeds, self.evaluate, rival.cost, failures, first
        )
        return [(own, partial_scores(own, search.risk, rival.cost.tolist())) for own in flown]

    def objection(self, gains: Gains, flown: Results) -> str:
        return self.standard.objection(gains, flown) if self.standard else ""


def pick_result(
    search: Search, trials: Sequence[Trial], evaluate: Evaluator, standard: Standard | None
) -> Pick:
    """The finalist that costs least and meets the standard; else the start."""
    validation = _Validation(search, evaluate, standard)
    start = standard.flown if standard else validation.finished(search.start)
    to_beat, leader = scores_of(start, search.risk), leader_of(trials)
    rival = validation.finished(search.start | leader.point) if leader is not trials[0] else start
    entries: list[tuple[Point, Results, Scores]] = []

    def enter(points: list[Point]) -> None:
        flown = validation.raced([search.start | point for point in points], rival)
        entries.extend((point, *own) for point, own in zip(points, flown, strict=True))

    enter([point for point in _finalists(search, trials) if point != leader.point])
    if leader is not trials[0]:
        entries.insert(0, (leader.point, rival, scores_of(rival, search.risk)))
    front = [(search.start, to_beat)] + [
        (search.start | point, scores)
        for point, flown, scores in entries
        if search.pareto and not validation.objection(search.start | point, flown)
    ]
    front = [front[i] for i in pareto_front([scores for _, scores in front]) if search.pareto]
    front, passed_over = [entry for entry in front if not entry[1].failures], list[str]()
    while entries:
        point, flown, scores = entries.pop(int(np.argmin([entry[2].cost for entry in entries])))
        if scores.cost >= to_beat.cost:
            break
        gains = search.start | point
        if scores.stopped_after:  # its cost was only an estimate
            flown = validation.finished(gains, flown)
            entries.append((point, flown, scores_of(flown, search.risk)))
        elif objection := validation.objection(gains, flown):
            if not passed_over:
                enter(_towards_the_start(search, point))
            passed_over.append(objection)
        else:
            return Pick(gains, True, passed_over, front)
    return Pick(search.start, False, passed_over, front)
