"""`gaingym sweep`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..catalogue import SWEEP_SCENARIOS
from ..errors import FINITE, GaingymError, one_of, whole_number
from . import options
from .output import print_json, print_table
from .task_flags import LoadTask, gain_sources, with_task_flags

_USUAL_POINTS = 11
_MOST_POINTS = 10_000


def _varied(text: str) -> tuple[str, Any]:
    """The key and the values that one `--vary` asks for."""
    import numpy as np

    key, _, span = map(str.strip, text.partition("="))
    low, _, rest = span.partition(":")
    high, _, count = rest.partition(":")
    try:
        first = float(low)
        last = float(high)
        points = int(count or _USUAL_POINTS)
    except ValueError:
        raise GaingymError(
            f"--vary takes KEY=LOW:HIGH or KEY=LOW:HIGH:POINTS, got {text!r}"
        ) from None
    FINITE.check(key, first)
    FINITE.check(key, last)
    whole_number("POINTS", points, 1, _MOST_POINTS)
    return key, np.linspace(first, last, points)


@with_task_flags
def sweep(
    load_task: LoadTask,
    task: options.TaskArgument,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=LOW:HIGH[:POINTS]",
            help=f"A scenario key, at {_USUAL_POINTS} points by default. Give it once or twice.",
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

        image_format(plot)  # refuses an unknown ending now, before the work
    loaded = load_task(task)
    varied = {}
    for text in vary:
        key, values = _varied(text)
        one_of("scenario key", key, loaded.keys)
        varied[key] = values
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
