"""`gaingym margins`."""

from typing import Annotated

from typer import Option

from ..catalogue import MARGIN_SCENARIOS, NAMES
from . import options
from .output import print_json, print_table


@options.with_task_flags
def margins(
    load_task: options.LoadTask,
    task: options.TaskName,
    contenders: options.Contenders = None,
    controller: options.Controller = None,
    scenarios: Annotated[
        int, Option(help="Test scenarios, at each end of the mass or payload.")
    ] = MARGIN_SCENARIOS,
    seed: options.TestSeed = 0,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Measure the extra delay and actuator gain that gains and policies can take."""
    from .. import api
    from ..analysis.requirements.margins import seconds
    from ..api.arguments import beside_pid
    from ..formats.released import as_stored

    sources = options.sources(task, contenders) or ["default"]
    loaded = as_stored(load_task(task), sources)
    labelled = beside_pid(loaded, sources, controller)
    found = {
        label: api.margins(loaded, contender, scenarios=scenarios, seed=seed, workers=workers)
        for label, contender in labelled.items()
    }
    if as_json:
        print_json(
            {key: own._asdict() | {"gain_down": own.gain_down} for key, own in found.items()}
        )
        return
    print_table(
        ("", "delay margin", "gain margin", "gain margin down"),
        [
            (NAMES.get(key, key), seconds(own.delay), f"{own.gain:.3g}", f"{own.gain_down:.3g}")
            for key, own in found.items()
        ],
    )
    print(f"Any more shakes over a fifth of {scenarios} test scenarios of {loaded.name}.")
