"""`gaingym export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import GaingymError
from . import options
from .output import print_json


def export(
    gains: Annotated[
        str,
        Argument(help="A gains file, a run folder, or the default or paper gains."),
    ],
    to: Annotated[
        Path,
        Option(
            metavar="FILE",
            help=".param for ArduPlane's tuned PID gains, or .params for QGroundControl; .json or "
            ".h for all gains; .c for the law, and any policy, as C.",
        ),
    ],
    firmware: Annotated[str, Option(help="ArduPlane 4.0, 4.1 or 4.5 (and later).")] = "4.5",
    task: Annotated[
        str | None, Option(help="For .c: the task.  [default: that of the gains, or fixed-wing]")
    ] = None,
    force: options.ForceFlag = False,
    as_json: options.JsonFlag = False,
) -> None:
    """Write gains for an autopilot, or the law and a policy as C."""
    from ..formats.export import export_gains
    from ..formats.files import refuse_existing
    from ..formats.gains import CAUTION
    from ..formats.verdicts import verdict_of

    written = {"to": str(to)}
    if to.suffix.lower() == ".c":
        from ..api.exporting import export_c

        header, verdict = export_c(gains, to, task, force)
        written["header"] = str(header)
    elif task:
        raise GaingymError("--task is only for --to FILE.c")
    else:
        refuse_existing(to, force)
        export_gains(gains, to, firmware)
        verdict = verdict_of(gains)
    if as_json:
        print_json(written | {"firmware": firmware, "verdict": verdict})
    else:
        if verdict:
            print(verdict)
        print(f"Wrote {' and '.join(written.values())}. {CAUTION}")
