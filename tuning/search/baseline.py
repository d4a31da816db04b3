"""Tunes a task's base PID, so that a result is compared with a PID that deserves the name."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...controllers.gains import Gains
from ...errors import GaingymError
from ...formats.files import PathLike
from ...formats.gains import GAINS_FILE, MANIFEST_FILE, load_gains, write_gains
from ...notes import note
from ...sim.batch import run_batch
from ...sim.gains import used_gains
from ...sim.selection import select_parameters
from ...sim.task import Task
from ..released import Identity, former_identities, resumed
from ..stored.folder import claimed, default_folder
from .definition import Search
from .result import TuneResult

FOLDER = "baseline"
_MOST_ROUNDS = 4
_WORTH_ANOTHER_ROUND = 0.05  # of the cost

Runner = Callable[..., TuneResult]  # `run_search`, lacking only its search, folder and storage


def folder_for(out: PathLike | bool | None, search: Search) -> Path | None:
    """The run's folder. The usual name would depend on the baseline, which is yet to be found."""
    if out is not True:
        return Path(out) if out else None

    def folder(identity: Identity) -> Path:
        return default_folder(search.task.name, {**identity, "baseline": "tuned"})

    former = (folder(identity) for identity in former_identities(search))
    return next(filter(Path.is_dir, former), folder(search.identity))


def _tuned_pid(search: Search, folder: Path | None, run: Runner) -> Gains:
    """The result of one round. A finished one is read back, so more trials leave it alone."""
    search = resumed(search, folder)
    with claimed(folder, search.identity) if folder else contextlib.nullcontext():
        if folder and (folder / GAINS_FILE).exists():
            return load_gains(search.task, folder / GAINS_FILE)
        result = run(search, folder=folder, storage=None)
        if result.interrupted:
            note("Stopped while tuning the baseline. Repeat the command to go on.")
            raise KeyboardInterrupt
        if folder:
            write_gains(folder / GAINS_FILE, search.task, result.gains)
        return result.gains


def with_tuned_baseline(like: Search, folder: Path | None, run: Runner, workers: int) -> Task:
    """The task of the search `like`, with a base PID that is tuned to the same requirements.

    A search's bounds, and the divisors of its cost, come from the PID at which it starts. So each
    round starts anew from the last one's result, until one gains little.
    """
    task = like.task
    task.with_baseline(used_gains(task, task.base_pid))  # fails at once, if it cannot be done
    if folder and (folder / MANIFEST_FILE).exists() and not (folder / FOLDER).is_dir():
        raise GaingymError(f"{folder} holds a run without a tuned baseline; choose another --out")
    for number in range(1, _MOST_ROUNDS + 1):
        start = task.base_pid
        search = replace(
            like,
            task=task,
            start=start,
            parameters=select_parameters(task, "pid", start),
            sampler="default",
            pareto=False,
            test_scenarios=1,  # nothing is reported
        )
        round_folder = folder and folder / FOLDER / str(number)
        pid = _tuned_pid(search, round_folder, run)
        flown = run_batch(task, [start, pid], search.seeds["validation"], workers)
        before, after = flown.cost.mean(axis=1)
        note(f"Baseline, round {number}: PID's cost went from {before:.3f} to {after:.3f}.")
        task = task.with_baseline(used_gains(task, pid))
        if after >= (1 - _WORTH_ANOTHER_ROUND) * before:
            return task
    note("The baseline was still improving, so it may be beaten by PID alone. Try more trials.")
    return task
