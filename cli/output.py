"""What the commands print. Results go to stdout, and progress to stderr."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import typer

INTERRUPTED = 130  # the shell's status for Ctrl-C
_PIPED_WIDTH = 160  # characters


def print_json(content: Mapping[str, Any]) -> None:
    print(json.dumps(content, indent=1))


def print_table(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    left: Sequence[int] = (0,),
    unbroken: Sequence[int] = (),
) -> None:
    """Print a table. A cell that is too wide is folded, and never cut.

    Args:
        left: the columns of text. The rest are numbers.
        unbroken: the columns of names to copy, which the others make room for.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        table.add_column(
            title,
            justify="left" if index in left else "right",
            overflow="fold",
            no_wrap=index in unbroken,
        )
    for row in rows:
        table.add_row(*row)
    width = None if sys.stdout.isatty() else _PIPED_WIDTH
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


@contextlib.contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int, float], None]]:
    """Yield a callback that draws a progress bar.

    It appears with the first report, so that earlier notes stand above it.
    """
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (
        BarColumn(),
        MofNCompleteColumn(),
        unit,
        "{task.description}",
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    bar = Progress(
        *columns, console=Console(stderr=True), redirect_stdout=False, refresh_per_second=4
    )
    job = bar.add_task("")

    def report(done: int, total: int, best: float) -> None:
        bar.update(job, completed=done, total=total, description=f"best cost {best:.3f}")
        bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def print_run(
    summary: Mapping[str, Any], as_json: bool, product: str, details: Sequence[str]
) -> None:
    """Print the end of `tune` or `train`, which wrote the file `product`."""
    from ..formats.verdicts import firmware_verdict

    if as_json:
        print_json(summary)
    else:
        # A run that is repeated may have been verified, and still have the same gains.
        verified = firmware_verdict(summary["out"]).splitlines()
        print(summary["verdict"], *verified, *details, sep="\n")
        print(f"Wrote {product} and report.html in {summary['out']}")
    if summary["interrupted"]:
        print("Stopped early, with the best so far. Repeat the command to go on.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED)
