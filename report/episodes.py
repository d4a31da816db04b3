"""Figures of single episodes. `runs` maps a label of `style.COLOURS` to an episode."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..catalogue import NAMES
from ..sim.results import Run
from ..sim.task import Task
from ..sim.views import Series, Trace
from ..style import FAINT, INK, colour_of, label, literal, mark_change, styled
from .figures import legend_above, stacked

Runs = Mapping[str, Run]

_WIDEST_LINEAR_RANGE = 20  # a gain's greatest value ÷ its least; beyond, the scale is logarithmic


def _draw(
    panels: Sequence[Axes], task: Task, runs: Runs, signals: Callable[[Trace], list[Series]]
) -> None:
    """Draw each signal of each run in its panel. The references are those of the last run."""
    *_, last = runs
    for key, run in runs.items():
        time = run.trace["t"]
        name = NAMES.get(key, key)
        for axes, signal in zip(panels, signals(run.trace), strict=True):
            axes.plot(time, signal.values, color=colour_of(key), linewidth=0.8, label=name)
            if signal.desired is not None and key == last:
                axes.plot(time, signal.desired, "--", color=INK, linewidth=0.7, label="reference")
            title = label(task.view.title(signal.name), signal.unit)
            axes.set_ylabel(title.replace(" (", "\n("))  # the unit on a line of its own
    _mark_load_change(panels, task, runs[last])


def _mark_load_change(panels: Sequence[Axes], task: Task, run: Run) -> None:
    if not run.scenario[task.load_key]:  # no payload comes
        return
    text = task.change_time_key.removesuffix("_time").replace("_", " ")
    for axes in panels:
        mark_change(axes, run.scenario[task.change_time_key], run.trace["t"][-1], text)


def _signal_figure(task: Task, runs: Runs, signals: Callable[[Trace], list[Series]]) -> Figure:
    first, *_ = runs.values()
    figure, panels = stacked(len(signals(first.trace)))
    _draw(panels, task, runs, signals)
    figure.align_ylabels()
    legend_above(figure, panels[0])
    return figure


@styled
def error_figure(task: Task, runs: Runs) -> Figure:
    """Each loop's error over time."""
    return _signal_figure(task, runs, task.view.errors)


@styled
def response_figure(task: Task, runs: Runs) -> Figure:
    """Each output against its reference; and with only one, the command too."""

    def signals(trace: Trace) -> list[Series]:
        outputs = task.view.tracking(trace)
        if len(outputs) > 1:
            return outputs
        return outputs + [each._replace(name="command") for each in task.view.commands(trace)]

    return _signal_figure(task, runs, signals)


@styled
def command_figure(task: Task, runs: Runs) -> Figure:
    """Each actuator's command over time."""
    return _signal_figure(task, runs, task.view.commands)


@styled
def gain_figure(task: Task, run: Run) -> Figure:
    """What a policy chose over one episode."""
    names = [name.removeprefix("gain.") for name in run.trace if name.startswith("gain.")]
    figure, panels = stacked(len(names), 0.62)
    _draw(
        panels,
        task,
        {"policy": run},
        lambda trace: [Series(name, "", trace[f"gain.{name}"]) for name in names],
    )
    for axes, name in zip(panels, names, strict=True):
        values = run.trace[f"gain.{name}"]
        if values.min() > 0 and values.max() > _WIDEST_LINEAR_RANGE * values.min():
            axes.set_yscale("log")
            axes.minorticks_off()
        axes.set_ylabel(
            name.replace(".", "\n"),
            rotation=0,
            horizontalalignment="right",
            verticalalignment="center",
            fontsize=8,
        )
        axes.tick_params(labelsize=7)
    figure.align_ylabels()
    legend_above(figure, panels[0])
    return figure


@styled
def flight_figure(task: Task, run: Run, key: str) -> Figure:
    """One episode: the path, what was tracked, the errors and the commands."""
    columns = {
        "tracking": task.view.tracking,
        "scored errors": task.view.errors,
        "commands": task.view.commands,
    }
    most_rows = max(len(signals(run.trace)) for signals in columns.values())
    figure = Figure((15, max(1.25 * most_rows + 0.9, 4.2)))
    grid = figure.add_gridspec(1, 1 + len(columns))
    path_axes = figure.add_subplot(grid[0])
    drawing = task.view.drawing(run.trace)
    path_axes.plot(*drawing.route.T, "--", color=FAINT)
    path_axes.plot(*drawing.trail.T, color=colour_of(key))
    path_axes.plot(*np.transpose(drawing.body), color=INK)
    path_axes.set(xlabel=drawing.labels[0], ylabel=drawing.labels[1], title="path")
    path_axes.set_aspect("equal", "datalim")
    for column, (title, signals) in enumerate(columns.items(), 1):
        rows = grid[column].subgridspec(len(signals(run.trace)), 1)
        panels = list(rows.subplots(sharex=True, squeeze=False)[:, 0])
        _draw(panels, task, {key: run}, signals)
        panels[0].set_title(title)
        panels[-1].set_xlabel("time (s)")
    figure.legend(*figure.axes[1].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(f"{literal(task.name)}: {run.outcome}, cost {run.cost:.3f}")
    return figure
