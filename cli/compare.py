"""`gaingym compare`."""

from typing import Annotated

from typer import Option

from ..catalogue import TEST_SCENARIOS
from . import options
from .output import print_json, print_table


@options.with_task_flags
def compare(
    load_task: options.LoadTask,
    task: options.TaskName,
    contenders: options.Contenders = None,
    gains: Annotated[list[str] | None, Option(help="One more of them.")] = None,
    controller: options.Controller = None,
    test_scenarios: options.TestScenarios = TEST_SCENARIOS,
    seed: options.TestSeed = 0,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Compare gains and policies with PID, on the same test scenarios."""
    from .. import api
    from ..analysis.tables import comparison_cells

    loaded = load_task(task)
    sources = options.sources(task, [*(contenders or ()), *(gains or ())])
    test = api.compare(
        loaded, sources, controller=controller, scenarios=test_scenarios, seed=seed, workers=workers
    )
    if as_json:
        summary = {"task": loaded.name, "scenarios": test_scenarios, "test": test.summary()}
        print_json(summary | {"cautions": test.cautions()})
    else:
        print_table(*comparison_cells(test.summary()))
        print(f"On the same {test_scenarios} test scenarios of {loaded.name}; lower is better.")
        for caution in test.cautions():
            print(caution)
