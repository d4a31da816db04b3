"""Stops flying a candidate once a paired test shows that it will not beat its rival."""

import math
from collections.abc import Sequence

import numpy as np

from ...controllers.gains import Gains
from ...kernels.records import Array
from ...sim.batch import Evaluator
from ...sim.results import Results, joined
from ...sim.task import Task
from .scoring import trimmed

_WORTHWHILE = 1e-3  # a smaller relative gain is not worth more flights
# By the scenarios flown: how many standard errors better than its mean a candidate might yet be.
_DOUBT = {2: 2.0, 4: 1.3, 8: 1.0}
_LATER_DOUBT = 1.5


def is_beaten(flown: Results, rival: Array, rival_failures: int, steady: bool) -> bool:
    """`rival` holds the costs of the same first scenarios, and perhaps of more.

    `steady` pulls in the extreme differences, for the reason that `steady_value` gives.
    """
    if flown.failed.sum() > rival_failures:
        return True
    count = len(flown.cost)
    losses = np.log((flown.cost + 1e-300) / (rival[:count] + 1e-300))
    if steady:
        kept = trimmed(losses)
        losses = np.clip(losses, kept[0], kept[-1])
    doubt = _DOUBT.get(count, _LATER_DOUBT) * losses.std(ddof=1) / math.sqrt(count)
    return bool(losses.mean() - doubt > -_WORTHWHILE)


def stages(total: int, first: int) -> list[int]:
    """How many scenarios have been flown after each stage: twice as many each time."""
    doubling = (first << stage for stage in range(total.bit_length()))
    return [*(count for count in doubling if count < total), total]


def race(
    task: Task,
    candidates: Sequence[Gains],
    seeds: Sequence[int],
    evaluate: Evaluator,
    rival: Array,
    rival_failures: int,
    first_stage: int = 2,
    steady: bool = False,
) -> list[Results]:
    """Each candidate's episodes, on as many of the first seeds as it lasted for."""
    flown: dict[int, Results] = {}
    running, done = list(range(len(candidates))), 0
    for count in stages(len(seeds), first_stage):
        if not running:
            break
        results = evaluate(task, [candidates[i] for i in running], seeds[done:count])
        for place, i in enumerate(running):
            flown[i] = joined([flown[i], results.of(place)]) if done else results.of(place)
        done = count
        if done < len(seeds):
            running = [i for i in running if not is_beaten(flown[i], rival, rival_failures, steady)]
    return [flown[i] for i in range(len(candidates))]


def estimated_costs(flown: Array, rival: Array) -> Array:
    """For all scenarios: on those not flown, the rival's cost times the ratio so far."""
    ratio = (flown.sum() + 1e-300) / (rival[: len(flown)].sum() + 1e-300)
    return np.concatenate([flown, ratio * rival[len(flown) :]])
