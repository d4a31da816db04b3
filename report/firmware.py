"""What `verify` adds to a run's folder."""

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..formats.files import write_file, write_json
from ..sim.results import Run
from ..sitl.verification import LABELS, SIDES, Verification
from ..style import colour_of, styled
from . import episodes
from .figures import WIDTH, legend_above
from .page import Html, card, cards, document, folded, table, tag
from .runs import REPORT

VERIFICATION = "verify.json"
_EARLIER = re.compile(rb'<section id="firmware">.*?</section>', re.DOTALL)
_FIRST_SECTION = re.compile(rb"(?=<section|</body>)|\Z")


@styled
def _track_figure(runs: dict[str, Run]) -> Figure:
    figure = Figure((WIDTH, 0.8 * WIDTH))
    axes = figure.subplots()
    for side, run in runs.items():
        axes.plot(run.trace["east"], run.trace["north"], color=colour_of(side), label=side)
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", "datalim")
    legend_above(figure, axes)
    return figure


def _section(found: Verification) -> Html:
    task = found.task
    gaps = found.costs("tuned", "firmware") - found.costs("tuned", "predicted")
    shown = int(np.argmax(np.abs(gaps)))
    runs = {label: {side: found.runs[label][side][shown] for side in SIDES} for label in LABELS}
    header, rows = found.cells()
    each_flight = [
        (seed, *(_words(found.runs[label][side][i]) for label in LABELS for side in SIDES))
        for i, seed in enumerate(found.seeds)
    ]
    names = {"start": "Starting gains", "tuned": "Tuned gains"}
    return tag(
        "section",
        tag("h2", "On the real firmware"),
        tag("p", found.verdict(), class_=f"verdict {'sound' if found.confirmed else 'unsound'}"),
        *(tag("p", remark) for remark in found.remarks()),
        table(header, rows),
        tag(
            "p",
            f"Means over {len(found.seeds)} test scenarios of {task.name}. The firmware flew "
            "gaingym's physics, with its own estimator; the prediction is by our model of it.",
        ),
        folded("Each flight's cost", table(["seed", *header[1:]], each_flight)),
        tag(
            "p",
            f"The traces are of seed {found.seeds[shown]}, where the tuned gains' cost on the "
            "firmware is farthest from the prediction.",
        ),
        cards(
            *(card(f"{names[k]}: errors", episodes.error_figure(task, runs[k])) for k in LABELS),
            *(
                card(f"{names[k]}: commands", episodes.command_figure(task, runs[k]))
                for k in LABELS
            ),
            *(card(f"{names[k]}: track", _track_figure(runs[k])) for k in LABELS),
        ),
        id="firmware",
    )


def _words(run: Run) -> str:
    if run.failed:
        return f"{run.cost:.3f}, {run.outcome}: {run.reason}"
    return f"{run.cost:.3f}, {run.outcome}"


def write_verification(folder: Path, found: Verification) -> None:
    """The section follows the report's first screen, and takes the place of an earlier one."""
    write_json(folder / VERIFICATION, found.summary())
    report, section = folder / REPORT, _section(found).encode(errors="backslashreplace")
    page = report.read_bytes() if report.is_file() else document(found.task.name).encode()
    write_file(report, _FIRST_SECTION.sub(lambda _: section, _EARLIER.sub(b"", page), count=1))
