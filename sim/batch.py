"""Running episodes: one with its trace, or many on threads."""

import functools
import itertools
import math
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..errors import GaingymError, whole_number
from ..kernels.records import Array, Records
from ..kernels.users import named_error
from .results import Results, Run, join_traces, joined, results_of, run_of
from .scenario import MAX_SCENARIOS, MAX_SEED, REFERENCE_SEEDS, Case
from .schedules import Schedule
from .task import TO_THE_END, Task
from .threads import MAX_THREADS, map_on_threads

# These bound the memory, and the wait after Ctrl-C. A schedule is called once for all in a job.
_MOST_EPISODES_AT_ONCE = 96
_MOST_EPISODES_PER_JOB = 16
_MOST_SCHEDULED_PER_JOB = 64
_JOBS_LEFT_PER_THREAD = 4  # at any moment, so that none waits long for another at the end

Contender = Gains | Schedule
Cases = Sequence[int | Case]
Evaluator = Callable[[Task, Sequence[Contender], Cases], Results]  # `run_batch`, here or elsewhere


def check_seeds(seeds: Iterable[int] | int) -> Sequence[int]:
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        raise GaingymError(f"seeds must be a list or range of whole numbers, got {seeds!r}")
    checked = [check_seed(seed) for seed in itertools.islice(seeds, MAX_SCENARIOS + 1)]
    whole_number("the number of seeds", len(checked), 1, MAX_SCENARIOS)
    return checked


def check_seed(seed: object) -> int:
    if isinstance(seed, int | np.integer) and not isinstance(seed, bool) and 0 <= seed < MAX_SEED:
        return int(seed)
    raise GaingymError(f"seed must be a whole number from 0 to 2^128, got {seed!r}")


