"""Training and loading policies."""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..catalogue import TEST_SCENARIOS, VALIDATION_SCENARIOS
from ..controllers.gains import Gains
from ..errors import GaingymError, one_of, whole_number
from ..errors import require as require_extra
from ..formats.files import PathLike, reason, unused_path
from ..formats.gains import GainsLike
from ..formats.tasks import TaskLike
from ..notes import note
from ..sim.batch import worker_count
from ..sim.selection import Bounds, Params, select_actions
from ..sim.task import Task
from ..tuning.interrupts import Progress
from ..tuning.rl.policy import Policy, read_policy
from .arguments import Require, no_progress, standard_for, start_and_space, starting_gains, task_for

if TYPE_CHECKING:
    from ..envs.sb3 import GainVecEnv
    from ..tuning.rl.training import TrainResult

_RESIDUAL_QUICKNESS = 5  # actions of the residual controller in one of an env's usual periods


def _usual_period(task: Task, start: Gains) -> float:
    if start.law.offsets_actuators:  # it acts on the plant itself, so it must be quicker
        ticks = round(task.action_period / task.dt / _RESIDUAL_QUICKNESS)
        return max(ticks, 1) * task.dt
    return task.action_period * task.defaults.agent_slowness


def _log_folder(wanted: PathLike | bool, run: Path | None) -> Path:
    """Make the folder for TensorBoard's logs, and tell the user how to watch them."""
    if wanted is True:
        wanted = run / "tensorboard" if run else unused_path(Path("runs/tensorboard"))
    if not isinstance(wanted, str | os.PathLike):
        raise GaingymError(f"tensorboard must be True, False or a folder, got {wanted!r}")
    folder = Path(wanted)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GaingymError(f"cannot write in {wanted}: {reason(error)}") from error
    note(f"To watch it learn: tensorboard --logdir {shlex.quote(str(folder))}")
    return folder


def train(
    task: TaskLike,
    algo: str = "ppo",
    steps: int | None = None,
    out: PathLike | bool | None = None,
    *,
    gains: GainsLike = "default",
    controller: str | None = None,
    params: Params = None,
    bounds: Bounds = None,
    action_period: float | None = None,
    seed: int = 0,
    validation_scenarios: int = VALIDATION_SCENARIOS,
    test_scenarios: int = TEST_SCENARIOS,
    delay_margin: float | None = None,
    gain_margin: float | None = None,
    require: Require = None,
    algo_options: Mapping[str, Any] | None = None,
    tensorboard: PathLike | bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> "TrainResult":
    """Train a "ppo" or "sac" policy that schedules the gains around `gains`. Needs the `rl` extra.

    Args:
        steps: the total, so a repeated call resumes from the checkpoint in `out`.
        params: by default, the gains that pay most on the task.
        algo_options: settings by name, as docs/reference/training.md lists them.
        tensorboard: a folder for logs. True is `tensorboard` in the run folder, or in `runs`.

    Other arguments are as for `tune`.
    """
    from ..report.runs import write_train_outputs
    from ..tuning.released import as_begun
    from ..tuning.rl.definition import Training
    from ..tuning.rl.settings import ALGORITHMS, chosen_settings
    from ..tuning.rl.training import run_training
    from ..tuning.runs import run_folder

    loaded = task_for(train, task, options, gains)
    if loaded.cost_function:
        raise GaingymError("an agent's reward needs a cost of weighted terms, not a function")

    def training_on(loaded: Task) -> Training:
        given = starting_gains(loaded, gains, controller, params)
        start, parameters = start_and_space(loaded, given, params, bounds, select_actions)
        return Training(
            task=loaded,
            start=start,
            parameters=parameters,
            algo=one_of("algo", algo, ALGORITHMS),
            action_period=_usual_period(loaded, start) if action_period is None else action_period,
            seed=seed,
            validation_scenarios=validation_scenarios,
            test_scenarios=test_scenarios,
            settings=chosen_settings(algo, {} if algo_options is None else algo_options),
            standard=standard_for(loaded, delay_margin, gain_margin, require),
        )

    training = as_begun(training_on, loaded, out)
    if steps is None:
        steps = training.default_steps
    total = whole_number("steps", steps, 1, 10**12)
    threads = worker_count(workers)
    require_extra("stable_baselines3", "rl")
    if tensorboard:
        require_extra("tensorboard", "rl")
    with run_folder(out, training) as folder:
        result = run_training(
            training,
            total,
            folder=folder,
            tensorboard=_log_folder(tensorboard, folder) if tensorboard else None,
            workers=threads,
            progress=progress or no_progress,
        )
        if folder:
            write_train_outputs(folder, result, total, params, bounds, threads)
    return result


def load_policy(source: PathLike) -> Policy:
    """The best policy of a `train` folder: a function from observations to actions."""
    return read_policy(source)


def make_sb3_env(task: TaskLike, num_envs: int = 64, **options: Any) -> "GainVecEnv":
    """A Stable-Baselines3 `VecEnv` on the native vector env. `options` are those of `gym.make`."""
    require_extra("stable_baselines3", "rl")
    from ..envs.sb3 import GainVecEnv

    return GainVecEnv(task, num_envs, **options)
