"""Searching for fixed gains."""

import functools
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..catalogue import MARGIN_SCENARIOS, TEST_SCENARIOS, TRAINING_SCENARIOS, VALIDATION_SCENARIOS
from ..envs.search_space import distributions
from ..errors import GaingymError, one_of, whole_number
from ..formats.files import PathLike
from ..formats.gains import GainsLike, load_gains
from ..formats.tasks import TaskLike
from ..sim.batch import on_threads, worker_count
from ..sim.scenario import MAX_SCENARIOS, seeds_for_training, seeds_for_validation
from ..sim.selection import Bounds, Params, select_parameters
from ..sim.task import Task
from ..tuning.interrupts import Progress
from ..tuning.search.scoring import RISKS
from .arguments import Require, no_progress, standard_for, start_and_space, starting_gains, task_for

if TYPE_CHECKING:
    from optuna.distributions import FloatDistribution
    from optuna.samplers import BaseSampler

    from ..tuning.search.objective import Objective
    from ..tuning.search.result import TuneResult


def search_space(
    task: TaskLike,
    params: Params = None,
    *,
    gains: GainsLike = "default",
    controller: str | None = None,
    bounds: Bounds = None,
    **options: Any,
) -> "dict[str, FloatDistribution]":
    """Optuna distributions by name.

    `params` is "adaptive" (the default), "pid", "all", or names and globs. One with a minus in
    front is left out. `bounds` maps names and globs to (low, high).
    """
    loaded = task_for(search_space, task, options, gains)
    start = load_gains(loaded, gains, controller)
    return distributions(select_parameters(loaded, params, start, bounds))


def objective(
    task: TaskLike,
    params: Params = None,
    *,
    gains: GainsLike = "default",
    controller: str | None = None,
    bounds: Bounds = None,
    scenarios: int = TRAINING_SCENARIOS,
    seed: int = 0,
    risk: str = "mean",
    delay_margin: float | None = None,
    gain_margin: float | None = None,
    require: Require = None,
    workers: int | None = None,
    **options: Any,
) -> "Objective":
    """A function for `study.optimize`: the cost on fixed training scenarios.

    Pruners work with it. Give a margin or `require` (even `{}`), and it holds trials to the
    requirements of `tune`: one that misses them pays a penalty, and breaks its constraints.
    """
    from ..tuning.judge import Judge
    from ..tuning.search.objective import Objective

    loaded = task_for(objective, task, options, gains)
    given = starting_gains(loaded, gains, controller, params)
    start, parameters = start_and_space(loaded, given, params, bounds)
    seeds = seeds_for_training(
        whole_number("seed", seed, 0, 2**32 - 1),
        whole_number("scenarios", scenarios, 1, MAX_SCENARIOS),
    )
    threads = worker_count(workers)
    plain = Objective(loaded, start, parameters, seeds, one_of("risk", risk, RISKS), threads)
    standard = standard_for(loaded, delay_margin, gain_margin, require)
    gives_a_margin = delay_margin is not None or gain_margin is not None
    asks_margins = gives_a_margin and standard.margins.asked()
    if require is None and not asks_margins and not loaded.required:
        return plain
    validation = seeds_for_validation(MARGIN_SCENARIOS)
    judge = Judge(loaded, start, parameters, standard, validation, on_threads(threads))
    return replace(plain, requirements=judge.standard.required)


def tune(
    task: TaskLike,
    trials: int | None = None,
    params: Params = None,
    sampler: "str | BaseSampler" = "default",
    out: PathLike | bool | None = None,
    *,
    gains: GainsLike = "default",
    controller: str | None = None,
    bounds: Bounds = None,
    seed: int = 0,
    scenarios: int | None = None,
    validation_scenarios: int = VALIDATION_SCENARIOS,
    test_scenarios: int = TEST_SCENARIOS,
    risk: str = "mean",
    pareto: bool = False,
    delay_margin: float | None = None,
    gain_margin: float | None = None,
    require: Require = None,
    racing: bool = True,
    tune_baseline: bool = False,
    storage: str | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> "TuneResult":
    """Search for gains, starting from `gains`.

    Args:
        trials: the total, so a repeated call resumes the study in `out`. The task has a default.
        sampler: "default"; Optuna's "tpe", "cmaes" or "random"; or any Optuna sampler object.
        bounds: (low, high) by name or glob, in place of the default search bounds.
        out: the run folder. None writes nothing, and True picks a name under `runs/`.
        scenarios: how many fresh ones each batch of trials flies. By default 2 for PID gains, 4
            for an add-on, and 8 with a `risk` other than the mean.
        risk: minimise their "mean", their "worst", or the mean of their worst quarter ("cvar").
        pareto: search tracking against actuator movement, as two objectives.
        delay_margin, gain_margin: the extra delay (s) and the factor on the actuators that the
            result must take. By default, a delay that suits the task, and 2. With 0 and 1, no
            margin is asked.
        require: further limits by name, such as `{"peak_error.height": 5}`.
        racing: stop flying a trial once it is plainly beaten.
        tune_baseline: first tune PID, to the same requirements, and make that the task's base PID.
            The search then starts from it, and is compared with it. Not for the fixed wing.
        storage: a SQL URL for the study, in place of the journal in `out`.
        scheduler: a Dask scheduler's address, in place of local threads.
        progress: called with the trials done, the total and the latest batch's best cost.
    """
    from ..report.runs import write_tune_outputs
    from ..tuning.released import SAMPLER_NAMES, as_begun, resumed
    from ..tuning.runs import run_folder
    from ..tuning.search.baseline import folder_for, with_tuned_baseline
    from ..tuning.search.definition import MAX_TRIALS, Search, usual_scenarios
    from ..tuning.search.run import run_search
    from ..tuning.search.samplers.pivots import widened

    loaded = task_for(tune, task, options, gains)
    if trials is None:
        trials = loaded.defaults.trials
    total = whole_number("trials", trials, 1, MAX_TRIALS)

    def search_on(loaded: Task) -> Search:
        given = starting_gains(loaded, gains, controller, params)
        start, parameters = start_and_space(loaded, given, params, bounds)
        if sampler in ("default", *SAMPLER_NAMES):
            parameters = widened(parameters)
        return Search(
            task=loaded,
            start=start,
            parameters=parameters,
            sampler=SAMPLER_NAMES.get(sampler, sampler) if isinstance(sampler, str) else sampler,
            seed=seed,
            scenarios=usual_scenarios(parameters, risk) if scenarios is None else scenarios,
            validation_scenarios=validation_scenarios,
            test_scenarios=test_scenarios,
            risk=risk,
            pareto=bool(pareto),
            standard=standard_for(loaded, delay_margin, gain_margin, require),
            racing=bool(racing),
        )

    search = as_begun(search_on, loaded, out, storage)
    threads = worker_count(workers)
    run = functools.partial(
        run_search,
        trials=total,
        scheduler=scheduler,
        workers=threads,
        progress=progress or no_progress,
    )
    if tune_baseline:
        if not (isinstance(gains, str) and gains == "default"):
            raise GaingymError(
                "a search starts from its tuned baseline, so it takes no other gains"
            )
        search = search_on(search.task)  # its identity is known only once the baseline is
        out = folder_for(out, search)
        tuned = with_tuned_baseline(search, out, run, threads)
        search = replace(search_on(tuned), untuned=search.task.base_pid)
        search = resumed(search, out, storage)
    with run_folder(out, search, storage) as folder:
        result = run(search, folder=folder, storage=storage)
        if folder:
            write_tune_outputs(folder, result, params, bounds, threads, bool(tune_baseline))
    return result