def worker_count(workers: int | None) -> int:
    """The number of threads: as asked, or one for each core that this process may use."""
    if workers is not None:
        return whole_number("workers", workers, 1, MAX_THREADS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def fixed_gains(task: Task, contender: Contender) -> Gains:
    """The gains themselves, or those of a schedule's zero action."""
    if isinstance(contender, Gains):
        return contender
    return contender.action_map(task).base


def new_episodes(task: Task, gains: Gains, cases: Iterable[int | Case]) -> Array:
    """One row for each case, at its start and with these gains."""
    rows = np.array([task.start(case) for case in cases])
    task.gain_table(gains.law).write(rows, gains)
    return rows


def _run_scheduled(task: Task, contender: Schedule, cases: Cases) -> Results:
    actions = contender.action_map(task)
    rows = new_episodes(task, actions.base, cases)
    episodes = task.records(rows)
    for ticks in contender.acting(actions, rows):
        task.advance(episodes, ticks, actions.base.law)
    return results_of(task, episodes)


def _fly_traced(task: Task, contender: Contender, case: int | Case) -> tuple[Records, Run]:
    """Fly one episode, and give its last record and its `Run`.

    A schedule's trace also has a column `gain.NAME` for each gain that it sets.
    """
    if isinstance(contender, Gains):
        episode = task.records(new_episodes(task, contender, [case]))
        trace = task.advance_traced(episode, TO_THE_END, contender.law)
        return episode, run_of(task, episode, case, trace)
    actions = contender.action_map(task)
    rows = new_episodes(task, actions.base, [case])
    episode = task.records(rows)
    pieces = []
    for ticks in contender.acting(actions, rows):
        piece = task.advance_traced(episode, ticks, actions.base.law)
        for gain in actions.parameters:
            value = rows[0, actions.words[gain.name][0]]
            piece[f"gain.{gain.name}"] = np.full(len(piece["t"]), value)
        pieces.append(piece)
    return episode, run_of(task, episode, case, join_traces(pieces))


def _users_cost(function: Callable[[Run], float], run: Run) -> float:
    try:
        cost = function(run)
    except Exception as error:
        raise named_error("the cost function", error) from error
    if not (isinstance(cost, numbers.Real) and 0 <= float(cost) < math.inf):
        raise GaingymError(f"the cost function must return one finite number ≥ 0, got {cost!r}")
    return float(cost)


def _failure_unit(task: Task, function: Callable[[Run], float]) -> float:
    """The most that a user's cost function gives base PID. It is kept with the task."""
    if "failure_unit" not in vars(task):
        usual = replace(task, scenario=task.reference_scenario)
        costs = []
        for seed in REFERENCE_SEEDS:
            _, run = _fly_traced(usual, task.base_pid, seed)
            if not run.failed:
                costs.append(_users_cost(function, run))
        vars(task)["failure_unit"] = max(costs, default=0.0) or 1.0
    return float(vars(task)["failure_unit"])


def cost_of(task: Task, run: Run) -> float:
    """An episode's cost, by the user's function if the task has one.

    That function never sees a failure, whose short trace could look good. Such an episode keeps its
    usual cost, in units of the most that the function gives base PID.
    """
    if not task.cost_function:
        return run.cost
    if run.failed:
        return run.cost * _failure_unit(task, task.cost_function)
    return _users_cost(task.cost_function, run)


def run_episode(task: Task, contender: Contender, case: int | Case) -> Run:
    _, run = _fly_traced(task, contender, case)
    return replace(run, cost=cost_of(task, run))


def _run_traced(task: Task, contender: Contender, case: int | Case) -> Results:
    episode, run = _fly_traced(task, contender, case)
    return results_of(task, episode)._replace(cost=np.array([cost_of(task, run)]))


def _shrinking_jobs(episodes: Records, threads: int) -> Iterator[Records]:
    """The episodes in parts that shrink to one, so that the threads finish together."""
    while len(episodes):
        size = len(episodes) // (_JOBS_LEFT_PER_THREAD * threads)
        size = min(max(size, 1), _MOST_EPISODES_PER_JOB)
        yield episodes[:size]
        episodes = episodes[size:]


def _rows_for(task: Task, pairs: Sequence[tuple[Gains, int | Case]]) -> Array:
    """A new episode for each pair. Neighbours with the same gains get them in one write."""
    rows = np.array([task.start(case) for _, case in pairs])
    first = 0
    for _, alike in itertools.groupby(pairs, lambda pair: id(pair[0])):
        gains, _ = pairs[first]
        last = first + len(list(alike))
        task.gain_table(gains.law).write(rows[first:last], gains)
        first = last
    return rows


def _run_fixed(task: Task, group: Sequence[Gains], cases: Cases, threads: int) -> Iterator[Results]:
    """Fly gains of one law. Only the compiled loop runs on the threads, as it alone is worth it."""
    law = group[0].law
    waiting = itertools.product(group, cases)
    while pairs := list(itertools.islice(waiting, _MOST_EPISODES_AT_ONCE)):
        episodes = task.records(_rows_for(task, pairs))
        jobs = _shrinking_jobs(episodes, threads)
        map_on_threads(lambda job: task.advance(job, TO_THE_END, law), jobs, threads)
        yield results_of(task, episodes)


def _run_group(task: Task, group: Sequence[Any], cases: Cases, threads: int) -> Iterable[Results]:
    """Fly schedules, or gains of one law."""
    if not all(isinstance(each, Gains) or each.thread_safe for each in group):
        threads = 1
    if task.cost_function:
        pairs = itertools.product(group, cases)
        return map_on_threads(lambda pair: _run_traced(task, *pair), pairs, threads)
    if isinstance(group[0], Gains):
        return _run_fixed(task, group, cases, threads)
    size = min(math.ceil(len(cases) / threads), _MOST_SCHEDULED_PER_JOB)
    parts = [cases[first : first + size] for first in range(0, len(cases), size)]
    jobs = itertools.product(group, parts)
    return map_on_threads(lambda job: _run_scheduled(task, *job), jobs, threads)


def _law_if_fixed(contender: Contender) -> ControlLaw | None:
    if isinstance(contender, Gains):
        return contender.law
    return None


def run_batch(
    task: Task, contenders: Sequence[Contender], cases: Cases, workers: int | None = None
) -> Results:
    """Fly every contender on every scenario. The leading shape is (contenders, cases)."""
    task.divisors  # noqa: B018  # once, rather than in every thread
    parts: list[Results] = []
    threads = worker_count(workers)
    for _, group in itertools.groupby(contenders, _law_if_fixed):
        parts += _run_group(task, list(group), cases, threads)
    shape = (len(contenders), len(cases))
    return Results._make(values.reshape(*shape, *values.shape[1:]) for values in joined(parts))


def on_threads(workers: int | None) -> Evaluator:
    return functools.partial(run_batch, workers=workers)
