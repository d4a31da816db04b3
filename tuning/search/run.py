"""A whole search: sample on training scenarios, pick on validation ones, report on test ones."""

import contextlib
import functools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
import optuna

from ...analysis.comparison import Comparison
from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...errors import GaingymError, one_of, whole_number
from ...notes import note
from ...sim.batch import Evaluator, run_batch
from ...sim.gains import complete_gains, used_gains
from ...sim.scenario import MAX_SCENARIOS, seeds_for_test, seeds_for_training, seeds_for_validation
from ...sim.task import Task
from ..interrupts import Progress, deferred_interrupt
from ..stored.folder import space_identity
from ..stored.store import Store
from .cluster import cluster_evaluator
from .samplers import SAMPLERS, make_sampler
from .samplers.base import BATCH, Point, Trial
from .samplers.from_optuna import describe_sampler
from .scoring import RISKS, Scores, pareto_front, scores_of

MAX_TRIALS = 1_000_000
_FINALISTS = 6  # of each kind
_FRONT_POINTS = 24
_IMPORTANCE_SCENARIOS = 12


@dataclass(frozen=True, kw_only=True)
class Search:
    """What is searched, and how. Two searches that agree on `identity` are the same study."""

    task: Task
    start: Gains
    parameters: Sequence[Parameter]
    sampler: str | optuna.samplers.BaseSampler
    seed: int
    scenarios: int
    validation_scenarios: int
    test_scenarios: int
    risk: str
    pareto: bool

    def __post_init__(self) -> None:
        if not isinstance(self.sampler, optuna.samplers.BaseSampler):
            one_of("sampler", self.sampler, SAMPLERS)
        one_of("risk", self.risk, RISKS)
        whole_number("seed", self.seed, 0, 2**32 - 1)
        for name in ("scenarios", "validation_scenarios", "test_scenarios"):
            whole_number(name, getattr(self, name), 1, MAX_SCENARIOS)
        if self.pareto and self.sampler == "cmaes":
            raise GaingymError(
                "Optuna's CMA-ES takes one objective; with pareto, use the loopwise, tpe or "
                "random sampler"
            )

    @property
    def identity(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("seed", "scenarios", "risk", "pareto")}
        own |= {"sampler": describe_sampler(self.sampler), **self.start.law.identity}
        return {"command": "tune", **own, **space_identity(self.task, self.start, self.parameters)}

    @property
    def seeds(self) -> dict[str, range]:
        return {
            "training": seeds_for_training(self.seed, self.scenarios),
            "validation": seeds_for_validation(self.validation_scenarios),
            "test": seeds_for_test(self.test_scenarios),
        }

    @property
    def first_point(self) -> Point:
        return {p.name: float(np.atleast_1d(self.start[p.name])[0]) for p in self.parameters}


@dataclass(frozen=True, kw_only=True)
class TuneResult:
    """What `gaingym.tune` returns.

    Attributes:
        gains: the winner on the validation scenarios; the starting gains unless `improved`.
        study: the Optuna study.
        test: PID, the starting or published gains and the winner, on the test scenarios.
        front: with `pareto`, the gains and validation marks of each point, best tracking first.
        importance: the relative rise in cost when one tuned gain is set back to its start.
    """

    search: Search
    gains: Gains
    improved: bool
    interrupted: bool
    study: optuna.Study
    trials: list[Trial]
    test: Comparison
    front: list[tuple[Gains, Scores]]
    importance: dict[str, float]
    seconds: dict[str, float]  # "total", and "flying"; the rest is sampling and storage
    folder: Path | None

    def summary(self) -> dict[str, Any]:
        return {
            "task": self.search.task.name,
            "trials": len(self.trials),
            "improved": self.improved,
            "interrupted": self.interrupted,
            "verdict": self.test.verdict("tuned"),
            "test": self.test.summary(),
            "controller": self.gains.controller,
            "gains": used_gains(self.search.task, self.gains),
            "front": [
                {
                    **{name: getattr(marks, name) for name in ("tracking", "movement", "cost")},
                    "gains": used_gains(self.search.task, gains),
                }
                for gains, marks in self.front
            ],
            "importance": self.importance,
            "seconds": self.seconds,
            "out": self.folder and str(self.folder),
        }

    def __repr__(self) -> str:
        return f"TuneResult({len(self.trials)} trials. {self.test.verdict('tuned')})"


class _Scorer:
    """Scores candidates on a set of scenarios, and keeps count of the time spent flying."""

    def __init__(self, search: Search, evaluate: Evaluator) -> None:
        self.search, self.evaluate, self.seconds = search, evaluate, 0.0

    def __call__(self, candidates: Sequence[Gains], scenarios: str) -> list[Scores]:
        began = time.perf_counter()
        results = self.evaluate(candidates, self.search.seeds[scenarios])
        self.seconds += time.perf_counter() - began
        return [scores_of(results.of(i), self.search.risk) for i in range(len(candidates))]


