"""`gaingym compare`."""

from typing import Annotated

from typer import Argument, Option

from ..catalogue import TEST_SCENARIOS
from . import options
from .output import print_json, print_table


@options.with_task_flags
def compare(
    load_task: options.LoadTask,
    task: options.TaskName,
    contenders: Annotated[
        list[str] | None,
        Argument(
            metavar="[GAINS]...", help="default, paper, gains files, and tune or train folders."
        ),
    ] = None,
    gains: Annotated[list[str] | None, Option(help="One more of them.")] = None,
    controller: options.Controller = None,
    test_scenarios: options.TestScenarios = TEST_SCENARIOS,
    seed: Annotated[
        int, Option(help="Another set of test scenarios; 0 is the one that tune and train report.")
    ] = 0,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Compare gains and policies with PID, on the same test scenarios."""
    from .. import api
    from ..formats.tasks import is_run_folder
    from ..report.tables import comparison_table

    loaded = load_task(task)
    sources = [*([task] if is_run_folder(task) else []), *(contenders or ()), *(gains or ())]
    summary = api.compare(
        loaded, sources, controller=controller, scenarios=test_scenarios, seed=seed, workers=workers
    ).summary()
    if as_json:
        print_json({"task": loaded.name, "scenarios": test_scenarios, "test": summary})
    else:
        print_table(*comparison_table(summary))
        print(f"On the same {test_scenarios} test scenarios of {loaded.name}; lower is better.")
