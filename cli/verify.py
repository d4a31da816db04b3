"""`gaingym verify`."""

import sys
from typing import Annotated

import typer
from typer import Argument, Option

from ..catalogue import VERIFIED_FLIGHTS
from . import options
from .output import INTERRUPTED, print_json, print_table


def _print_progress(done: int, total: int) -> None:
    print(f"The firmware has flown {done} of {total}.", file=sys.stderr)


def verify(
    run: Annotated[str, Argument(help="The folder of a `tune` run with PID gains.")],
    sitl: Annotated[
        str, Option(metavar="PATH", help="ArduPlane's SITL binary, which you have built yourself.")
    ],
    flights: Annotated[
        int, Option(help="Test scenarios that each set of gains flies.")
    ] = VERIFIED_FLIGHTS,
    seed: options.TestSeedFlag = 0,
    settings: options.SetFlag = None,
    workers: Annotated[
        int | None, Option(help="Firmware processes at once.  [default: one for each core]")
    ] = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Fly the starting and the tuned gains on the real firmware, on gaingym's physics."""
    try:
        from .. import api

        scenario = options.pairs("--set", settings)
        found = api.verify(
            run, sitl, flights, seed=seed, workers=workers, progress=_print_progress, **scenario
        )
    except KeyboardInterrupt:
        print("Stopped. The firmware has been shut down.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    if as_json:
        print_json(found.summary())
        for remark in found.remarks():
            print(remark, file=sys.stderr)
    else:
        print_table(*found.cells())
        print()
        print_table(*found.flight_cells())
        lines = (*found.remarks(), found.search.verdict, found.verdict())
        print(*filter(None, lines), sep="\n")
        print(f"Wrote verify.json, and added the flights to report.html in {run}")
