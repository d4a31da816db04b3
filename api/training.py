"""Training and loading policies."""

from typing import TYPE_CHECKING, Any

from ..catalogue import TEST_SCENARIOS, VALIDATION_SCENARIOS
from ..errors import GaingymError, require, whole_number
from ..formats.files import PathLike
from ..formats.gains import GainsLike
from ..formats.tasks import TaskLike
from ..sim.batch import worker_count
from ..sim.gains import Bounds, Params
from ..tuning.interrupts import Progress
from ..tuning.rl.policy import (
    Policy,
    read_policy,
)
from .arguments import no_progress, start_and_space, starting_gains, task_for

if TYPE_CHECKING:
    from ..envs.sb3 import GainVecEnv
    from ..tuning.rl.training import TrainResult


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
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> "TrainResult":
    """Train a "ppo" or "sac" policy that schedules the gains around `gains`. Needs the `rl` extra.

    `steps` is the total, so a repeated call resumes from the checkpoint in `out`. By default the
    policy sets the few gains that pay most on the task. Other arguments are as for `tune`.
    """
    from ..report.runs import run_folder, write_train_outputs
    from ..tuning.rl.training import Training, run_training

    loaded = task_for(train, task, options)
    if loaded.cost_function:
        raise GaingymError("an agent's reward needs a cost of weighted terms, not a function")
    given = starting_gains(loaded, gains, controller, params)
    usual = params is None and given.controller == "boundary-layer"
    start, parameters = start_and_space(
        loaded, given, loaded.defaults.agent_parameters if usual else params, bounds
    )
    training = Training(
        task=loaded,
        start=start,
        parameters=parameters,
        algo=algo,
        action_period=loaded.action_period * loaded.defaults.agent_slowness
        if action_period is None
        else action_period,
        seed=seed,
        validation_scenarios=validation_scenarios,
        test_scenarios=test_scenarios,
    )
    total, threads = (
        whole_number("steps", training.default_steps if steps is None else steps, 1, 10**12),
        worker_count(workers),
    )
    require("stable_baselines3", "rl")
    with run_folder(out, training) as folder:
        result = run_training(
            training, total, folder=folder, workers=threads, progress=progress or no_progress
        )
        if folder:
            write_train_outputs(folder, result, total, params, bounds)
    return result


def load_policy(source: PathLike) -> Policy:
    """The best policy of a `train` folder: a function from observations to actions."""
    return read_policy(source)


def make_sb3_env(task: TaskLike, num_envs: int = 64, **options: Any) -> "GainVecEnv":
    """A Stable-Baselines3 `VecEnv` on the native vector env. `options` are those of `gym.make`."""
    require("stable_baselines3", "rl")
    from ..envs.sb3 import GainVecEnv

    return GainVecEnv(task, num_envs, **options)
