"""Fitting an airframe to a flight log."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import GaingymError, Interval
from ..formats.files import PathLike, errors_in, refuse_existing, write_file
from ..formats.tasks import load_task
from ..notes import note

if TYPE_CHECKING:
    from ..identification.result import Identification

_MASSES = Interval(0.01, 10_000)  # kg
_SPANS = Interval(0.1, 50)  # m
_ASPECT_RATIOS = Interval(1, 40)


def _check_path(name: str, path: object) -> None:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise GaingymError(f"{name} must be a path, got {path!r:.80}")


def _checked_area(area: float | None, span: float) -> float | None:
    if area is None:
        return None
    areas = Interval(span**2 / _ASPECT_RATIOS.high, span**2 / _ASPECT_RATIOS.low)
    return areas.check(f"area (m², for a span of {span:g} m)", area)


def _write(folder: Path, found: "Identification") -> "Identification":
    """Write the files of an identified aircraft.

    Returns it with its folder, and with a caution if its task cannot be flown as it stands.
    """
    from ..identification.files import REPORT_FILE, TASK_FILE, write_task
    from ..report.identification import identification_report

    write_task(folder, found)
    try:
        load_task(folder / TASK_FILE)
    except GaingymError as error:
        cause = str(error).replace(f"{folder}{os.sep}", "")  # the report is for sharing
        found = replace(found, cautions=(*found.cautions, f"Mend this before you tune: {cause}."))
    write_file(folder / REPORT_FILE, identification_report(found))
    return replace(found, folder=folder)


def identify(
    log: PathLike,
    *,
    mass: float,
    span: float,
    area: float | None = None,
    out: PathLike | None = None,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> "Identification":
    """Fit an airframe to a flight log. A log that cannot support a fit is refused.

    Args:
        log: an ArduPlane `.bin` or `.log`, or a table of another autopilot's flight.
        mass: in kg, as flown.
        span: in m.
        area: of the wing, in m². Without it, span² / 7 is assumed.
        out: a folder for `airframe.toml`, `autopilot.param`, `task.toml` and `report.html`.
            Without it, nothing is written.
        force: replace those files if they exist.
        progress: called with the bytes read, and their total.
    """
    from ..formats.logs.reading import read_log
    from ..identification.files import FILES
    from ..identification.identifying import identify_aircraft

    _check_path("log", log)
    _check_path("out", out or "")
    mass = _MASSES.check("mass (kg)", mass)
    span = _SPANS.check("span (m)", span)
    area = _checked_area(area, span)
    if out is not None:
        for name in FILES:
            refuse_existing(Path(out, name), force)
    with errors_in(log):
        flight_log = read_log(log, progress or (lambda done, total: None))
        found = identify_aircraft(flight_log, mass, span, area)
    if out is not None:
        found = _write(Path(out), found)
    for caution in found.cautions:
        note(f"Warning: {caution}")
    return found
