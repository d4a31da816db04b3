"""`gaingym compare`."""

from typing import Annotated

from typer import Option

from ..catalogue import TEST_SCENARIOS
from . import options
from .output import print_json, print_table
from .task_flags import LoadTask, gain_sources, with_task_flags


@with_task_flags
def compare(
    load_task: LoadTask,
    task: options.TaskArgument,
    contenders: options.ContendersArgument = None,
    gains: Annotated[list[str] | None, Option(help="One more of them.")] = None,
    controller: options.ControllerFlag = None,
    test_scenarios: Annotated[
        int, Option("--test-scenarios", "--scenarios", help="How many test scenarios each flies.")
    ] = TEST_SCENARIOS,
    seed: options.TestSeedFlag = 0,
    workers: options.WorkersFlag = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Compare gains and policies with PID, on the same test scenarios."""
    from .. import api
    from ..analysis.tables import comparison_cells

    loaded = load_task(task)
    sources = gain_sources(task, [*(contenders or ()), *(gains or ())])
    comparison = api.compare(
        loaded, sources, controller=controller, scenarios=test_scenarios, seed=seed, workers=workers
    )
    if as_json:
        summary = {"task": loaded.name, "scenarios": test_scenarios, "test": comparison.summary()}
        print_json(summary | {"cautions": comparison.cautions()})
    else:
        print_table(*comparison_cells(comparison.summary()))
        print(f"On the same {test_scenarios} test scenarios of {loaded.name}; lower is better.")
        for caution in comparison.cautions():
            print(caution)
