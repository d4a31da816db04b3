"""The public functions. They resolve names and files, then call down.

Wherever a `task` goes, it is a task's name, `module:task`, a task file or a run folder. `options`
are scenario keys, such as `wind_speed=3`, and the files `airframe`, `mission` and `autopilot`.
Wherever `gains` go, they are "default", "paper", a partial mapping, a file or a run folder.

Optuna, Matplotlib and torch are imported only by the functions that use them.
"""

import inspect
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .analysis.comparison import Comparison
from .catalogue import TEST_SCENARIOS, TRAINING_SCENARIOS, VALIDATION_SCENARIOS
from .envs.search_space import distributions
from .errors import GaingymError, one_of, require, unknown, whole_number
from .formats.files import PathLike
from .formats.gains import GainsLike, load_gains
from .formats.tasks import TaskLike, load_task
from .kernels.records import Array
from .sim.batch import Results, Run, check_seed, check_seeds, run_batch, run_episode, worker_count
from .sim.gains import Gains, Params, base_pid, select_parameters
from .sim.registry import register
from .sim.scenario import MAX_SCENARIOS, MAX_TEST_BATCH, seeds_for_test, seeds_for_training
from .sim.task import Task
from .tuning.interrupts import Progress
from .tuning.rl.policy import (
    Policy,
    holds_policy,
    read_policy,
    run_policy_batch,
    run_policy_episode,
)
from .tuning.search.scoring import RISKS

if TYPE_CHECKING:
    from optuna.distributions import FloatDistribution

    from .envs.sb3 import GainVecEnv
    from .tuning.rl.training import TrainResult
    from .tuning.search.objective import Objective
    from .tuning.search.run import TuneResult

Contender = GainsLike | Policy


def load_contender(task: Task, source: Contender, controller: str | None) -> Gains | Policy:
    if isinstance(source, Policy) or (not isinstance(source, Mapping) and holds_policy(source)):
        policy = source if isinstance(source, Policy) else read_policy(source)
        if controller not in (None, policy.controller):
            raise GaingymError(
                f"this policy schedules the {policy.controller} controller, not {controller}"
            )
        return policy
    return load_gains(task, source, controller)


def _results(
    task: Task, contenders: Sequence[Gains | Policy], seeds: Sequence[int], workers: int | None
) -> list[Results]:
    fixed = [contender for contender in contenders if isinstance(contender, Gains)]
    batch, place = run_batch(task, fixed, seeds, workers), iter(range(len(fixed)))
    return [
        batch.of(next(place)) if isinstance(c, Gains) else run_policy_batch(task, c, seeds, workers)
        for c in contenders
    ]


def _starting_gains(task: Task, gains: GainsLike, controller: str | None, params: Params) -> Gains:
    """Tuning the PID gains alone, from the defaults, means plain PID."""
    return load_gains(
        task, gains, controller or ("pid" if params == "pid" and gains == "default" else None)
    )


def simulate(
    task: TaskLike,
    gains: Contender = "default",
    controller: str | None = None,
    seed: int = 0,
    **options: Any,
) -> Run:
    """Fly one episode. `gains` may also be a policy, or a `train` folder."""
    loaded = load_task(task, **options)
    contender = load_contender(loaded, gains, controller)
    if isinstance(contender, Policy):
        return run_policy_episode(loaded, contender, check_seed(seed))
    return run_episode(loaded, contender, seed)


def evaluate(
    task: TaskLike,
    gains: Contender | Sequence[Contender] = "default",
    seeds: Iterable[int] = range(16),
    workers: int | None = None,
    *,
    controller: str | None = None,
    **options: Any,
) -> Array:
    """Costs, of shape (len(gains), len(seeds)), or (len(seeds),) for one set of gains."""
    loaded, checked = load_task(task, **options), check_seeds(seeds)
    several = isinstance(gains, list | tuple)
    sources: Any = gains if several else [gains]
    contenders = [load_contender(loaded, source, controller) for source in sources]
    costs = np.array([results.cost for results in _results(loaded, contenders, checked, workers)])
    return costs.reshape(len(contenders), len(checked)) if several else costs[0]


