"""The `gaingym` command."""

import atexit
import gc
import sys
import warnings
from typing import Annotated, Any

import typer

from ..catalogue import VERSION
from ..errors import GaingymError
from ..locators import import_users_module
from . import (
    airframe,
    compare,
    export,
    fly,
    identify,
    listing,
    margins,
    paper,
    pick,
    sweep,
    train,
    tune,
    verify,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(listing.list_tasks)
for _command in (
    fly.fly,
    tune.tune,
    train.train,
    compare.compare,
    margins.margins,
    sweep.sweep,
    verify.verify,
    pick.pick,
    export.export,
    identify.identify,
    airframe.airframe,
    paper.paper,
):
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gaingym {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
    modules: Annotated[
        list[str] | None,
        typer.Option(
            "--import",
            metavar="MODULE",
            help="First import a module that registers your tasks or controllers. May be repeated.",
        ),
    ] = None,
) -> None:
    """Tune a boundary-layer adaptive controller, and compare it with PID.

    Start with: gaingym tune fixed-wing
    """
    for module in modules or ():
        import_users_module(module)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _collect_garbage_seldom() -> None:
    """Spare the process most garbage collection.

    Imports make millions of objects that last. Searching them, also at exit, takes a second.
    """
    gc.set_threshold(1_000_000)  # new objects between two collections
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line: the process's own, unless `arguments` are given."""
    if arguments is None:  # the process is ours
        _collect_garbage_seldom()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # for terminals without Greek letters
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="gaingym")
        except (GaingymError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
