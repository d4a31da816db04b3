"""Running episodes: one with its trace, or many on threads."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import GaingymError, whole_number
from ..kernels.records import Array, Records
from .cost import FAILURE, OUTCOMES
from .gains import Gains
from .scenario import MAX_SCENARIOS, MAX_SEED
from .task import Task, Trace

TO_THE_END = 2**62  # ticks
_MOST_EPISODES_PER_JOB = 16  # bounds the memory, and the wait after Ctrl-C


@dataclass(frozen=True)
class Run:
    """One episode.

    Attributes:
        outcome: "landed", "completed", "crashed", "diverged" or "timeout".
        errors: each loop's mean absolute error over the scored part.
        activity: each actuator's mean absolute change of command per scored second.
        scenario: the values that were drawn.
        trace: arrays over time, by name.
    """

    cost: float
    outcome: str
    errors: dict[str, float]
    activity: dict[str, float]
    scenario: dict[str, float]
    trace: Trace

    @property
    def failed(self) -> bool:
        return self.cost >= FAILURE

    def __repr__(self) -> str:
        return f"Run(cost={self.cost:.4f}, outcome={self.outcome!r})"


class Results(NamedTuple):
    """Many episodes.

    `errors` and `activity` are shares of base PID's, by channel in the last axis.
    """

    cost: Array
    errors: Array
    activity: Array

    @property
    def failed(self) -> NDArray[np.bool_]:
        return self.cost >= FAILURE

    def of(self, candidate: int) -> "Results":
        return Results(*(values[candidate] for values in self))


Evaluator = Callable[[Sequence[Gains], Sequence[int]], Results]


def check_seeds(seeds: Iterable[int] | int) -> Sequence[int]:
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        raise GaingymError(f"seeds must be a list or range of whole numbers, got {seeds!r}")
    checked = [check_seed(seed) for seed, _ in zip(seeds, range(MAX_SCENARIOS + 1), strict=False)]
    whole_number("the number of seeds", len(checked), 1, MAX_SCENARIOS)
    return checked


def check_seed(seed: object) -> int:
    if isinstance(seed, int | np.integer) and not isinstance(seed, bool) and 0 <= seed < MAX_SEED:
        return int(seed)
    raise GaingymError(f"seed must be a whole number from 0 to 2^128, got {seed!r}")


def worker_count(workers: int | None) -> int:
    if workers is not None:
        return whole_number("workers", workers, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def new_episodes(task: Task, gains: Gains, seeds: Iterable[int]) -> Array:
    rows = np.array([task.start(seed) for seed in seeds])
    task.set_gains(rows, gains)
    return rows


def results_of(task: Task, episodes: Records) -> Results:
    scores, divisors = episodes["score"], task.divisors
    shares = (
        np.nan_to_num(
            scores[field]["total"][:, : len(totals)] / totals, nan=FAILURE, posinf=FAILURE
        )
        for field, totals in (("errors", divisors.errors), ("activity", divisors.activity))
    )
    return Results(scores["cost"].copy(), *shares)


def run_of(task: Task, episode: Records, seed: int, trace: Trace) -> Run:
    score, shares = episode["score"][0], results_of(task, episode).of(0)
    ticks = max(int(score["scored_ticks"]), 1)
    errors = shares.errors * task.divisors.errors / ticks
    activity = shares.activity * task.divisors.activity / (ticks * task.dt)
    return Run(
        float(score["cost"]),
        OUTCOMES[score["outcome"]],
        dict(zip(task.loops, errors.tolist(), strict=True)),
        dict(zip(task.actuators, activity.tolist(), strict=True)),
        task.draw(seed).values,
        trace,
    )


def run_episode(task: Task, gains: Gains, seed: int) -> Run:
    episode = task.records(new_episodes(task, gains, [check_seed(seed)]))
    return run_of(task, episode, seed, task.advance_traced(episode, TO_THE_END))


def join_traces(pieces: Sequence[Trace]) -> Trace:
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _jobs(candidates: int, seeds: int, workers: int) -> Iterator[tuple[int, slice]]:
    """Several jobs per worker, so that none idles at the end."""
    size = min(max(candidates * seeds // (8 * workers), 1), _MOST_EPISODES_PER_JOB)
    for candidate in range(candidates):
        for first in range(0, seeds, size):
            yield candidate, slice(first, first + size)


def run_batch(
    task: Task, candidates: Sequence[Gains], seeds: Sequence[int], workers: int | None = None
) -> Results:
    """Every candidate on every scenario. The leading shape is (candidates, seeds)."""
    threads = worker_count(workers)
    shape = (len(candidates), len(seeds))
    sizes = (len(task.divisors.errors), len(task.divisors.activity))
    results = Results(np.empty(shape), *(np.empty((*shape, size)) for size in sizes))

    def run(job: tuple[int, slice]) -> None:
        candidate, part = job
        episodes = task.records(new_episodes(task, candidates[candidate], seeds[part]))
        task.advance(episodes, TO_THE_END)
        for target, values in zip(results, results_of(task, episodes), strict=True):
            target[candidate, part] = values

    jobs = list(_jobs(*shape, threads))
    if threads == 1 or len(jobs) < 2:
        list(map(run, jobs))
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, jobs))
    return results
