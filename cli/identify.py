"""`gaingym identify`."""

import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .output import print_json, print_table

_REPORTED_BYTES = 20_000_000  # about a second of reading
_MOST_REPORTS = 20


def _reading_progress() -> Callable[[int, int], None]:
    """A callback that prints a line now and then, and so none for a short log."""
    reported = 0

    def report(done: int, total: int) -> None:
        nonlocal reported
        if done - reported >= max(_REPORTED_BYTES, total / _MOST_REPORTS):
            reported = done
            print(f"Read {done / 1e6:.0f} of {total / 1e6:.0f} MB.", file=sys.stderr)

    return report


def identify(
    log: Annotated[
        str, Argument(help="An ArduPlane .bin or .log, or a CSV of any autopilot; up to 1 GB.")
    ],
    mass: Annotated[float, Option(metavar="KG", help="The mass as flown.")],
    span: Annotated[float, Option(metavar="M", help="The wing's span.")],
    area: Annotated[
        float | None, Option(metavar="M²", help="The wing's area.  [default: span² / 7]")
    ] = None,
    out: Annotated[str, Option(metavar="DIR", help="The folder to write.")] = "my-plane",
    force: options.ForceFlag = False,
    as_json: options.JsonFlag = False,
) -> None:
    """Fit an airframe to a flight log, and write a task that tunes it."""
    from .. import api
    from ..identification.files import FILES, TASK_FILE
    from ..report.identification import response_table

    found = api.identify(
        log, mass=mass, span=span, area=area, out=out, force=force, progress=_reading_progress()
    )
    if as_json:
        print_json(found.summary())
        return
    print_table(*response_table(found))
    print(found)
    print(f"Wrote {', '.join(FILES)} in {out}")
    print(f"Read the report, then run: gaingym tune {shlex.quote(str(Path(out, TASK_FILE)))}")
