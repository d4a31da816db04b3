"""Finds and claims the folder of a search or a training."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from ..formats.files import PathLike
from ..formats.gains import START_FILE, write_gains
from ..formats.tasks import RUN_TASK, save_task
from .rl.definition import Training
from .search.definition import Search
from .stored.folder import chosen_folder, claimed
from .stored.store import with_storage


@contextlib.contextmanager
def run_folder(
    out: PathLike | bool | None, job: Search | Training, storage: str | None = None
) -> Iterator[Path | None]:
    """Claim the job's folder, and store its task there. Gives None if `out` asks for none."""
    if out is None or out is False:
        yield None
        return
    identity = with_storage(job.identity, storage)
    folder = chosen_folder(out, job.task.name, identity)
    seeds = {
        name: {"first": numbers.start, "count": len(numbers)} for name, numbers in job.seeds.items()
    }
    with claimed(folder, identity, scenario_seeds=seeds):
        if not (folder / RUN_TASK).exists():
            write_gains(folder / START_FILE, job.task, job.start)
            save_task(folder, job.task)
        yield folder
