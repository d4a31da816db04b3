"""Fills a study with trials, batch by batch."""

import itertools
from collections.abc import Sequence
from threading import Event

from ...sim.batch import Evaluator
from ..interrupts import Progress
from ..judge import Judge
from ..released import best_former_trials
from ..stored.store import Store
from .batches import BatchScorer
from .definition import Search
from .samplers import make_sampler
from .samplers.base import BATCH, Proposal
from .scoring import Trial
from .stress import first_stress, next_stress


def samples_in(trials: Sequence[Trial]) -> list[Trial]:
    """The trials that the sampler proposed, in its order."""
    return [trial for trial in trials if trial.scores.role in ("survey", "sample")]


def fill_study(
    search: Search,
    judge: Judge,
    evaluate: Evaluator,
    store: Store,
    total: int,
    progress: Progress,
    stop: Event,
) -> None:
    """Add the start and then samples, until the study lacks only the result of its `total` trials.

    Stored samples are replayed into the sampler, which then goes on as if it had never stopped.
    """
    scorer = BatchScorer(search, judge, evaluate)
    former = (trial.point for trial in best_former_trials(store.trials))
    first_point = next(former, search.first_point)
    (origin,) = scorer.score(0, Proposal([first_point]), stress={})
    stress = first_stress(judge, origin)
    if not store.trials and total > 1:
        store.add([Trial(origin.point, origin.scores._replace(role="start"))])
    sweeps = search.start.law.sweeps
    sampler = make_sampler(
        search.sampler, search.parameters, origin, search.seed, search.pareto, sweeps
    )
    samples = samples_in(store.trials)
    leader = origin
    for number in itertools.count():
        room = total - 1 - len(store.trials)
        if room <= 0:
            return
        batch = samples[number * BATCH : (number + 1) * BATCH]
        if len(batch) == BATCH:
            sampler.restore(number, batch)
        else:
            progress(len(store.trials), total, leader.scores.cost)
            if stop.is_set():
                return
            flown = scorer.score(number, sampler.propose(number), stress)
            new = flown[len(batch) :]
            store.add(new[:room])
            batch += new
            sampler.learn(batch)
        stress = next_stress(batch)
        leader = min(batch, key=lambda trial: trial.scores.value)
