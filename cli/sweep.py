"""`gaingym sweep`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..catalogue import SWEEP_SCENARIOS
from ..errors import FINITE, GaingymError, one_of, whole_number
from . import options
from .output import print_json, print_table
from .task_flags import LoadTask, gain_sources, with_task_flags

_POINTS = 11
_MOST_POINTS = 10_000


def _varied(text: str) -> tuple[str, Any]:
    """The key and the values that one `--vary` asks for."""
    import numpy as np

    key, _, span = (part.strip() for part in text.partition("="))
    try:
        low, high, *count = span.split(":", 2)
        ends = [float(low), float(high)]
        points = int("".join(count) or _POINTS)
    except ValueError:
        raise GaingymError(
            f"--vary takes KEY=LOW:HIGH or KEY=LOW:HIGH:POINTS, got {text!r}"
        ) from None
    first, last = (FINITE.check(key, end) for end in ends)
    return key, np.linspace(first, last, whole_number("POINTS", points, 1, _MOST_POINTS))


@with_task_flags
def sweep(
    load_task: LoadTask,
    task: options.TaskArgument,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=LOW:HIGH[:POINTS]",
            help=f"A scenario key, at {_POINTS} points by default. Give it once or twice.",
        ),
    ],
    contenders: options.ContendersArgument = None,
    controller: options.ControllerFlag = None,
    scenarios: Annotated[int, Option(help="Test scenarios at each point.")] = SWEEP_SCENARIOS,
    seed: options.TestSeedFlag = 0,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the table.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")
    ] = None,
    force: options.ForceFlag = False,
    workers: options.WorkersFlag = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Show the cost against one or two scenario keys, such as delay or payload."""
    from .. import api
    from ..formats.files import refuse_existing
    from ..formats.traces import write_csv

    for path in filter(None, (csv, plot)):
        refuse_existing(path, force)
    if plot:
        from ..report.charts import sweep_figure
        from ..report.figures import image_format, save_figure

        image_format(plot)  # before the work
    loaded = load_task(task)
    varied = {one_of("scenario key", key, loaded.keys): span for key, span in map(_varied, vary)}
    if len(varied) < len(vary):
        raise GaingymError("--vary names the same key twice")
    found = api.sweep(
        loaded,
        gain_sources(task, contenders),
        controller=controller,
        scenarios=scenarios,
        seed=seed,
        workers=workers,
        **varied,
    )
    if csv:
        rows = (
            (*point, label, costs[index], found.failures[label][index])
            for index, point in found.points()
            for label, costs in found.costs.items()
        )
        write_csv(csv, (*varied, "gains", "cost", "failures"), rows)
    if plot:
        save_figure(plot, sweep_figure(found))
    if as_json:
        print_json(found.summary())
    else:
        print_table(*found.cells())
        print(found.caption)
