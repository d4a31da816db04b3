"""`gaingym tune`."""

from typing import Annotated

from typer import Option

from ..catalogue import TEST_SCENARIOS, VALIDATION_SCENARIOS
from . import options
from .output import print_run, print_table, progress_bar
from .task_flags import LoadTask, with_task_flags


@with_task_flags
def tune(
    load_task: LoadTask,
    task: options.TaskArgument,
    trials: Annotated[
        int | None, Option(help="The total, over all restarts.  [default: suits the task]")
    ] = None,
    params: options.ParamsFlag = None,
    bounds: options.BoundsFlag = None,
    sampler: Annotated[str, Option(help="default, or Optuna's tpe, cmaes or random.")] = "default",
    out: options.OutFlag = None,
    gains: options.GainsFlag = "default",
    controller: options.ControllerFlag = None,
    seed: options.SeedFlag = 0,
    scenarios: Annotated[
        int | None, Option(help="Fresh scenarios for each batch of trials.  [default: 2 to 8]")
    ] = None,
    validation_scenarios: options.ValidationScenariosFlag = VALIDATION_SCENARIOS,
    test_scenarios: options.TestScenariosFlag = TEST_SCENARIOS,
    risk: Annotated[
        str, Option(help="mean, worst, or cvar (the mean of the worst quarter).")
    ] = "mean",
    pareto: Annotated[
        bool, Option("--pareto", help="Two objectives: tracking and actuator movement.")
    ] = False,
    delay_margin: options.DelayMarginFlag = None,
    gain_margin: options.GainMarginFlag = None,
    require: options.RequireFlag = None,
    racing: Annotated[bool, Option(help="Stop flying a trial once it is plainly beaten.")] = True,
    tune_baseline: Annotated[
        bool, Option("--tune-baseline", help="Tune PID first; start from it, and compare with it.")
    ] = False,
    storage: Annotated[
        str | None, Option(metavar="URL", help="Keep the study in a SQL database.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Evaluate on a Dask cluster that you trust.")
    ] = None,
    workers: options.WorkersFlag = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Search for gains, and compare them with PID on unseen scenarios."""
    from .. import api
    from ..report.tables import front_table

    loaded = load_task(task)
    with progress_bar("trials") as progress:
        result = api.tune(
            loaded,
            trials,
            params,
            sampler,
            out=out or True,  # True picks a folder in runs/
            gains=gains,
            bounds=options.pairs("--bounds", bounds),
            controller=controller,
            seed=seed,
            scenarios=scenarios,
            validation_scenarios=validation_scenarios,
            test_scenarios=test_scenarios,
            risk=risk,
            pareto=pareto,
            delay_margin=delay_margin,
            gain_margin=gain_margin,
            require=options.pairs("--require", require),
            racing=racing,
            tune_baseline=tune_baseline,
            storage=storage,
            scheduler=scheduler,
            workers=workers,
            progress=progress,
        )
    if pareto and not as_json:
        print_table(*front_table([scores for _, scores in result.front]))
        print(f"To take a point: gaingym pick {result.folder} POINT --to picked.toml")
    print_run(result.summary(), as_json, "gains.toml", result.gain_lines)
