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

from ...catalogue import VERSION
from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...errors import GaingymError
from ...formats.files import PathLike, check_format, errors_in, read_json, reason, write_json
from ...sim.task import Task

MANIFEST, RESULT = "run.json", "result.json"
_OUTPUTS = (
    "gains.toml",
    "start.toml",
    "task.toml",
    "report.html",
    RESULT,
    "study.log",
    "policy.npz",
    "checkpoint.npz",
)
_LIBRARIES = ("gymnasium", "numpy", "numba", "optuna", "cmaes", "stable-baselines3", "torch")
_DIFFERENCES_SHOWN = 6


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "gaingym": VERSION}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def plain(content: Mapping[str, Any]) -> dict[str, Any]:
    """As it comes back from JSON."""
    return dict(json.loads(json.dumps(content)))


def space_identity(task: Task, start: Gains, parameters: Sequence[Parameter]) -> dict[str, Any]:
    return {
        "task name": task.recipe.base.rpartition(":")[2],
        "controller": start.controller,
        "task": task.describe(),
        "search space": {p.name: [p.low, p.high, "log" if p.log else "linear"] for p in parameters},
        "starting gains": dict(start),
    }


def default_folder(task_name: str, identity: Mapping[str, Any]) -> Path:
    """Named for the run's settings: the same command resumes, and another one starts afresh."""
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:6]
    return Path("runs") / f"{re.sub(r'[^A-Za-z0-9_-]', '_', task_name)}-{digest}"


def _differences(stored: Any, wanted: Any, path: str = "") -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(wanted, dict):
        for key in {**stored, **wanted}:
            yield from _differences(
                stored.get(key, "absent"), wanted.get(key, "absent"), f"{path}.{key}".lstrip(".")
            )
    elif stored != wanted:
        yield f"{path} was {stored!s:.60} and is now {wanted!s:.60}"


def check_same(
    where: PathLike,
    stored: Any,
    wanted: Mapping[str, Any],
    advice: str = "Repeat its settings to resume it, or choose another --out",
) -> None:
    if differences := list(_differences(stored, plain(wanted))):
        more = len(differences) - _DIFFERENCES_SHOWN
        listed = "; ".join(differences[:_DIFFERENCES_SHOWN]) + (
            f"; and {more} more" if more > 0 else ""
        )
        raise GaingymError(f"{where} holds a different run: {listed}. {advice}")


def read_stored(path: Path) -> dict[str, Any]:
    """One of a run's JSON files."""
    content = read_json(path)
    with errors_in(path):
        check_format(content.get("format"))
    return content


@contextlib.contextmanager
def claimed(folder: Path, identity: Mapping[str, Any], **details: Any) -> Iterator[None]:
    """Lock the folder, and check that it is new or holds this very run."""
    lock = filelock.FileLock(folder / ".lock", blocking=False)  # a kill releases it
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise GaingymError(
            f"another gaingym process is using {folder}; wait for it, or choose another --out"
        ) from None
    except OSError as error:
        raise GaingymError(f"cannot write in {folder}: {reason(error)}") from error
    try:
        if (folder / MANIFEST).exists():
            check_same(folder, read_stored(folder / MANIFEST).get("identity"), identity)
        elif present := [name for name in _OUTPUTS if (folder / name).exists()]:
            raise GaingymError(
                f"{folder} holds {present[0]} but no {MANIFEST}, so it is not this run; choose "
                "another --out"
            )
        else:
            write_json(folder / MANIFEST, {"identity": identity, "versions": versions(), **details})
        for leftover in folder.glob(
            "." + "[0-9a-f]" * 12 + ".tmp"
        ):  # of a write that a kill cut short
            leftover.unlink()
        yield
    finally:
        lock.release()
