"""A whole search: sample on training scenarios, pick on validation ones, report on test ones."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import optuna

from ...analysis.comparison import Comparison, judged_comparison
from ...controllers.gains import Gains
from ...formats.gains import load_gains
from ...notes import note
from ...sim.batch import Cases, Contender, Evaluator, on_threads
from ...sim.results import Results
from ...sim.task import Task
from ..interrupts import Progress, deferred_interrupt
from ..judge import Judge
from ..released import former_result
from ..stored.store import Store
from .cluster import cluster_evaluator
from .definition import Search
from .picking import pick_result, result_trial
from .result import TuneResult
from .scoring import cost_ratio
from .trials import fill_study

_IMPORTANCE_SCENARIOS = 6


class _Counted:
    """An evaluator that keeps count of its episodes, and of the time spent flying them."""

    def __init__(self, evaluate: Evaluator) -> None:
        self._evaluate = evaluate
        self.seconds = 0.0
        self.episodes = 0

    def __call__(self, task: Task, contenders: Sequence[Contender], cases: Cases) -> Results:
        began = time.perf_counter()
        results = self._evaluate(task, contenders, cases)
        self.seconds += time.perf_counter() - began
        self.episodes += results.cost.size
        return results


def _importance(search: Search, judge: Judge, gains: Gains) -> dict[str, float]:
    """The rise in cost when each tuned gain alone is set back to its start.

    Statistics over the trials would only show where the sampler was.
    """
    start = search.start
    if gains.law is not start.law:
        return {}
    changed = [p.name for p in search.parameters if gains[p.name] != start[p.name]]
    undone = [gains | {name: start[name]} for name in changed]
    whole, *others = judge.results(gains, *undone, scenarios=_IMPORTANCE_SCENARIOS)
    return {
        name: cost_ratio(other.cost, whole.cost, "mean") - 1
        for name, other in zip(changed, others, strict=True)
    }


def contenders(task: Task, start: Gains) -> dict[str, Gains]:
    """The gains that a result is shown beside, by label."""
    rivals = {"pid": task.base_pid}
    if "paper" in task.presets:
        rivals["paper"] = load_gains(task, "paper")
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
    """The task's name; but in a database, which may hold many studies, the run folder's."""
    if folder and storage:
        return folder.absolute().name
    return search.task.name


def identity_in(storage: str, search: Search) -> Any:
    """The identity of the SQL study that this search would use without a run folder, or None."""
    name = _study_name(search, None, storage)
    with (
        _quiet_optuna(),
        contextlib.closing(
            Store(name, None, storage, identity=None, parameters=[], pareto=search.pareto)
        ) as store,
    ):
        return store.study.user_attrs.get("gaingym", {}).get("identity")


def _tested(search: Search, judge: Judge, gains: Gains, evaluate: Evaluator) -> Comparison:
    """The result beside its rivals on the test scenarios."""
    flown = contenders(search.task, search.start)
    start = next(label for label, own in reversed(flown.items()) if own == search.start)
    if search.untuned:
        flown["untuned"] = search.untuned
    flown["tuned"] = gains
    rivals = dict.fromkeys(("pid", start))
    seeds = search.seeds["test"]
    return judged_comparison(search.task, flown, seeds, evaluate, judge.standard, rivals)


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
    """Run or resume a search until it has `trials`. Its `folder`, if any, must be claimed."""
    name = _study_name(search, folder, storage)
    seeds = search.seeds["validation"]
    with _quiet_optuna(), contextlib.ExitStack() as held:
        if scheduler:
            evaluate = _Counted(held.enter_context(cluster_evaluator(scheduler)))
        else:
            evaluate = _Counted(on_threads(workers))
        search.task.divisors  # noqa: B018  # compiles, if need be, before the clock starts
        began = time.perf_counter()
        store = Store(name, folder, storage, search.identity, search.parameters, search.pareto)
        held.callback(store.close)
        if store.trials:
            note(f"Resuming the study in {store.where}, which has {len(store.trials)} trials.")
        with deferred_interrupt() as stop:
            judge = Judge(
                search.task, search.start, search.parameters, search.standard, seeds, evaluate
            )
            fill_study(search, judge, evaluate, store, trials, progress, stop)
        episodes = evaluate.episodes
        pick = pick_result(search, judge, store.trials, former_result(search, folder))
        if len(store.trials) < trials:
            store.add([result_trial(search, judge, pick.gains)])
            progress(len(store.trials), trials, store.trials[-1].scores.cost)
        seconds = {"total": time.perf_counter() - began, "flying": evaluate.seconds}
        improved = pick.gains is not search.start
        if not improved:
            note(why_not_improved(pick.passed_over))
        test = _tested(search, judge, pick.gains, evaluate)
        importance = _importance(search, judge, pick.gains)
    return TuneResult(
        search=search,
        **pick._asdict(),
        improved=improved,
        interrupted=stop.is_set(),
        study=store.study,
        trials=store.trials,
        test=test,
        importance=importance,
        episodes=episodes,
        seconds=seconds,
        folder=folder,
    )


def why_not_improved(passed_over: Sequence[str]) -> str:
    """The note for a search whose result is its start."""
    safely = f" safely (the best one {passed_over[0]})" if passed_over else ""
    finding = f"No trial beat the starting gains on the validation scenarios{safely}"
    return f"{finding}, so they are the result."