def compare(
    task: TaskLike,
    gains: Sequence[Contender] | Mapping[str, Contender] = (),
    *,
    controller: str | None = None,
    scenarios: int = TEST_SCENARIOS,
    seed: int = 0,
    workers: int | None = None,
    **options: Any,
) -> Comparison:
    """Base PID and each of `gains` (a list, or a mapping from labels) on the test scenarios.

    Another `seed` gives another set of them.
    """
    loaded = load_task(task, **options)
    if not isinstance(gains, Mapping):
        sources: Any = (
            (gains or list(loaded.presets)) if isinstance(gains, list | tuple) else [gains]
        )
        gains = {
            str(g) if isinstance(g, str | os.PathLike) else f"gains {i}": g
            for i, g in enumerate(sources, 1)
        }
    if "pid" in gains:
        raise GaingymError("'pid' is always the first row; leave it out, or give it another label")
    contenders = {"pid": base_pid(loaded)} | {
        label: load_contender(loaded, source, controller) for label, source in gains.items()
    }
    seeds = seeds_for_test(
        whole_number("scenarios", scenarios, 1, MAX_SCENARIOS),
        whole_number("seed", seed, 0, MAX_TEST_BATCH),
    )
    return Comparison(
        loaded,
        seeds,
        dict(
            zip(
                contenders, _results(loaded, list(contenders.values()), seeds, workers), strict=True
            )
        ),
    )


def search_space(
    task: TaskLike,
    params: Params = None,
    *,
    gains: GainsLike = "default",
    controller: str | None = None,
    **options: Any,
) -> "dict[str, FloatDistribution]":
    """Optuna distributions by name.

    `params` is "adaptive" (the default), "pid", "all", or names and globs.
    """
    loaded = load_task(task, **options)
    return distributions(select_parameters(loaded, params, load_gains(loaded, gains, controller)))


def objective(
    task: TaskLike,
    params: Params = None,
    *,
    gains: GainsLike = "default",
    controller: str | None = None,
    scenarios: int = TRAINING_SCENARIOS,
    seed: int = 0,
    risk: str = "mean",
    workers: int | None = None,
    **options: Any,
) -> "Objective":
    """A function for `study.optimize`: the cost on fixed training scenarios.

    Pruners work with it.
    """
    from .tuning.search.objective import Objective

    loaded = load_task(task, **options)
    start = _starting_gains(loaded, gains, controller, params)
    seeds = seeds_for_training(
        whole_number("seed", seed, 0, 2**32 - 1),
        whole_number("scenarios", scenarios, 1, MAX_SCENARIOS),
    )
    return Objective(
        loaded,
        start,
        select_parameters(loaded, params, start),
        seeds,
        one_of("risk", risk, RISKS),
        worker_count(workers),
    )


