"""Runs that releases 0.1.0 and 0.2.0 stored. The command that made one still resumes it."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ..analysis.requirements.margins import DelayMargin, GainMargin, longest_extra_delay
from ..analysis.soundness import Margins
from ..catalogue import TRAINING_SCENARIOS
from ..controllers.gains import Gains
from ..controllers.parameters import Parameter
from ..errors import GaingymError, GaingymWarning
from ..formats.files import PathLike
from ..formats.gains import GAINS_FILE, load_gains
from ..formats.released import released_task
from ..notes import note
from ..sim.arduplane.task import RATE_P_GAINS, SOFTEST_P
from ..sim.task import Task
from .rl.definition import Training
from .rl.settings import usual_settings
from .search.definition import Search, usual_scenarios
from .search.samplers.identity import plain_description
from .search.scoring import Trial
from .stored.folder import chosen_folder, default_folder, record_of, stored_identity
from .stored.store import with_storage

Job = TypeVar("Job", Search, Training)
Identity = Mapping[str, Any]
OutFolder = PathLike | bool | None  # as `tune` takes it

SAMPLER_NAMES = {"loopwise": "default"}
# The usual delay margins of 0.2.0 that have changed since, s.
_DELAY_MARGINS = {
    "fixed-wing": 0.12,
    "two-link-arm": 0.025,
    "puma560": 0.024,
    "ship": 0.6,
    "rov": 0.095,
    "quadrotor": 0.076,
    "rover": 0.06,
}
# The settings of a training of 0.1.0, which stored none.
_FIRST = {"log_std_init": math.log(0.25), "gamma": 0.9, "informed_critic": False}
_FIRST_SETTINGS: dict[str, dict[str, Any]] = {
    "ppo": {
        **_FIRST,
        "n_envs": 64,
        "group_size": 1,
        "n_steps": 64,
        "batch_size": 1024,
        "n_epochs": 4,
        "gae_lambda": 0.9,
    },
    "sac": _FIRST,
}
_LOWEST_RATE_P = 0.08  # the bound of 0.2.0, which is the low end of ArduPlane's documented range
_GAIN_MARGIN = 2.0  # the usual one of 0.2.0
_TRIALS_KEPT = 3
_METHOD_CHANGED = (
    "An earlier release began this run, and the method has changed. It keeps its best."
)


def _margins(job: Job) -> Margins:
    """The margins that 0.2.0 stored for the same arguments."""
    task = job.task
    asked = job.standard.asked
    delay = _DELAY_MARGINS.get(task.recipe.base, task.delay_margin)
    delay = min(delay, longest_extra_delay(task))
    return Margins(asked.get(DelayMargin.kind, delay), asked.get(GainMargin.kind, _GAIN_MARGIN))


def _as_second_release(job: Job) -> Iterator[dict[str, Any]]:
    """The identities that 0.2.0 may have given the job."""
    identity = {key: value for key, value in job.identity.items() if key != "requirements"}
    identity["margins"] = _margins(job)._asdict()
    if not isinstance(job, Search):
        yield identity
        return
    if not isinstance(job.sampler, str):
        identity["sampler"] = plain_description(job.sampler)
    elif job.sampler == "default":
        identity["sampler"] = "loopwise"
    yield identity
    if job.scenarios == usual_scenarios(job.parameters, job.risk):
        yield identity | {"scenarios": TRAINING_SCENARIOS}


def _as_first_release(job: Job) -> Iterator[dict[str, Any]]:
    """The identities that 0.1.0 may have given the job. No command of it asked for margins."""
    if Margins.from_levels(job.standard.asked).asked():
        return
    if not isinstance(job, Search) and job.settings != usual_settings(job.algo):
        return
    for identity in _as_second_release(job):
        newer = ("margins", "racing", "algo_options")
        yield {key: value for key, value in identity.items() if key not in newer}


def former_identities(job: Job) -> list[dict[str, Any]]:
    """The identities that the same arguments would have had in earlier releases."""
    if job.standard.asked.keys() - {DelayMargin.kind, GainMargin.kind}:
        return []
    return [*_as_second_release(job), *_as_first_release(job)]


def _with_former_bounds(job: Job) -> Job:
    """The job with 0.2.0's bounds, which kept rate P in its documented range with no sensor."""

    def as_it_was(gain: Parameter) -> Parameter:
        if gain.name not in RATE_P_GAINS or gain.low != SOFTEST_P:
            return gain
        documented = replace(gain, low=_LOWEST_RATE_P)
        return documented.including(gain.default).including(job.start[gain.name])

    return replace(job, parameters=[as_it_was(gain) for gain in job.parameters])


