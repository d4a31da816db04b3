"""`gaingym margins`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..catalogue import MARGIN_SCENARIOS, NAMES
from . import options
from .output import print_json, print_table
from .task_flags import LoadTask, gain_sources, with_task_flags

if TYPE_CHECKING:
    from ..analysis.soundness import Margins
    from ..sim.family import Bode


def _finite_or_none(value: float) -> float | None:
    """A number for JSON, which has no infinity."""
    return value if math.isfinite(value) else None


def _summary(found: dict[str, "Margins"], classical: dict[str, "Bode"]) -> dict[str, Any]:
    """Both kinds of margins as plain data, by label."""
    summary: dict[str, Any] = {
        label: own._asdict() | {"gain_down": own.gain_down} for label, own in found.items()
    }
    for label, bode in classical.items():
        values = bode.margins._asdict()
        summary[label]["classical"] = {name: _finite_or_none(values[name]) for name in values}
    return summary


@with_task_flags
def margins(
    load_task: LoadTask,
    task: options.TaskArgument,
    contenders: options.ContendersArgument = None,
    controller: options.ControllerFlag = None,
    scenarios: Annotated[
        int, Option(help="Test scenarios, at each end of the mass or payload.")
    ] = MARGIN_SCENARIOS,
    seed: options.TestSeedFlag = 0,
    workers: options.WorkersFlag = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Measure the extra delay and actuator gain that gains and policies can take."""
    from .. import api
    from ..analysis.classical import classical_cells, what_limits_the_gain
    from ..analysis.requirements.margins import seconds
    from ..api.arguments import beside_pid, chosen_test_seeds
    from ..formats.released import as_stored
    from ..sim.batch import fixed_gains, on_threads

    sources = gain_sources(task, contenders) or ["default"]
    loaded = as_stored(load_task(task), sources)
    labelled = beside_pid(loaded, sources, controller)
    found = {
        label: api.margins(loaded, contender, scenarios=scenarios, seed=seed, workers=workers)
        for label, contender in labelled.items()
    }
    bodes = {label: loaded.bode(fixed_gains(loaded, each)) for label, each in labelled.items()}
    classical = {label: bode for label, bode in bodes.items() if bode}
    if as_json:
        print_json(_summary(found, classical))
        return
    names = {label: NAMES.get(label, label) for label in labelled}
    headings = ("delay margin", "gain margin", "gain margin down")
    rows = [
        (names[label], seconds(own.delay), f"{own.gain:.3g}", f"{own.gain_down:.3g}")
        for label, own in found.items()
    ]
    print_table(("", *headings), rows)
    print(f"Any more shakes over a fifth of {scenarios} test scenarios of {loaded.name}.")
    if not classical:
        return
    print_table(
        ("Bode's, of PID", "phase margin", *headings),
        [(names[label], *classical_cells(bode).values()) for label, bode in classical.items()],
    )
    seeds = chosen_test_seeds(scenarios, seed)
    for label, contender in labelled.items():
        gain_margin = found[label].gain
        limit = what_limits_the_gain(loaded, contender, gain_margin, seeds, on_threads(workers))
        print(f"With {names[label]}, our gain margin ends where {limit}.")
