"""`gaingym train`."""

from typing import Annotated

from typer import Option

from ..catalogue import TEST_SCENARIOS, VALIDATION_SCENARIOS
from . import options
from .output import print_run, progress_bar
from .task_flags import LoadTask, with_task_flags


@with_task_flags
def train(
    load_task: LoadTask,
    task: options.TaskArgument,
    algo: Annotated[str, Option(help="ppo or sac.")] = "ppo",
    steps: Annotated[
        int | None, Option(help="The total, over all restarts.  [default: some minutes' worth]")
    ] = None,
    action_period: Annotated[
        float | None, Option(help="Seconds between actions.  [default: suits the task]")
    ] = None,
    out: options.OutFlag = None,
    params: options.ParamsFlag = None,
    bounds: options.BoundsFlag = None,
    gains: options.GainsFlag = "default",
    seed: options.SeedFlag = 0,
    controller: options.ControllerFlag = None,
    validation_scenarios: options.ValidationScenariosFlag = VALIDATION_SCENARIOS,
    test_scenarios: options.TestScenariosFlag = TEST_SCENARIOS,
    delay_margin: options.DelayMarginFlag = None,
    gain_margin: options.GainMarginFlag = None,
    require: options.RequireFlag = None,
    algo_option: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="A setting, as in learning_rate=3e-4 or 'net_arch=[128,128]'. May be repeated.",
        ),
    ] = None,
    tensorboard: Annotated[
        bool, Option("--tensorboard", help="Log the losses and costs in the run folder.")
    ] = False,
    workers: options.WorkersFlag = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Train a policy that schedules the gains in flight. Needs the rl extra."""
    from .. import api

    with progress_bar("steps") as progress:
        result = api.train(
            load_task(task),
            algo,
            steps,
            out=out or True,  # True picks a folder in runs/
            action_period=action_period,
            params=params,
            gains=gains,
            bounds=options.pairs("--bounds", bounds),
            seed=seed,
            controller=controller,
            validation_scenarios=validation_scenarios,
            test_scenarios=test_scenarios,
            delay_margin=delay_margin,
            gain_margin=gain_margin,
            require=options.pairs("--require", require),
            algo_options=options.pairs("--algo-option", algo_option),
            tensorboard=tensorboard,
            workers=workers,
            progress=progress,
        )
    beside_start = []
    if result.improved:
        beside_start.append(result.test.ranking("policy", "base"))
    print_run(result.summary(), as_json, "policy.npz", beside_start)
