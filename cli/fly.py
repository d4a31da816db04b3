"""`gaingym fly`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .output import print_json, print_table


@options.with_task_flags
def fly(
    load_task: options.LoadTask,
    task: options.TaskName,
    gains: Annotated[
        str | None, Option(help="default, paper, a gains file, or a tune or train folder.")
    ] = None,
    controller: options.Controller = None,
    seed: options.Seed = 0,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the trace.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the episode, as .png, .svg or .pdf.")
    ] = None,
    force: options.Force = False,
    workers: Annotated[int | None, Option(hidden=True)] = None,  # one episode needs one thread
    as_json: options.Json = False,
) -> None:
    """Fly one episode. A run folder as TASK flies its own result."""
    from .. import api
    from ..analysis.soundness import check_episodes
    from ..api.arguments import load_contender
    from ..formats.files import refuse_existing
    from ..formats.released import as_stored
    from ..formats.tasks import is_run_folder
    from ..formats.traces import write_trace
    from ..sim.batch import run_batch
    from ..sim.schedules import Schedule

    for path in filter(None, (csv, plot)):
        refuse_existing(path, force)
    source = gains or (task if is_run_folder(task) else "default")
    loaded = as_stored(load_task(task), source)
    contender = load_contender(loaded, source, controller)
    run = api.simulate(loaded, contender, seed=seed)
    failed = check_episodes(loaded, run_batch(loaded, [contender], [seed], 1).of(0)).unmet
    if plot:
        from ..report.episodes import flight_figure
        from ..report.figures import save_figure

        label = "policy" if isinstance(contender, Schedule) else contender.controller
        save_figure(plot, flight_figure(loaded, run, label))
    if csv:
        write_trace(csv, run.trace)
    if as_json:
        print_json(
            {
                "task": loaded.name,
                "seed": seed,
                "failed_checks": {c.name: c.finding for c in failed},
            }
            | {name: value for name, value in vars(run).items() if name != "trace"}
        )
        return
    rows = [
        (f"{name} error", f"{run.errors[name]:.4g}", unit) for name, unit in loaded.loops.items()
    ]
    rows += [
        (f"{name} movement", f"{run.activity[name]:.4g}", f"{unit} per s")
        for name, unit in loaded.actuators.items()
    ]
    print_table(("", "mean", ""), rows, left=(0, 2))
    print(
        f"{loaded.name}, seed {seed}: {run.outcome} after {run.trace['t'][-1]:.1f} s, at a cost "
        f"of {run.cost:.4f}"
    )
    if run.failed:
        print(f"It failed because {run.reason}.")
    if run.touchdown:
        print(
            "Touchdown: {distance:.0f} m from the landing point, at {sink:.1f} m/s of sink and "
            "{bank:.0f}° of bank.".format(**run.touchdown)
        )
    for check in failed:
        print(f"Failed check: it {check.fault} ({check.finding}).")
