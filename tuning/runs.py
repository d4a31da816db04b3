"""Finds and claims the folder of a search or a training."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from ..formats.files import PathLike
from ..formats.gains import START_FILE, write_gains
from ..formats.tasks import RUN_TASK, save_task
from ..sim.task import Task
from .released import Identity, Job, resumed
from .rl.training import Training
from .search.definition import Search
from .search.run import identity_in
from .stored.folder import claimed, default_folder, stored_identity
from .stored.store import without_password


def _with_storage(identity: Identity, storage: str | None) -> Identity:
    return {**identity, "storage": without_password(storage)} if storage else identity


def _folder(out: PathLike | bool, task: Task, identity: Identity) -> Path:
    return default_folder(task.name, identity) if isinstance(out, bool) else Path(out)


def as_begun(job: Job, out: PathLike | bool | None, storage: str | None = None) -> Job:
    """`job`, or the run of an earlier release that the same arguments made in the same place."""

    def in_the_folder(identity: Identity) -> Identity | None:
        if not out:
            return None
        stored = stored_identity(_folder(out, job.task, _with_storage(identity, storage)))
        return stored and {key: value for key, value in stored.items() if key != "storage"}

    in_sql = identity_in(storage, job) if storage and not out and isinstance(job, Search) else None
    return resumed(job, lambda identity: in_sql or in_the_folder(identity))


@contextlib.contextmanager
def run_folder(
    out: PathLike | bool | None, job: Search | Training, storage: str | None = None
) -> Iterator[Path | None]:
    if out is None or out is False:
        yield None
        return
    identity = _with_storage(job.identity, storage)
    folder = _folder(out, job.task, identity)
    seeds = {
        name: {"first": numbers.start, "count": len(numbers)} for name, numbers in job.seeds.items()
    }
    with claimed(folder, identity, scenario_seeds=seeds):
        if not (folder / RUN_TASK).exists():
            write_gains(folder / START_FILE, job.task, job.start)
            save_task(folder, job.task)
        yield folder
