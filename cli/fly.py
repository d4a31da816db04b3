"""`gaingym fly`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from . import options
from .output import print_json, print_table
from .task_flags import LoadTask, with_task_flags

if TYPE_CHECKING:
    from ..sim.results import Run
    from ..sim.task import Task


def _print_episode(task: "Task", seed: int, run: "Run") -> None:
    rows = [(f"{name} error", f"{run.errors[name]:.4g}", unit) for name, unit in task.loops.items()]
    rows += [
        (f"{name} movement", f"{run.activity[name]:.4g}", f"{unit} per s")
        for name, unit in task.actuators.items()
    ]
    print_table(("", "mean", ""), rows, left=(0, 2))
    print(
        f"{task.name}, seed {seed}: {run.outcome} after {run.trace['t'][-1]:.1f} s, at a cost "
        f"of {run.cost:.4f}"
    )
    if run.failed:
        print(f"It failed because {run.reason}.")
    if run.touchdown:
        print(
            "Touchdown: {distance:.0f} m from the landing point, at {sink:.1f} m/s of sink and "
            "{bank:.0f}° of bank.".format(**run.touchdown)
        )


@with_task_flags
def fly(
    load_task: LoadTask,
    task: options.TaskArgument,
    gains: Annotated[
        str | None, Option(help="default, paper, a gains file, or a tune or train folder.")
    ] = None,
    controller: options.ControllerFlag = None,
    seed: options.SeedFlag = 0,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the trace.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the episode, as .png, .svg or .pdf.")
    ] = None,
    force: options.ForceFlag = False,
    workers: Annotated[int | None, Option(hidden=True)] = None,  # one episode needs one thread
    as_json: options.JsonFlag = False,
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
    source = gains
    if not source:
        source = task if is_run_folder(task) else "default"
    loaded = as_stored(load_task(task), source)
    contender = load_contender(loaded, source, controller)
    run = api.simulate(loaded, contender, seed=seed)
    results = run_batch(loaded, [contender], [seed], workers=1).of(0)
    failed_checks = check_episodes(loaded, results).unmet
    if plot:
        from ..report.episodes import flight_figure
        from ..report.figures import save_figure

        label = "policy" if isinstance(contender, Schedule) else contender.controller
        save_figure(plot, flight_figure(loaded, run, label))
    if csv:
        write_trace(csv, run.trace)
    if as_json:
        findings = {check.name: check.finding for check in failed_checks}
        figures = {name: value for name, value in vars(run).items() if name != "trace"}
        print_json({"task": loaded.name, "seed": seed, "failed_checks": findings, **figures})
        return
    _print_episode(loaded, seed, run)
    for check in failed_checks:
        print(f"Failed check: it {check.fault} ({check.finding}).")
