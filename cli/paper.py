"""`gaingym paper`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..errors import whole_number
from . import options
from .output import print_json, print_table, progress_bar

_SUMMARY_FILE = "paper.json"
_FIGURE_FILES = ("mass-1kg.png", "mass-4kg.png", "whole-flight.png")
_FILES = (_SUMMARY_FILE, *_FIGURE_FILES)
_LARGEST_SEED = 2**32 - 1
_MOST_SEEDS = 1000


def paper(
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where the figures go.  [default: a new runs/paper folder]"),
    ] = None,
    seeds: Annotated[int, Option(help="How many noise seeds the table averages.")] = 16,
    gains: Annotated[
        str | None, Option(help="Tuned gains for the whole flight.  [default: tune them now]")
    ] = None,
    trials: Annotated[int | None, Option(help="For that search.")] = None,
    seed: options.SeedFlag = 0,
    force: options.ForceFlag = False,
    workers: options.WorkersFlag = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Reproduce the paper's table and figures, then fly its gains for a whole flight."""
    from .. import api
    from ..analysis.tables import comparison_cells
    from ..formats.files import refuse_existing, unused_path, write_json
    from ..formats.gains import load_gains
    from ..formats.tasks import load_task
    from ..report.figures import save_figure
    from ..report.paper import reproduce
    from ..report.whole_flight import whole_flight_figure
    from ..tuning.search.run import contenders

    folder = out or unused_path(Path("runs/paper"))
    task = load_task("fixed-wing")
    for name in _FILES:
        refuse_existing(folder / name, force)
    first = whole_number("seed", seed, 0, _LARGEST_SEED)
    count = whole_number("seeds", seeds, 1, _MOST_SEEDS)
    reproduction = reproduce(range(first, first + count), workers)
    if gains:
        tuned = load_gains(task, gains)
    else:
        with progress_bar("trials") as progress:
            tuned = api.tune(task, trials, seed=seed, workers=workers, progress=progress).gains
    comparison = api.compare(task, {"paper": "paper", "tuned": tuned}, workers=workers)
    summary = reproduction.summary() | {
        "whole_flight": comparison.summary(),
        "tuned_gains": dict(tuned),
        "out": str(folder),
    }
    write_json(folder / _SUMMARY_FILE, summary)
    flown = contenders(task, load_gains(task)) | {"tuned": tuned}
    figures = (
        reproduction.figure(mass=1),
        reproduction.figure(mass=4),
        whole_flight_figure(comparison, flown),
    )
    for name, figure in zip(_FIGURE_FILES, figures, strict=True):
        save_figure(folder / name, figure, dpi=110)
    if as_json:
        print_json(summary)
        return
    print(
        "The paper's experiment, from 2 kg to each mass: errors relative to PID's at 2 kg, over "
        f"{seeds} seeds."
    )
    print_table(*reproduction.table(), left=(0, 1, 2))
    print("What the paper leaves out: the same gains over whole flights, in wind.")
    print_table(*comparison_cells(comparison.summary()))
    print(f"Wrote {', '.join(_FILES)} in {folder}")
