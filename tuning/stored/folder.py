"""A run's folder: one process at a time, and only ever the same run."""

import contextlib
import hashlib
import json
import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock

from ...analysis.soundness import Standard
from ...catalogue import VERSION
from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...errors import GaingymError
from ...formats.files import (
    PathLike,
    check_format,
    errors_in,
    read_json,
    reason,
    remove_half_written,
    write_json,
)
from ...formats.gains import GAINS_FILE, MANIFEST_FILE, RESULT_FILE, START_FILE
from ...formats.tasks import RUN_TASK
from ...sim.task import Task
from .fingerprint import changed_parts, fingerprint_of

_OUTPUTS = (
    GAINS_FILE,
    START_FILE,
    RUN_TASK,
    RESULT_FILE,
    "report.html",
    "study.log",
    "policy.npz",
    "checkpoint.npz",
)
_LIBRARIES = (
    "gymnasium",
    "numpy",
    "numba",
    "optuna",
    "cmaes",
    "stable-baselines3",
    "torch",
    "mujoco",
)
_DIFFERENCES_SHOWN = 6
_FINGERPRINT = "fingerprint"


def versions() -> dict[str, str]:
    """The versions of Python, gaingym and the installed libraries that decide a result."""
    found = {"python": platform.python_version(), "gaingym": VERSION}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def space_identity(task: Task, start: Gains, parameters: Sequence[Parameter]) -> dict[str, Any]:
    """The part of a run's identity that says what is tuned, and on what."""
    return {
        "task name": task.recipe.base.rpartition(":")[2],
        "controller": start.controller,
        "task": task.describe(),
        "search space": {p.name: [p.low, p.high, "log" if p.log else "linear"] for p in parameters},
        "starting gains": dict(start),
        _FINGERPRINT: fingerprint_of(task),
    }


def standard_identity(standard: Standard) -> dict[str, Any]:
    """The part of a run's identity that says what is required."""
    return {"requirements": {each.name: each.limit for each in standard.required}}


def record_of(identity: Mapping[str, Any]) -> dict[str, Any]:
    """An identity as a folder or a study keeps it.

    The fingerprint stands apart, since it is compared with a tolerance, is no part of a folder's
    name, and may be absent from a stored run.
    """
    exact = json.loads(json.dumps(identity))  # as it will be read back
    fingerprint = exact.pop(_FINGERPRINT, None)
    record = {"identity": exact}
    if fingerprint:
        record[_FINGERPRINT] = fingerprint
    return record


def default_folder(task_name: str, identity: Mapping[str, Any]) -> Path:
    """A folder named for the run's settings: the same command resumes, another starts afresh."""
    exact = {key: value for key, value in identity.items() if key != _FINGERPRINT}
    digest = hashlib.sha256(json.dumps(exact, sort_keys=True).encode()).hexdigest()[:6]
    return Path("runs") / f"{re.sub(r'[^A-Za-z0-9_-]', '_', task_name)}-{digest}"


def chosen_folder(out: PathLike | bool, task_name: str, identity: Mapping[str, Any]) -> Path:
    """The folder that `out` names, or for True the default one."""
    return default_folder(task_name, identity) if isinstance(out, bool) else Path(out)


def _differences(stored: Any, wanted: Any, path: str = "") -> Iterator[str]:
    """Each difference between two identities, in words."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        for key in {**stored, **wanted}:
            inner = f"{path}.{key}".lstrip(".")
            yield from _differences(stored.get(key, "absent"), wanted.get(key, "absent"), inner)
    elif stored != wanted and path.endswith("equation and reference"):
        yield "the plant's equation or its reference has changed"
    elif stored != wanted:
        yield f"{path} was {stored!s:.60} and is now {wanted!s:.60}"


def check_same(
    where: PathLike,
    record: Mapping[str, Any],
    wanted: Mapping[str, Any],
    advice: str = "Repeat its settings to resume it, or choose another --out",
) -> None:
    """Refuse to go on unless the stored `record` is that of the identity `wanted`."""
    now = record_of(wanted)
    parts = changed_parts(record.get(_FINGERPRINT, {}), now.get(_FINGERPRINT, {}))
    differences = [f"{name} has changed" for name in parts]
    # Default gains and sizes follow from the plant, so they would only bury the cause.
    if not differences:
        differences = list(_differences(record.get("identity"), now["identity"]))
    if not differences:
        return
    shown = differences[:_DIFFERENCES_SHOWN]
    if len(differences) > len(shown):
        shown.append(f"and {len(differences) - len(shown)} more")
    raise GaingymError(f"{where} holds a different run: {'; '.join(shown)}. {advice}")


def read_stored(path: Path) -> dict[str, Any]:
    """Read one of a run's JSON files."""
    content = read_json(path)
    with errors_in(path):
        check_format(content.get("format"))
    return content


def stored_identity(folder: Path) -> dict[str, Any] | None:
    """The identity of the run in the folder, if it holds one."""
    manifest = folder / MANIFEST_FILE
    return read_stored(manifest).get("identity") if manifest.is_file() else None


@contextlib.contextmanager
def locked(folder: Path, advice: str = "wait for it") -> Iterator[None]:
    """Make the folder if need be, and keep other processes out of it."""
    lock = filelock.FileLock(folder / ".lock", blocking=False)  # a kill releases it
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise GaingymError(f"another gaingym process is using {folder}; {advice}") from None
    except OSError as error:
        raise GaingymError(f"cannot write in {folder}: {reason(error)}") from error
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def claimed(folder: Path, identity: Mapping[str, Any], **details: Any) -> Iterator[None]:
    """Lock the folder, and check that it is new or holds this very run."""
    with locked(folder, "wait for it, or choose another --out"):
        present = [name for name in _OUTPUTS if (folder / name).exists()]
        if (folder / MANIFEST_FILE).exists():
            check_same(folder, read_stored(folder / MANIFEST_FILE), identity)
        elif present:
            raise GaingymError(
                f"{folder} holds {present[0]} but no {MANIFEST_FILE}, so it is not this run; "
                "choose another --out"
            )
        else:
            write_json(
                folder / MANIFEST_FILE, {**record_of(identity), "versions": versions(), **details}
            )
        remove_half_written(folder)
        yield
