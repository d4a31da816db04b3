"""Flying the gains that a user gives: one episode, many, or beside PID."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..analysis.comparison import Comparison, run_comparison
from ..catalogue import TEST_SCENARIOS
from ..formats.tasks import TaskLike
from ..kernels.records import Array
from ..sim.batch import check_seed, check_seeds, on_threads, run_batch, run_episode
from ..sim.results import Run
from .arguments import (
    ContenderLike,
    Contenders,
    beside_pid,
    chosen_test_seeds,
    load_contender,
    task_for,
)


def simulate(
    task: TaskLike,
    gains: ContenderLike = "default",
    controller: str | None = None,
    seed: int = 0,
    **options: Any,
) -> Run:
    """Fly one episode. `gains` may also be a policy, or a `train` folder."""
    loaded = task_for(simulate, task, options, gains)
    return run_episode(loaded, load_contender(loaded, gains, controller), check_seed(seed))


def evaluate(
    task: TaskLike,
    gains: ContenderLike | Sequence[ContenderLike] = "default",
    seeds: Iterable[int] = range(16),
    workers: int | None = None,
    *,
    controller: str | None = None,
    **options: Any,
) -> Array:
    """Fly gains on the scenarios of `seeds`, and return their costs.

    The shape is (len(gains), len(seeds)), or (len(seeds),) for one set of gains.
    """
    loaded = task_for(evaluate, task, options, gains)
    checked = check_seeds(seeds)
    several = isinstance(gains, list | tuple)
    sources: Any = gains if several else [gains]
    contenders = [load_contender(loaded, source, controller) for source in sources]
    if not contenders:
        return np.empty((0, len(checked)))
    costs = run_batch(loaded, contenders, checked, workers).cost
    return costs if several else costs[0]


def compare(
    task: TaskLike,
    gains: Contenders = (),
    *,
    controller: str | None = None,
    scenarios: int = TEST_SCENARIOS,
    seed: int = 0,
    workers: int | None = None,
    **options: Any,
) -> Comparison:
    """Compare each of `gains` (a list, or a mapping from labels) with base PID.

    All fly the same test scenarios. Another `seed` gives another set of them.
    """
    loaded = task_for(compare, task, options, gains)
    contenders = beside_pid(loaded, gains, controller)
    seeds = chosen_test_seeds(scenarios, seed)
    return run_comparison(loaded, contenders, seeds, on_threads(workers))