def _stored_at(job: Job, identity: Identity, out: OutFolder, storage: str | None) -> Identity:
    """The identity of the run that lies where `job` would go under `identity`. Empty if none."""
    from .search.run import identity_in  # which imports this module

    if out:
        folder = chosen_folder(out, job.task.name, with_storage(identity, storage))
        stored = stored_identity(folder) or {}
        return {key: value for key, value in stored.items() if key != "storage"}
    if storage and isinstance(job, Search):
        return identity_in(storage, job) or {}
    return {}


def _is_of_this_release(stored: Identity) -> bool:
    return "requirements" in stored


def resumed(job: Job, out: OutFolder, storage: str | None = None) -> Job:
    """`job`, under the identity that an earlier release gave it, if such a run is stored."""
    in_its_place = _stored_at(job, job.identity, out, storage)
    if _is_of_this_release(in_its_place):
        return job
    nearest = job
    for made in (job, _with_former_bounds(job)):
        for identity in former_identities(made):
            stored = _stored_at(job, identity, out, storage) if out else in_its_place
            if stored == record_of(identity)["identity"]:
                note(_METHOD_CHANGED)
                return _with_first_settings(replace(made, stored_as=identity))
            if stored and nearest is job:  # so that the refusal names what really differs
                nearest = replace(job, stored_as=identity)
    return nearest


def _may_be_a_former_run(job: Job, out: OutFolder, storage: str | None) -> bool:
    """Whether an earlier release's run may lie there. This spares making the task twice."""
    stored = _stored_at(job, job.identity, out, storage)
    if stored:
        return not _is_of_this_release(stored)
    if out is not True:
        return False
    # A former identity has another digest, so any default folder of this task may be its run.
    usual = default_folder(job.task.name, {})
    without_digest = usual.name.rpartition("-")[0]
    return any(usual.parent.glob(f"{without_digest}-*"))


def _has_a_default_folder(job: Job, storage: str | None) -> bool:
    """Whether an earlier release stored it under `runs/`, with or without a tuned baseline."""
    for identity in former_identities(job):
        names = (with_storage(identity, storage), {**identity, "baseline": "tuned"})
        if any(default_folder(job.task.name, each).is_dir() for each in names):
            return True
    return False


def _on_released_task(job_on: Callable[[Task], Job], task: Task) -> Job | None:
    """The job on the task as earlier releases made it. None if that is the same, or was refused."""
    try:
        with warnings.catch_warnings(action="ignore", category=GaingymWarning):
            released = released_task(task)
        return None if released is task else job_on(released)
    except GaingymError:
        return None


def as_begun(
    job_on: Callable[[Task], Job], task: Task, out: OutFolder, storage: str | None = None
) -> Job:
    """The job on `task`, or the run of an earlier release that the same arguments made there.

    Such a run keeps the task that it had then, and its identity.
    """
    job = job_on(task)
    if not _may_be_a_former_run(job, out, storage):
        return job
    older = _on_released_task(job_on, task)
    if older and (out is not True or _has_a_default_folder(older, storage)):
        job = older
    return resumed(job, out, storage)


def first_settings(algo: str) -> dict[str, Any]:
    """The settings of a training of 0.1.0."""
    return usual_settings(algo) | _FIRST_SETTINGS[algo]


def _with_first_settings(job: Job) -> Job:
    """The job with the settings of 0.1.0 if that began it, since its checkpoint fits no others."""
    if isinstance(job, Search) or "algo_options" in job.identity:
        return job
    return replace(job, settings=first_settings(job.algo))


def best_former_trials(trials: Sequence[Trial]) -> list[Trial]:
    """The best few trials that an earlier release stored."""
    former = [trial for trial in trials if not trial.scores.role and trial.scores.safe]
    return sorted(former, key=lambda trial: trial.scores.value)[:_TRIALS_KEPT]


def former_result(search: Search, folder: Path | None) -> list[Gains]:
    """The result of an earlier release's search, which need not be one of its trials."""
    if not (search.stored_as and folder and (folder / GAINS_FILE).is_file()):
        return []
    return [load_gains(search.task, folder / GAINS_FILE)]
