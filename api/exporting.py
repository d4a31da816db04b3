"""A law or a policy as C."""

from pathlib import Path

from ..errors import GaingymError
from ..formats.c.files import write_c
from ..formats.c.law import check_built_in, law_pieces
from ..formats.c.network import policy_pieces
from ..formats.gains import MANIFEST, PRESETS, gains_path, load_gains, read_gains_file, verdict_of
from ..formats.tasks import RUN_TASK, load_task
from ..sim.task import Task
from ..tuning.rl.policy import holds_policy, read_policy

_ADVICE = "The C holds the task's axes and limits, so name it with --task NAME, module:NAME or FILE"


def _own_task(source: str, named: str = "", run: str = "") -> Task:
    """That of the run that `source` is from, or else the one that it names."""
    folder = gains_path(source).parent / run
    in_a_run = (folder / RUN_TASK).is_file() and (folder / MANIFEST).is_file()
    if not (named or in_a_run):
        raise GaingymError(f"{source} does not say which task it is for. {_ADVICE}")
    try:
        # A file never makes us import a module.
        return load_task(folder / RUN_TASK if in_a_run else named.rpartition(":")[2])
    except GaingymError as error:
        raise GaingymError(f"{str(error).rstrip('.')}. {_ADVICE}") from error


def export_c(source: str, path: Path, task: str | None = None, force: bool = False) -> Path:
    """Writes `path` and its header, whose path it returns."""
    if holds_policy(source):
        policy = read_policy(source)
        check_built_in(policy.controller)
        loaded = load_task(task) if task else _own_task(source)
        actions = policy.action_map(loaded)
        gains, scheduling = actions.base, [policy_pieces(policy, actions)]
    elif source in PRESETS:
        loaded = load_task(task or "fixed-wing")
        gains, scheduling = load_gains(loaded, source), []
    else:
        stored = read_gains_file(gains_path(source))
        check_built_in(stored.controller)
        loaded = load_task(task) if task else _own_task(source, stored.task, stored.run)
        gains, scheduling = load_gains(loaded, source), []
    pieces = [law_pieces(loaded, gains), *scheduling]
    return write_c(path, loaded, gains.controller, pieces, verdict_of(source), force)