def tune(
    task: TaskLike,
    trials: int | None = None,
    params: Params = None,
    sampler: str = "loopwise",
    out: PathLike | bool | None = None,
    *,
    gains: GainsLike = "default",
    controller: str | None = None,
    seed: int = 0,
    scenarios: int = TRAINING_SCENARIOS,
    validation_scenarios: int = VALIDATION_SCENARIOS,
    test_scenarios: int = TEST_SCENARIOS,
    risk: str = "mean",
    pareto: bool = False,
    storage: str | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> "TuneResult":
    """Search for gains, starting from `gains`.

    Args:
        trials: the total, so a repeated call resumes the study in `out`. The task has a default.
        sampler: "loopwise", or Optuna's "tpe", "cmaes" or "random".
        out: the run folder. None writes nothing, and True picks a name under `runs/`.
        scenarios: how many training scenarios every trial flies.
        risk: minimise their "mean", their "worst", or the mean of their worst quarter ("cvar").
        pareto: search tracking against actuator movement, as two objectives.
        storage: a SQL URL for the study, in place of the journal in `out`.
        scheduler: a Dask scheduler's address, in place of local threads.
        progress: called with the trials done, the total and the best training cost.
    """
    from .report.runs import run_folder, write_tune_outputs
    from .tuning.search.run import MAX_TRIALS, Search, run_search

    loaded = load_task(task, **options)
    start = _starting_gains(loaded, gains, controller, params)
    total = whole_number("trials", loaded.trials if trials is None else trials, 1, MAX_TRIALS)
    search = Search(
        task=loaded,
        start=start,
        parameters=select_parameters(loaded, params, start),
        sampler=sampler,
        seed=seed,
        scenarios=scenarios,
        validation_scenarios=validation_scenarios,
        test_scenarios=test_scenarios,
        risk=risk,
        pareto=bool(pareto),
    )
    threads = worker_count(workers)
    with run_folder(out, search, storage) as folder:
        result = run_search(
            search,
            total,
            folder=folder,
            storage=storage,
            scheduler=scheduler,
            workers=threads,
            progress=progress or _silent,
        )
        if folder:
            write_tune_outputs(folder, result, params)
    return result


def train(
    task: TaskLike,
    algo: str = "ppo",
    steps: int | None = None,
    out: PathLike | bool | None = None,
    *,
    gains: GainsLike = "default",
    controller: str | None = None,
    params: Params = None,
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
    from .report.runs import run_folder, write_train_outputs
    from .tuning.rl.training import Training, run_training

    loaded = load_task(task, **options)
    start = _starting_gains(loaded, gains, controller, params)
    usual = (
        loaded.agent_parameters
        if params is None and start.controller == "boundary-layer"
        else params
    )
    training = Training(
        task=loaded,
        start=start,
        parameters=select_parameters(loaded, usual, start),
        algo=algo,
        action_period=loaded.action_period * loaded.agent_slowness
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
            training, total, folder=folder, workers=threads, progress=progress or _silent
        )
        if folder:
            write_train_outputs(folder, result, total, params)
    return result


def _silent(done: int, total: int, best: float) -> None:
    """The progress of a call that wants none."""


def load_policy(source: PathLike) -> Policy:
    """The best policy of a `train` folder: a function from observations to actions."""
    return read_policy(source)


def make_sb3_env(task: TaskLike, num_envs: int = 64, **options: Any) -> "GainVecEnv":
    """A Stable-Baselines3 `VecEnv` on the native vector env. `options` are those of `gym.make`."""
    require("stable_baselines3", "rl")
    from .envs.sb3 import GainVecEnv

    return GainVecEnv(task, num_envs, **options)


def register_task(name: str, **plant: Any) -> str:
    """Make a task of your own plant, M(q) q'' + C(q, q') q' + G(q) + F(q') + d = u.

    Returns its env id.
    Functions take and return NumPy arrays. M, C, G, F and `acceleration` may take a last argument
    named `payload`. They are compiled if numba can; if not, they run as Python, with a warning.

    Args:
        reference: `reference(t)` gives the desired position (n,), or that and its rate. n ≤ 12.
        limits: each actuator's largest force. Like all sizes here, one number or n.
        M: `M(q)`, shape (n, n).
        C, G, F: `C(q, qd)` of shape (n, n), and `G(q)` and `F(qd)` of shape (n,). Zero if absent.
        acceleration: `acceleration(q, qd, u)`, shape (n,), in place of M, C, G and F.
        duration, dt, substeps: 10 s, at 0.005 s per control step, with one midpoint step in each.
        pid: the baseline's `Lambda`, `lambda1` and `lambda2`. By default, textbook gains from M.
        axes: their names, or a mapping from names to units.
        per_axis: give each axis its own lambda3, mu and sigma too, for axes that differ in scale.
        payload: a number or (low, high), taken on between 30 % and 60 % of the episode.
        lag: the actuators' time constant; by default 4 dt.
        initial_error: its largest size; by default 5 % of the reference's span.
        position_noise, rate_noise: deviations; by default initial_error / 200 and / duration.
        disturbance: the size of d; by default 5 % of `limits`.
    """
    from .sim.euler_lagrange.users_task import build_task

    arguments = inspect.signature(build_task).parameters
    for key in plant.keys() - arguments.keys():
        raise unknown("argument", key, arguments)
    if missing := {"reference", "limits"} - plant.keys():
        raise GaingymError(f"register_task needs {' and '.join(sorted(missing))}")
    return register(
        build_task(name, **plant), sys._getframe(1).f_globals.get("__name__", "__main__")
    )
