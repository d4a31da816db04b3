"""What `verify` adds to a run's folder."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..formats.files import write_file, write_json
from ..formats.verdicts import VERIFICATION
from ..sim.results import Run
from ..sitl.verification import LABELS, SIDES, Verification
from ..style import colour_of, styled
from . import episodes
from .figures import WIDTH, legend_above
from .firmware_parts import SECTION_ID, VERDICT_ID, with_firmware_parts
from .page import Html, card, cards, document, table, tag
from .runs import REPORT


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


def _flight_to_show(found: Verification) -> tuple[int, str]:
    """Its index, and why."""
    if found.outbursts:
        return found.outbursts[0].flight - 1, "which has the worst stretch"
    gaps = found.costs("tuned", "firmware") - found.costs("tuned", "predicted")
    return int(
        np.argmax(np.abs(gaps))
    ), "where the tuned gains' cost is farthest from the prediction"


def _section(found: Verification) -> Html:
    task = found.task
    shown, why = _flight_to_show(found)
    runs = {label: {side: found.runs[label][side][shown] for side in SIDES} for label in LABELS}
    names = {"start": "Starting gains", "tuned": "Tuned gains"}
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
        cards(
            *(card(f"{names[k]}: errors", episodes.error_figure(task, runs[k])) for k in LABELS),
            *(
                card(f"{names[k]}: commands", episodes.command_figure(task, runs[k]))
                for k in LABELS
            ),
            *(card(f"{names[k]}: track", _track_figure(runs[k])) for k in LABELS),
        ),
        id=SECTION_ID,
    )


def write_verification(folder: Path, found: Verification) -> None:
    write_json(folder / VERIFICATION, found.summary())
    style = f"verdict {'sound' if found.confirmed else 'unsound'}"
    parts = tag("p", found.verdict(), id=VERDICT_ID, class_=style) + _section(found)
    report = folder / REPORT
    page = report.read_bytes() if report.is_file() else document(found.task.name).encode()
    write_file(report, with_firmware_parts(page, parts.encode(errors="backslashreplace")))
