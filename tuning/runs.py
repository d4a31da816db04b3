"""Finds and claims the folder of a search or a training."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from ..formats.files import PathLike
from ..formats.gains import START_FILE, write_gains
from ..formats.tasks import RUN_TASK, could_be_released, save_task, with_settings
from ..sim.task import Task
from .released import Identity, Job, former_identities, resumed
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


def on_its_first_task(
    job_on: Callable[[Task], Job],
    task: Task,
    out: PathLike | bool | None,
    storage: str | None = None,
) -> Job:
    """The job on `task`; or without anti-windup, if it resumes a run from before there was any."""
    job = job_on(task)
    if not could_be_released(task):
        return job

    def released() -> Job:
        return job_on(with_settings(task, {"anti_windup": False}))

    if out is not True:
        stored = stored_identity(Path(out)) if out else None
        if storage and not out and isinstance(job, Search):
            stored = identity_in(storage, job)
        scenario = (stored or {}).get("task", {}).get("scenario")
        return released() if scenario and "anti_windup" not in scenario else job
    # The usual folder is named for the task as it was, so that must be made to find it.
    usual = default_folder(task.name, {})
    if not any(usual.parent.glob(f"{usual.name.rpartition('-')[0]}-*")):
        return job
    older = released()
    for identity in former_identities(older):
        names = (_with_storage(identity, storage), {**identity, "baseline": "tuned"})
        if any(default_folder(task.name, each).is_dir() for each in names):
            return older
    return job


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