def _fill_study(
    search: Search, store: Store, scorer: _Scorer, total: int, progress: Progress, stop: Event
) -> None:
    """Stored trials are replayed into the sampler, which then goes on as if never stopped."""
    if not store.trials:
        store.add(Trial(search.first_point, scorer([search.start], "training")[0]))
    if len(store.trials) >= total:
        return
    sampler = make_sampler(
        search.sampler,
        search.parameters,
        store.trials[0],
        search.seed,
        search.pareto,
        search.start.law.sweeps,
    )
    best = min(trial.marks.cost for trial in store.trials)
    for batch, first in enumerate(range(1, total, BATCH), 1):
        if len(stored := store.trials[first : first + BATCH]) == BATCH:
            sampler.restore(batch, stored)
            continue
        progress(len(store.trials), total, best)
        if stop.is_set():
            return
        points = sampler.propose(batch)[len(stored) : total - first]
        for point, marks in zip(
            points, scorer([search.start | point for point in points], "training"), strict=True
        ):
            store.add(Trial(point, marks))
            best = min(best, marks.cost)
        if len(store.trials) == first + BATCH:
            sampler.learn(store.trials[first:])
    progress(len(store.trials), total, best)


def _finalists(search: Search, trials: list[Trial]) -> list[Gains]:
    """The start; the best trials; and those that have had less chance to be lucky: earlier
    leaders, and the first trials of the last batches, which are the default sampler's centres."""
    later, leaders = trials[1:], [trials[0]]
    for trial in later:
        if trial.marks.cost < leaders[-1].marks.cost:
            leaders.append(trial)
    chosen = sorted(later, key=lambda trial: trial.marks.cost)[:_FINALISTS]
    chosen += _spread(leaders[1:-1], _FINALISTS) + later[::BATCH][-_FINALISTS:]
    if search.pareto:
        chosen += _spread(
            [later[i] for i in pareto_front([trial.marks for trial in later])], _FRONT_POINTS
        )
    distinct = {tuple(trial.point.values()): trial.point for trial in chosen}
    return [search.start, *(search.start | point for point in distinct.values())]


def _spread(trials: list[Trial], count: int) -> list[Trial]:
    return [
        trials[i]
        for i in np.linspace(0, len(trials) - 1, min(count, len(trials))).round().astype(int)
    ]


def _importance(search: Search, gains: Gains, evaluate: Evaluator) -> dict[str, float]:
    """By experiment: statistics over the trials would only show where the sampler had been."""
    changed = [name for name in gains if gains[name] != search.start[name]]
    undone = [gains | {name: search.start[name]} for name in changed]
    seeds = search.seeds["validation"][:_IMPORTANCE_SCENARIOS]
    costs = evaluate([gains, *undone], seeds).cost.mean(axis=1)
    return dict(zip(changed, (costs[1:] / max(costs[0], 1e-12) - 1).tolist(), strict=True))


def contenders(task: Task, start: Gains) -> dict[str, Gains]:
    """Whom a result is shown beside."""
    rivals = {"pid": task.base_pid}
    if "paper" in task.presets:
        rivals["paper"] = complete_gains(task, task.presets["paper"], "boundary-layer")
    if all(dict(start) != dict(gains) for gains in rivals.values()):
        rivals["start"] = start
    return rivals


@contextlib.contextmanager
def _quiet_optuna() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)


def run_search(
    search: Search,
    trials: int,
    *,
    folder: Path | None,
    storage: str | None,
    scheduler: str | None,
    workers: int | None,
    progress: Progress,
) -> TuneResult:
    """Call with `folder`, if any, claimed."""
    task = search.task
    name = folder.absolute().name if folder and storage else task.name
    local: Evaluator = functools.partial(run_batch, task, workers=workers)
    with (
        _quiet_optuna(),
        cluster_evaluator(scheduler, task)
        if scheduler
        else contextlib.nullcontext(local) as evaluate,
        contextlib.ExitStack() as held,
    ):
        task.divisors  # noqa: B018  # compiles, if need be, before the clock and the progress bar start
        began, scorer = time.perf_counter(), _Scorer(search, evaluate)
        store = Store(name, folder, storage, search.identity, search.parameters, search.pareto)
        held.callback(store.close)
        if store.trials:
            note(f"Resuming the study in {store.where}, which has {len(store.trials)} trials.")
        with deferred_interrupt() as stop:
            _fill_study(search, store, scorer, trials, progress, stop)
        finalists = _finalists(search, store.trials)
        marks = scorer(finalists, "validation")
        seconds = {"total": time.perf_counter() - began, "flying": scorer.seconds}
        winner = min(range(len(marks)), key=lambda i: marks[i].cost)
        if winner == 0:
            note(
                "No trial beat the starting gains on the validation scenarios, so they are the "
                "result."
            )
        rivals = contenders(task, search.start) | {"tuned": finalists[winner]}
        results = evaluate(list(rivals.values()), search.seeds["test"])
        importance = _importance(search, finalists[winner], evaluate)
    return TuneResult(
        search=search,
        gains=finalists[winner],
        improved=winner > 0,
        interrupted=stop.is_set(),
        study=store.study,
        trials=store.trials,
        test=Comparison(
            task, search.seeds["test"], {label: results.of(i) for i, label in enumerate(rivals)}
        ),
        front=[
            (finalists[i], marks[i])
            for i in pareto_front(marks)
            if search.pareto and not marks[i].failures
        ],
        importance=importance,
        seconds=seconds,
        folder=folder,
    )
