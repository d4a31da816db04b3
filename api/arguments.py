"""Arguments that several of the public functions share."""

import difflib
import inspect
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

from ..analysis.soundness import Standard
from ..controllers.gains import Gains
from ..controllers.laws.registry import find_law
from ..controllers.parameters import Parameter
from ..errors import GaingymError, GaingymWarning, whole_number
from ..formats.files import PathLike
from ..formats.gains import GainsLike, load_gains
from ..formats.released import as_stored
from ..formats.tasks import TaskLike, load_task
from ..notes import note
from ..sim.batch import Contender
from ..sim.cost.weights import charges_tracking
from ..sim.scenario import MAX_SCENARIOS, MAX_TEST_BATCH, seeds_for_test
from ..sim.schedules import Schedule
from ..sim.selection import Bounds, Params, select_parameters, within_bounds
from ..sim.task import Task
from ..tuning.rl.policy import holds_policy, read_policy

ContenderLike = GainsLike | Schedule
Require = Mapping[str, float] | None  # the limit of each requirement, by name
Contenders = ContenderLike | Sequence[ContenderLike] | Mapping[str, ContenderLike]

# What Optuna and Stable-Baselines3 call some of our arguments.
_ALIASES = {"n_jobs": "workers", "total_timesteps": "steps", "study_name": "out"}
# Values of `params` such as "pid", "Kp,Ki" and "pid,-d".
_PID_ALONE = re.compile(r"(pid|K[pid](,K[pid])*)(,-[^,]+)*")


def task_for(
    function: Callable[..., Any], task: TaskLike, options: Mapping[str, Any], gains: object = None
) -> Task:
    """The task on which `gains` are to fly.

    `options` take whatever `function` does not, so a mistaken argument ends up among them.
    """
    try:
        return as_stored(load_task(task, **options), gains)
    except GaingymError as error:
        for key in options:
            if str(error).startswith(f"unknown scenario key {key!r}"):
                raise GaingymError(_no_such_argument(function, key, str(error))) from None
        raise


def _no_such_argument(function: Callable[..., Any], key: str, as_scenario_key: str) -> str:
    """The message for an option that is neither a scenario key nor an argument of `function`."""
    declared = inspect.signature(function).parameters.values()
    names = [each.name for each in declared if each.kind != each.VAR_KEYWORD]
    nearest = difflib.get_close_matches(_ALIASES.get(key, key), names, n=1, cutoff=0.7)
    if nearest:
        return f"{function.__name__}() has no argument {key!r}. Did you mean {nearest[0]!r}?"
    message = (
        f"{as_scenario_key} Nor is it an argument of {function.__name__}(), which takes "
        f"{', '.join(names)}."
    )
    if "algo_options" in names:
        message += f" A setting of the algorithm goes in algo_options={{{key!r}: ...}}."
    return message


def load_contender(task: Task, source: ContenderLike, controller: str | None) -> Contender:
    """The gains, the policy or the agent that `source` is or names."""
    if not isinstance(source, Schedule):
        if callable(source) or hasattr(source, "predict"):
            raise GaingymError(
                "a model or a function needs its env's options: give it as "
                "gaingym.Agent(model, ...)"
            )
        if not holds_policy(source):
            return load_gains(task, source, controller)
    wanted = None
    if controller is not None:
        wanted = find_law(controller).name  # first, since it may import the policy's law
    schedule = source if isinstance(source, Schedule) else read_policy(cast(PathLike, source))
    own = schedule.action_map(task).base.controller
    if wanted not in (None, own):
        raise GaingymError(f"this policy schedules the {own} controller, not {wanted}")
    return schedule


def _labelled(sources: Sequence[Any]) -> dict[str, Any]:
    """The sources by label: a name or a path is its own label, and any other is numbered."""
    labelled = {}
    for number, source in enumerate(sources, start=1):
        label = str(source) if isinstance(source, str | os.PathLike) else f"gains {number}"
        labelled[label] = source
    return labelled


def beside_pid(task: Task, gains: Any, controller: str | None) -> dict[str, Contender]:
    """The contenders by label, with base PID first. An empty list means the task's presets."""
    if isinstance(gains, list | tuple):
        gains = _labelled(gains or list(task.presets))
    elif isinstance(gains, Gains) or not isinstance(gains, Mapping):
        gains = _labelled([gains])
    if "pid" in gains:
        raise GaingymError("'pid' is always the first row; leave it out, or give it another label")
    others = {label: load_contender(task, source, controller) for label, source in gains.items()}
    return {"pid": task.base_pid, **others}


def chosen_test_seeds(scenarios: int, seed: int) -> range:
    """The seeds of so many test scenarios, from the set that `seed` picks."""
    return seeds_for_test(
        whole_number("scenarios", scenarios, 1, MAX_SCENARIOS),
        whole_number("seed", seed, 0, MAX_TEST_BATCH),
    )


def starting_gains(task: Task, gains: GainsLike, controller: str | None, params: Params) -> Gains:
    """The gains to start from. To tune the default PID gains alone means plain PID."""
    pid_alone = isinstance(params, str) and _PID_ALONE.fullmatch(params.replace(" ", ""))
    usual_controller = "pid" if pid_alone and gains == "default" else None
    return load_gains(task, gains, controller or usual_controller)


def start_and_space(
    task: Task,
    start: Gains,
    params: Params,
    bounds: Bounds,
    select: Callable[[Task, Params, Gains, Bounds], list[Parameter]] = select_parameters,
) -> tuple[Gains, list[Parameter]]:
    """Where a search or an agent starts, and what it may change."""
    if not task.cost_function and not charges_tracking(task.weights):
        warnings.warn(
            "this cost charges no error, so the best gains will do nothing. The terms that you "
            "give replace the task's own: add error=1 to keep it",
            GaingymWarning,
            stacklevel=3,
        )
    parameters = select(task, params, start, bounds)
    inside = within_bounds(start, parameters)
    moved = [gain.name for gain in parameters if start[gain.name] != inside[gain.name]]
    if moved:
        note(f"The starting gains lie outside your bounds, so {', '.join(moved)} start at a bound.")
    return inside, parameters


def standard_for(
    task: Task, delay_margin: float | None, gain_margin: float | None, require: Require
) -> Standard:
    """The task's requirements, with the limits that the user gave."""
    if not isinstance(require, Mapping | None):
        raise GaingymError(f"require must map names to limits, got {require!r}")
    asked = dict(require or {})
    for name, limit in (("delay_margin", delay_margin), ("gain_margin", gain_margin)):
        if limit is None:
            continue
        if name in asked:
            raise GaingymError(f"{name} is given twice: by itself, and in require")
        asked[name] = limit
    return Standard.for_task(task, asked)


def no_progress(done: int, total: int, best: float) -> None:
    """Ignore a report of progress."""
