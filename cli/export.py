"""`gaingym export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .output import print_json


def export(
    gains: Annotated[
        str,
        Argument(help="A gains file, a tune folder, or the fixed wing's default or paper gains."),
    ],
    to: Annotated[
        Path,
        Option(metavar="FILE", help=".param for ArduPlane's PID gains; .json or .h for all gains."),
    ],
    firmware: Annotated[str, Option(help="ArduPlane 4.0, 4.1 or 4.5 (and later).")] = "4.5",
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write gains for an autopilot."""
    from ..formats.export import export_gains, gains_to_export
    from ..formats.files import refuse_existing
    from ..formats.gains import CAUTION

    refuse_existing(to, force)
    export_gains(gains_to_export(gains), to, firmware)
    if as_json:
        print_json({"to": str(to), "firmware": firmware})
    else:
        print(f"Wrote {to}. {CAUTION}")
