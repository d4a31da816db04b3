"""`gaingym sweep`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..catalogue import SWEEP_SCENARIOS
from ..errors import FINITE, GaingymError, one_of, whole_number
from . import options
from .output import print_json, print_table

_POINTS = 11
_MOST_POINTS = 10_000


def _varied(text: str) -> tuple[str, Any]:
    import numpy as np

    key, _, span = (part.strip() for part in text.partition("="))
    try:
        low, high, *count = span.split(":", 2)
        ends, points = [float(low), float(high)], int("".join(count) or _POINTS)
    except ValueError:
        raise GaingymError(
            f"--vary takes KEY=LOW:HIGH or KEY=LOW:HIGH:POINTS, got {text!r}"
        ) from None
    first, last = (FINITE.check(key, end) for end in ends)
    return key, np.linspace(first, last, whole_number("POINTS", points, 1, _MOST_POINTS))


@options.with_task_flags
def sweep(
    load_task: options.LoadTask,
    task: options.TaskName,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=LOW:HIGH[:POINTS]",
            help=f"A scenario key, at {_POINTS} points by default. Give it once or twice.",
        ),
    ],
    contenders: options.Contenders = None,
    controller: options.Controller = None,
    scenarios: Annotated[int, Option(help="Test scenarios at each point.")] = SWEEP_SCENARIOS,
    seed: options.TestSeed = 0,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the table.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")
    ] = None,
    force: options.Force = False,
    workers: options.Workers = None,
    as_json: options.Json = False,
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
        options.sources(task, contenders),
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
