"""Picks a search's result among its finalists, on the validation scenarios."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...controllers.gains import Gains
from ...sim.gains import used_gains
from ..judge import Judge
from ..released import best_former_trials
from .definition import Search
from .finalists import along_the_front, finalists, milder
from .samplers.evolution import movement_weights
from .scoring import Scores, Trial, pareto_front, penalty_for, scores_of
from .trials import samples_in

_AS_PID = 0.02  # of the cost; an add-on's default gains are within this of PID's


class SearchPick(NamedTuple):
    """A search's result, and with `pareto` its front."""

    gains: Gains
    passed_over: list[str]  # what was wrong with each finalist that cost less
    front: list[tuple[Gains, Scores]]


def _base_pid(search: Search, judge: Judge) -> list[Gains]:
    """Base PID, if it differs from the start and is within what the user lets the search change."""
    pid = search.task.base_pid
    searched = {gain.name: gain for gain in search.parameters if gain.group == "pid"}
    if not all(name in pid for name in searched):  # without Kd, it has no Lambda
        return []
    pid |= {name: pid[name] for name in searched}  # in the form that is searched
    reachable = search.start | {name: gain.clipped(pid[name]) for name, gain in searched.items()}
    names = used_gains(search.task, pid)
    if not all(np.allclose(reachable.get(name, np.nan), pid[name], atol=0) for name in names):
        return []
    of_start, of_pid = (results.cost.mean() for results in judge.results(search.start, pid))
    if math.isclose(of_start, of_pid, rel_tol=_AS_PID):
        return []
    return [pid]


def _candidates(search: Search, judge: Judge, trials: Sequence[Trial]) -> list[Gains]:
    """The distinct finalists, other than the start."""
    points = []
    for weight in movement_weights(search.pareto):
        points += finalists(search, samples_in(trials), weight)
    points += [trial.point for trial in best_former_trials(trials)]
    if search.pareto:
        points += along_the_front([trial for trial in trials if trial.scores.role != "result"])
    if points and not judge.moves_pid:  # the start is the safe side of an add-on
        points += milder(search, points[0])
    distinct = {tuple(point.values()): point for point in points if point != search.first_point}
    return [search.start | point for point in distinct.values()]


def _front(search: Search, judge: Judge, candidates: list[Gains]) -> list[tuple[Gains, Scores]]:
    """The candidates nearest to sound that no other beats on both tracking and movement."""
    admitted = [candidates[place] for place in judge.nearest_to_sound(candidates)]
    scores = [scores_of(results, search.risk) for results in judge.results(*admitted)]
    return [(admitted[i], scores[i]) for i in pareto_front(scores) if not scores[i].failures]


def pick_result(
    search: Search, judge: Judge, trials: Sequence[Trial], others: Sequence[Gains] = ()
) -> SearchPick:
    """Choose among the finalists, `others` and the start, which wins a tie."""
    candidates = [search.start, *_candidates(search, judge, trials), *others]
    front = _front(search, judge, candidates) if search.pareto else []
    candidates += _base_pid(search, judge)
    place, passed_over = judge.choose(candidates, search.risk)
    return SearchPick(candidates[place], passed_over, front)


def result_trial(search: Search, judge: Judge, gains: Gains) -> Trial:
    """The result as it stands in the study, with its scores on the validation scenarios."""
    if gains.law is not search.start.law:  # base PID is no point of an add-on's search space
        gains = search.start
    (results,) = judge.results(gains)
    scores = scores_of(results, search.risk)
    measures = judge.measures(gains)
    excess = sum(math.log(measure) for measure in measures.values() if measure > 1)
    scores = scores._replace(
        penalty=penalty_for(excess, scores.cost, scores.cost),
        violates=excess > 0,
        measures=measures,
        role="result",
    )
    return Trial(search.point_of(gains), scores)
