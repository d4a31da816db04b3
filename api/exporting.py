"""A law or a policy as C."""

from pathlib import Path
from typing import NamedTuple

from ..errors import GaingymError
from ..formats.c.files import write_c
from ..formats.c.law import check_built_in, law_pieces
from ..formats.c.network import policy_pieces
from ..formats.files import read_toml
from ..formats.gains import MANIFEST_FILE, PRESETS, gains_path, load_gains, read_gains_file
from ..formats.released import as_stored
from ..formats.tasks import RUN_TASK, load_task
from ..formats.verdicts import verdict_of
from ..locators import without_module
from ..notes import note
from ..sim.task import Task
from ..tuning.rl.policy import holds_policy, read_policy
from ..tuning.stored.fingerprint import changed_parts, fingerprint_of
from ..tuning.stored.folder import read_stored

_ADVICE = "The C holds the task's axes and limits, so name it with --task NAME, module:NAME or FILE"


class ExportedC(NamedTuple):
    """What `export_c` wrote."""

    header: Path
    verdict: str  # it stands at the top of both files


def _own_task(source: str, made_for: str = "", run: str = "") -> Task:
    """The task of the run that `source` is from, or else the one that it was `made_for`.

    `run` leads from a gains file's folder to that of its run.
    """
    folder = gains_path(source).parent / run
    in_a_run = (folder / RUN_TASK).is_file() and (folder / MANIFEST_FILE).is_file()
    if not (made_for or in_a_run):
        raise GaingymError(f"{source} does not say which task it is for. {_ADVICE}")
    try:
        if in_a_run:
            return load_task(folder / RUN_TASK)
        return load_task(without_module(made_for))  # a file never makes us import a module
    except GaingymError as error:
        raise GaingymError(f"{str(error).rstrip('.')}. {_ADVICE}") from error


def _named_task(name: str, source: str) -> Task:
    """The task that `--task` names.

    For a run on a user's plant, `module:NAME` serves only to import the module. The task is then
    the run's own, with the settings that the run gave it.
    """
    named = load_task(name)
    stored = gains_path(source).parent / RUN_TASK
    if ":" in name and stored.is_file():
        base = str(read_toml(stored).get("task"))
        if without_module(base) == named.name:
            return load_task(stored)
    return named


def _task_of(source: str, asked: str | None, made_for: str = "", run: str = "") -> Task:
    """The task that `--task` has `asked` for, or else that of the source."""
    if asked:
        return _named_task(asked, source)
    return _own_task(source, made_for, run)


def _verdict_on(task: Task, source: str) -> str:
    """The run's verdict, if this is the plant and these are the scenarios that it was about."""
    verdict = verdict_of(source)
    manifest = gains_path(source).parent / MANIFEST_FILE
    if not verdict or not manifest.is_file():
        return ""
    record = read_stored(manifest)
    judged = record.get("identity", {}).get("task", {})
    same_numbers = all(judged.get(key) == part for key, part in task.describe_dynamics().items())
    if same_numbers and not changed_parts(record.get("fingerprint", {}), fingerprint_of(task)):
        return verdict
    note(
        f"{source} was tuned on another task than this {task.name}, so its verdict is left out. "
        "`gaingym compare` judges its gains on any task."
    )
    return ""


def export_c(source: str, path: Path, task: str | None = None, force: bool = False) -> ExportedC:
    """Write the law of `source`, and any policy, to `path` and its header."""
    scheduling = []
    if holds_policy(source):
        policy = read_policy(source)
        check_built_in(policy.controller)
        loaded = as_stored(_task_of(source, task), policy)
        actions = policy.action_map(loaded)
        gains = actions.base
        scheduling.append(policy_pieces(policy, actions))
    elif source in PRESETS:
        loaded = load_task(task or "fixed-wing")
        gains = load_gains(loaded, source)
    else:
        stored = read_gains_file(gains_path(source))
        check_built_in(stored.controller)
        loaded = as_stored(_task_of(source, task, stored.task, stored.run), source)
        gains = load_gains(loaded, source)
    pieces = [law_pieces(loaded, gains), *scheduling]
    verdict = _verdict_on(loaded, source)
    header = write_c(path, loaded, gains.controller, pieces, verdict, force)
    return ExportedC(header, verdict)
