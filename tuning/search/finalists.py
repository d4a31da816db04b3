"""The few points, among all of a search's trials, from which its result is chosen."""

from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

from .definition import Search
from .samplers.base import BATCH, PARENTS
from .scoring import Point, Trial, pareto_front

# The batches that each mean is taken over, counted back from the last. Earlier ones took longer
# steps, and so kept further from the limits.
_PERIODS = (0, 6, 18, 36)
_WAYS_BACK = (
    0.05,
    0.2,
    0.5,
)  # shares of the way to the start; an add-on often ends just past a margin


def mean_point(
    search: Search, points: Sequence[Point], weights: Sequence[float] | None = None
) -> Point:
    """The mean of points, on each gain's own scale. A gain that never varies stays exact."""
    mean = dict(points[0])
    for gain in search.parameters:
        shares = [gain.to_unit(point[gain.name]) for point in points]
        if np.ptp(shares):
            mean[gain.name] = gain.from_unit(float(np.average(shares, weights=weights)))
    return mean


def milder(search: Search, point: Point) -> list[Point]:
    """Points that lie part of the way back to the start, or all the way back in one loop."""
    start = search.first_point
    loops = dict.fromkeys(gain.loop for gain in search.parameters)
    undone = [
        point | {gain.name: start[gain.name] for gain in search.parameters if gain.loop == loop}
        for loop in loops
    ]
    nearer = [mean_point(search, [point, start], (1 - share, share)) for share in _WAYS_BACK]
    return [*nearer, *undone]


def along_the_front(trials: Sequence[Trial]) -> list[Point]:
    """Some of the trials that no other beats on both tracking and movement, evenly spread."""
    admitted = [trial for trial in trials if trial.scores.safe] or trials
    front = pareto_front([trial.scores for trial in admitted])
    places = np.linspace(0, len(front) - 1, min(BATCH, len(front))).round().astype(int)
    return [admitted[front[place]].point for place in places]


def _best(trials: Sequence[Trial], count: int, weight: float | None) -> list[Point]:
    """The points of the best `count` trials. Those that flew every goal come first."""

    def rank(trial: Trial) -> tuple[bool, float]:
        return not trial.scores.probed, trial.scores.weighted_value(weight)

    return [trial.point for trial in sorted(trials, key=rank)[:count]]


def finalists(search: Search, samples: Sequence[Trial], weight: float | None = None) -> list[Point]:
    """Means of the best trials of recent batches, in which luck cancels; and the best trials.

    `weight` is that of actuator movement, if it is not the task's own.
    """
    evolved = [trial for trial in samples if trial.scores.role == "sample"]
    batches = [evolved[first : first + BATCH] for first in range(0, len(evolved), BATCH)]
    parents = [_best(batch, PARENTS, weight) for batch in reversed(batches)]
    periods = [list(chain(*parents[first:last])) for first, last in pairwise(_PERIODS)]
    means = [mean_point(search, points) for points in periods if points]
    best_of_last_batch = _best(samples[-BATCH:], 1, weight)
    best_of_all = _best(samples, 1, weight)
    return [*means, *best_of_last_batch, *best_of_all]
