"""A whole search: sample on training scenarios, pick on validation ones, report on test ones."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import optuna

from ...analysis.comparison import Comparison, run_comparison
from ...analysis.safety import Standard, assessed
from ...controllers.gains import Gains
from ...notes import note
from ...sim.batch import Cases, Contender, Evaluator, on_threads
from ...sim.gains import complete_gains, used_gains
from ...sim.results import Results
from ...sim.task import Task
from ..interrupts import Progress, deferred_interrupt
from ..stored.store import Store
from .cluster import cluster_evaluator
from .definition import Search
from .finalists import pick_result
from .penalty import Penalty
from .samplers.base import Trial
from .scoring import Scores
from .trials import Flying, fill_study

_IMPORTANCE_SCENARIOS = 6


@dataclass(frozen=True, kw_only=True)
class TuneResult:
    """What `gaingym.tune` returns.

    Attributes:
        gains: the winner on the validation scenarios; the starting gains unless `improved`.
        study: the Optuna study.
        test: PID, the starting or published gains and the winner, on the test scenarios. Its
            `safety` holds their margins and checks.
        passed_over: what was wrong with each finalist that cost less than the winner.
        front: with `pareto`, the gains and validation scores of each point, best tracking first.
        importance: the relative rise in cost when one tuned gain is set back to its start.
    """

    search: Search
    gains: Gains
    improved: bool
    interrupted: bool
    study: optuna.Study
    trials: list[Trial]
    test: Comparison
    passed_over: list[str]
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
            "sound": self.test.is_sound("tuned"),
            "test": self.test.summary(),
            **self.test.safety_summary(),
            "passed_over": self.passed_over,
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


class _Timed:
    """An evaluator that keeps count of the time spent flying."""

    def __init__(self, evaluate: Evaluator) -> None:
        self._evaluate, self.seconds = evaluate, 0.0

    def __call__(self, task: Task, contenders: Sequence[Contender], cases: Cases) -> Results:
        began = time.perf_counter()
        results = self._evaluate(task, contenders, cases)
        self.seconds += time.perf_counter() - began
        return results


def _importance(search: Search, gains: Gains, evaluate: Evaluator) -> dict[str, float]:
    """By experiment: statistics over the trials would only show where the sampler had been."""
    changed = [name for name in gains if gains[name] != search.start[name]]
    undone = [gains | {name: search.start[name]} for name in changed]
    seeds = search.seeds["validation"][:_IMPORTANCE_SCENARIOS]
    costs = evaluate(search.task, [gains, *undone], seeds).cost.mean(axis=1)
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


def _study_name(search: Search, folder: Path | None, storage: str | None) -> str:
    return folder.absolute().name if folder and storage else search.task.name


def identity_in(storage: str, search: Search) -> Any:
    """Of the SQL study that this search would use without a run folder, if there is one."""
    name = _study_name(search, None, storage)
    with (
        _quiet_optuna(),
        contextlib.closing(Store(name, None, storage, None, [], search.pareto)) as store,
    ):
        return store.study.user_attrs.get("gaingym", {}).get("identity")


def _safeguards(search: Search, evaluate: Evaluator) -> tuple[Standard | None, Penalty | None]:
    """What the result must meet, and how the sampler sees that."""
    if not search.margins:
        return None, None
    task, start, seeds = search.task, search.start, search.seeds
    standard = Standard(task, start, search.margins, seeds["validation"], evaluate)
    if not search.margins.asked():
        return standard, None
    if standard.required != search.margins:
        note(
            "On the validation scenarios the starting gains lack the margins asked for, so theirs "
            f"hold: {standard.required}."
        )
    # Drift takes long to look for, and fixed PID gains have little state in which to drift.
    adapts = any(parameter.group != "pid" for parameter in search.parameters)
    checks = standard.checks if adapts else standard.checks - {"drift"}
    to_mend = search.mendable(standard.checks)
    # PID gains can move away from the edge of the delay margin, but an add-on has to work on it.
    on_edge = standard.required.delay < search.margins.delay and not search.moves_pid
    return standard, Penalty(
        task,
        start,
        standard.required,
        checks,
        seeds["training"],
        evaluate,
        to_mend,
        ["delay"] * on_edge,
    )


def _tested(search: Search, gains: Gains, evaluate: Evaluator) -> Comparison:
    task, seeds = search.task, search.seeds["test"]
    rivals = contenders(task, search.start)
    start = next(label for label, own in reversed(rivals.items()) if own == search.start)
    rivals["tuned"] = gains
    test = run_comparison(task, rivals, seeds, evaluate)
    shown = {label: rivals[label] for label in ("pid", start, "tuned")}
    return assessed(test, shown, evaluate, search.wanted_margins, start)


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
    name = _study_name(search, folder, storage)
    with _quiet_optuna(), contextlib.ExitStack() as held:
        evaluate = _Timed(
            held.enter_context(cluster_evaluator(scheduler)) if scheduler else on_threads(workers)
        )
        search.task.divisors  # noqa: B018  # compiles, if need be, before the clock starts
        began = time.perf_counter()
        store = Store(name, folder, storage, search.identity, search.parameters, search.pareto)
        held.callback(store.close)
        if store.trials:
            note(f"Resuming the study in {store.where}, which has {len(store.trials)} trials.")
        with deferred_interrupt() as stop:
            standard, penalty = _safeguards(search, evaluate)
            fill_study(Flying(search, evaluate, penalty), store, trials, progress, stop)
        pick = pick_result(search, store.trials, evaluate, standard)
        seconds = {"total": time.perf_counter() - began, "flying": evaluate.seconds}
        if not pick.improved:
            note(why_not_improved(pick.passed_over))
        test = _tested(search, pick.gains, evaluate)
        importance = _importance(search, pick.gains, evaluate)
    return TuneResult(
        search=search,
        **pick._asdict(),
        interrupted=stop.is_set(),
        study=store.study,
        trials=store.trials,
        test=test,
        importance=importance,
        seconds=seconds,
        folder=folder,
    )


def why_not_improved(passed_over: Sequence[str]) -> str:
    safely = f" safely (the best one {passed_over[0]})" if passed_over else ""
    finding = f"No trial beat the starting gains on the validation scenarios{safely}"
    return f"{finding}, so they are the result."
