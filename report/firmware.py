"""What `verify` adds to a run's folder."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..formats.files import write_file, write_json
from ..formats.verdicts import VERIFICATION_FILE
from ..sim.results import Run
from ..sitl.verification import SIDES, Verification
from ..style import colour_of, styled
from . import episodes
from .figures import WIDTH, legend_above
from .firmware_parts import SECTION_ID, VERDICT_ID, with_firmware_parts
from .page import Html, card, cards, document, table, tag, verdict_line
from .runs import REPORT


@styled
def _track_figure(runs: dict[str, Run]) -> Figure:
    """The path over the ground, on each side."""
    figure = Figure((WIDTH, 0.8 * WIDTH))
    axes = figure.subplots()
    for side, run in runs.items():
        axes.plot(run.trace["east"], run.trace["north"], color=colour_of(side), label=side)
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", "datalim")
    legend_above(figure, axes)
    return figure


def _flight_to_show(found: Verification) -> tuple[int, str]:
    """The index of the flight whose traces are shown, and the reason for it."""
    if found.outbursts:
        return found.outbursts[0].flight - 1, "which has the worst stretch"
    gaps = found.costs("tuned", "firmware") - found.costs("tuned", "predicted")
    farthest = int(np.argmax(np.abs(gaps)))
    return farthest, "where the tuned gains' cost is farthest from the prediction"


def _section(found: Verification) -> Html:
    task = found.task
    shown, why = _flight_to_show(found)
    errors = []
    commands = []
    tracks = []
    for label, name in {"start": "Starting gains", "tuned": "Tuned gains"}.items():
        runs = {side: found.runs[label][side][shown] for side in SIDES}
        errors.append(card(f"{name}: errors", episodes.error_figure(task, runs)))
        commands.append(card(f"{name}: commands", episodes.command_figure(task, runs)))
        tracks.append(card(f"{name}: track", _track_figure(runs)))
    return tag(
        "section",
        tag("h2", "On the real firmware"),
        *(tag("p", remark) for remark in found.remarks()),
        table(*found.cells()),
        tag(
            "p",
            f"Means over {len(found.seeds)} test scenarios of {task.name}. The firmware flew "
            "gaingym's physics, with its own estimator; the prediction is by our model of it.",
        ),
        tag("h3", "Each flight's cost, and the limits that it is past"),
        table(*found.flight_cells()),
        tag("p", f"The traces are of flight {shown + 1} (seed {found.seeds[shown]}), {why}."),
        cards(*errors, *commands, *tracks),
        id=SECTION_ID,
    )


def write_verification(folder: Path, found: Verification) -> None:
    """Write verify.json, and add the firmware's verdict and flights to the report."""
    write_json(folder / VERIFICATION_FILE, found.summary())
    parts = verdict_line(found.verdict(), found.confirmed, id=VERDICT_ID) + _section(found)
    report = folder / REPORT
    page = document(found.task.name).encode()
    if report.is_file():
        page = report.read_bytes()
    write_file(report, with_firmware_parts(page, parts.encode(errors="backslashreplace")))
