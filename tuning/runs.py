"""Finds and claims the folder of a search or a training."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..formats.files import PathLike
from ..formats.gains import MANIFEST, START_FILE, write_gains
from ..formats.tasks import RUN_TASK, save_task
from ..notes import note
from .rl.training import Training
from .search.definition import Search
from .stored.folder import claimed, default_folder, read_stored
from .stored.store import without_password


def _identity(job: Search | Training, storage: str | None) -> dict[str, Any]:
    return job.identity | ({"storage": without_password(storage)} if storage else {})


def _folder(out: PathLike | bool, job: Search | Training, storage: str | None) -> Path:
    return (
        default_folder(job.task.name, _identity(job, storage))
        if isinstance(out, bool)
        else Path(out)
    )


def identity_at(
    out: PathLike | bool | None, job: Search | Training, storage: str | None = None
) -> Any:
    """Of the run that is stored where `job` would go, if there is one."""
    manifest = _folder(out, job, storage) / MANIFEST if out else None
    return read_stored(manifest).get("identity") if manifest and manifest.is_file() else None


def lacks_margins(identity: Any) -> bool:
    """Whether it is that of a run of release 0.1.0, which resumes as it was."""
    if older := isinstance(identity, dict) and "margins" not in identity:
        note(
            "This run was made without margins, and goes on so. For margins, choose another --out."
        )
    return older


@contextlib.contextmanager
def run_folder(
    out: PathLike | bool | None, job: Search | Training, storage: str | None = None
) -> Iterator[Path | None]:
    if out is None or out is False:
        yield None
        return
    identity, folder = _identity(job, storage), _folder(out, job, storage)
    seeds = {
        name: {"first": numbers.start, "count": len(numbers)} for name, numbers in job.seeds.items()
    }
    with claimed(folder, identity, scenario_seeds=seeds):
        if not (folder / RUN_TASK).exists():
            write_gains(folder / START_FILE, job.task, job.start)
            save_task(folder, job.task)
        yield folder
