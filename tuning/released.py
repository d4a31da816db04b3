"""Runs that releases 0.1.0 and 0.2.0 stored. The command that made one still resumes it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..analysis.requirements.margins import DelayMargin, GainMargin, longest_extra_delay
from ..analysis.soundness import Margins
from ..catalogue import TRAINING_SCENARIOS
from ..controllers.gains import Gains
from ..controllers.parameters import Parameter
from ..formats.gains import GAINS_FILE, load_gains
from ..notes import note
from ..sim.arduplane.task import RATE_P_GAINS, SOFTEST_P
from .rl.settings import usual_settings
from .search.definition import Search, usual_scenarios
from .search.samplers.identity import plain_description
from .search.scoring import Trial
from .stored.folder import record_of

if TYPE_CHECKING:
    from .rl.training import Training

Job = TypeVar("Job", Search, "Training")
Identity = Mapping[str, Any]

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
_LOWEST_RATE_P = 0.08
_TRIALS_KEPT = 3
_METHOD_CHANGED = (
    "An earlier release began this run, and the method has changed. It keeps its best."
)


def _margins(job: Job) -> Margins:
    """Those that 0.2.0 stored for the same arguments."""
    task = job.task
    asked = job.standard.asked
    usual = min(_DELAY_MARGINS.get(task.recipe.base, task.delay_margin), longest_extra_delay(task))
    return Margins(asked.get(DelayMargin.kind, usual), asked.get(GainMargin.kind, 2.0))


def _as_second_release(job: Job) -> Iterator[dict[str, Any]]:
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
    """It had no margins, so only a command that asks for none can have made such a run."""
    if Margins.from_levels(job.standard.asked).asked():
        return
    if not isinstance(job, Search) and job.settings != usual_settings(job.algo):
        return
    for identity in _as_second_release(job):
        newer = ("margins", "racing", "algo_options")
        yield {key: value for key, value in identity.items() if key not in newer}


def former_identities(job: Job) -> list[dict[str, Any]]:
    """Those that the same arguments would have had."""
    if job.standard.asked.keys() - {DelayMargin.kind, GainMargin.kind}:
        return []
    return [*_as_second_release(job), *_as_first_release(job)]


def _with_former_bounds(job: Job) -> Job:
    """With no airspeed sensor, 0.2.0 kept the rate loops' P in its documented range."""

    def as_it_was(gain: Parameter) -> Parameter:
        if gain.name not in RATE_P_GAINS or gain.low != SOFTEST_P:
            return gain
        documented = replace(gain, low=_LOWEST_RATE_P)
        return documented.including(gain.default).including(job.start[gain.name])

    return replace(job, parameters=[as_it_was(gain) for gain in job.parameters])


def resumed(job: Job, stored_at: Callable[[Identity], Identity | None]) -> Job:
    """`job`, under the identity that an earlier release gave it, if such a run is stored.

    `stored_at` gives the identity of whatever run is where one with a given identity would go.
    """
    if "requirements" in (stored_at(job.identity) or ()):
        return job
    nearest = job
    for made in (job, _with_former_bounds(job)):
        for identity in former_identities(made):
            stored = stored_at(identity)
            if stored == record_of(identity)["identity"]:
                note(_METHOD_CHANGED)
                return _with_first_settings(replace(made, stored_as=identity))
            if stored and nearest is job:  # so that the refusal names what really differs
                nearest = replace(job, stored_as=identity)
    return nearest


def first_settings(algo: str) -> dict[str, Any]:
    """Those of a training of 0.1.0."""
    return usual_settings(algo) | _FIRST_SETTINGS[algo]


def _with_first_settings(job: Job) -> Job:
    """A checkpoint of 0.1.0 fits only the networks of its own settings."""
    if isinstance(job, Search) or "algo_options" in job.identity:
        return job
    return replace(job, settings=first_settings(job.algo))


def best_former_trials(trials: Sequence[Trial]) -> list[Trial]:
    """The best few that an earlier release stored."""
    former = [trial for trial in trials if not trial.marks.role and trial.marks.safe]
    return sorted(former, key=lambda trial: trial.marks.value)[:_TRIALS_KEPT]


def former_result(search: Search, folder: Path | None) -> list[Gains]:
    """The gains in the folder of such a search. They need not be one of its trials."""
    if not (search.stored_as and folder and (folder / GAINS_FILE).is_file()):
        return []
    return [load_gains(search.task, folder / GAINS_FILE)]
