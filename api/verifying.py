"""Flying a search's result on a real firmware."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.requirements.peak_error import PeakError
from ..catalogue import VERIFIED_FLIGHTS
from ..controllers.laws.registry import find_law
from ..errors import GaingymError, whole_number
from ..formats.files import PathLike
from ..formats.gains import GAINS_FILE, START_FILE, GainsFile, read_gains_file
from ..formats.tasks import TaskLike, is_run_folder
from ..formats.verdicts import result_of
from ..sim.batch import worker_count
from ..sim.gains import complete_gains, used_gains
from ..tuning.rl.policy import holds_policy
from .arguments import chosen_test_seeds, task_for

if TYPE_CHECKING:
    from ..sitl.verification import SearchResult, Verification
    from ..tuning.search.result import TuneResult

MAX_FLIGHTS = 200


def _stored_gains(run: PathLike) -> dict[str, GainsFile]:
    """The starting and the tuned gains in a run folder, by label."""
    from ..sitl.tasks import REMEDY

    if holds_policy(run):
        raise GaingymError(
            f"{run} holds a policy, which changes the gains in flight, and stock ArduPlane cannot "
            f"run one. {REMEDY}"
        )
    if not is_run_folder(Path(run)):
        raise GaingymError(f"{run} is no run folder; give the one that `gaingym tune` wrote")
    if not Path(run, GAINS_FILE).exists():
        raise GaingymError(f"{run} has no {GAINS_FILE} yet; repeat its `gaingym tune` to finish it")
    return {
        "start": read_gains_file(Path(run, START_FILE)),
        "tuned": read_gains_file(Path(run, GAINS_FILE)),
    }


def _search_result(gains: Mapping[str, Any], result: Mapping[str, Any]) -> "SearchResult":
    """What the search said of the tuned gains.

    `result` is the search's summary, which is empty if the gains have been edited since.
    """
    from ..sitl.verification import SearchResult

    asked = {name: each["asked"] for name, each in result.get("requirements", {}).items()}
    return SearchResult(
        gains=gains,
        verdict=result.get("verdict", ""),
        sound=result.get("sound", True),
        limits={name: limit for name, limit in asked.items() if name.startswith(PeakError.kind)},
    )


def verify(
    run: "PathLike | TuneResult",
    sitl: PathLike,
    flights: int = VERIFIED_FLIGHTS,
    *,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> "Verification":
    """Fly a search's starting and tuned gains on ArduPlane's own simulator build (SITL).

    Args:
        run: a `tune` folder, or what `tune` returned. A folder gets `verify.json`, and a section in
            its report.
        sitl: the firmware's binary, which is run.
        flights: how many test scenarios each set of gains flies. Another `seed` gives others.
        workers: how many firmware processes run at once.
        progress: called with the flights done, and their total.
    """
    from ..report.firmware import write_verification
    from ..sitl.process import find_binary
    from ..sitl.running import run_verification
    from ..sitl.station import dialect
    from ..sitl.tasks import task_for_firmware
    from ..tuning.search.result import TuneResult
    from ..tuning.stored.folder import locked

    source: TaskLike
    if isinstance(run, TuneResult):
        start = run.search.start
        given = {
            "start": GainsFile("", start.controller, dict(start)),
            "tuned": GainsFile("", run.gains.controller, dict(run.gains)),
        }
        source = run.search.task
        folder = run.folder
        search = _search_result(used_gains(source, run.gains), run.summary())
    elif isinstance(run, str | os.PathLike):
        given = _stored_gains(run)
        source = Path(run)
        folder = source
        search = _search_result(given["tuned"].values, result_of(run))
    else:
        raise GaingymError(f"run must be a tune folder, or what tune returned; got {run!r:.80}")
    seeds = chosen_test_seeds(whole_number("flights", flights, 1, MAX_FLIGHTS), seed)
    threads = worker_count(workers)
    task = task_for_firmware(task_for(verify, source, options), given["tuned"].controller)
    pid = find_law("pid")
    gains = {label: complete_gains(task, stored.values, pid) for label, stored in given.items()}
    binary = find_binary(sitl)
    dialect()  # raises now, before any work, if pymavlink is missing
    progress = progress or (lambda *_: None)
    # A cost that is a function is reported by its name.
    changes = {name: getattr(value, "__name__", value) for name, value in options.items()}
    if not folder:
        return run_verification(binary, task, gains, seeds, threads, progress, search, changes)
    with locked(folder):
        found = run_verification(binary, task, gains, seeds, threads, progress, search, changes)
        write_verification(folder, found)
    return found
