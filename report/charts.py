"""Figures of comparisons, searches and training runs."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..analysis.comparison import Comparison
from ..analysis.sweeps import Sweep
from ..catalogue import NAMES
from ..style import COLOURS, FAINT, INK, literal, styled
from ..tuning.rl.training import TrainResult
from ..tuning.search.result import TuneResult
from .figures import WIDTH, legend_above

_IMPORTANCES_SHOWN = 12
_OTHERS = ("#CC79A7", "#0072B2", "#009E73", "#E69F00", "#56B4E9")  # for a user's own labels


def _chart(height: float = 3.3) -> tuple[Figure, Axes]:
    figure = Figure((WIDTH, height))
    return figure, figure.subplots()


def _colour(label: str, place: int) -> str:
    return COLOURS.get(label, _OTHERS[place % len(_OTHERS)])


@styled
def share_figure(comparison: Comparison, what: str) -> Figure:
    """Each loop's "errors", or each actuator's "movement", as a multiple of PID's."""
    shares = {key: row[what] for key, row in comparison.summary().items()}
    names = list(shares["pid"])
    figure, axes = _chart(1.2 + len(names) * (0.14 + 0.15 * len(shares)))
    baseline, thickness = np.maximum(list(shares["pid"].values()), 1e-12), 0.8 / len(shares)
    for place, (key, values) in enumerate(shares.items()):
        ratios = np.array(list(values.values())) / baseline
        bars = axes.barh(
            np.arange(len(names)) + place * thickness,
            ratios,
            thickness,
            color=_colour(key, place),
            label=literal(NAMES.get(key, key)),
        )
        axes.bar_label(
            bars,
            [f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}" for ratio in ratios],
            padding=2,
            fontsize=7,
        )
    if axes.get_xlim()[1] > 8:
        axes.set_xscale("symlog", linthresh=2, linscale=2)
        axes.set_xticks([0, 1, 2, 10, 100], ["0", "1", "2", "10", "100"])
    axes.set_xlim(0, axes.dataLim.x1 * (1.15 if axes.get_xscale() == "linear" else 2))
    axes.set_yticks(
        np.arange(len(names)) + 0.4 - thickness / 2,
        [literal(comparison.task.view.title(name)) for name in names],
    )
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set_xlabel(
        f"mean {'absolute error' if what == 'errors' else 'change of command'} (PID = 1)"
    )
    legend_above(figure, axes)
    return figure


@styled
def paired_figure(comparison: Comparison, key: str) -> Figure:
    figure, axes = _chart()
    baseline, costs = comparison.results["pid"].cost, comparison.results[key].cost
    axes.axline((1, 1), slope=1, color=COLOURS["pid"], label="as PID")
    axes.plot(baseline, costs, "o", color=COLOURS[key], markersize=3.5, label="one test scenario")
    axes.set(xlabel="cost with PID", ylabel=f"cost with {NAMES[key]}")
    legend_above(figure, axes)
    return figure


@styled
def sweep_figure(sweep: Sweep, tested: tuple[float, float] | None = None) -> Figure:
    """Cost against the first key, with a panel for each contender if there is a second."""
    (key, values), *second = sweep.values.items()
    figure = Figure((WIDTH, 0.7 + 2.4 * (len(sweep.costs) if second else 1)))
    panels = figure.subplots(
        len(sweep.costs) if second else 1, sharex=True, sharey=True, squeeze=False
    )[:, 0]
    for place, (label, costs) in enumerate(sweep.costs.items()):
        axes, name = panels[place if second else 0], literal(NAMES.get(label, label))
        lines = [(name, _colour(label, place))]
        if second:
            other, levels = second[0]
            shades = colormaps["viridis"](np.linspace(0, 0.9, len(levels)))
            lines = [
                (f"{other} {level:.3g}", shade) for level, shade in zip(levels, shades, strict=True)
            ]
            axes.set_title(name)
        failures = sweep.failures[label].reshape(len(values), -1).T
        for (text, colour), line, failed in zip(
            lines, costs.reshape(len(values), -1).T, failures, strict=True
        ):
            axes.plot(values, line, "o-", color=colour, markersize=3, label=text)
            axes.plot(values[failed > 0], line[failed > 0], "x", color=INK, markersize=7)
        axes.set_ylabel("mean cost")
    if tested and tested[0] < tested[1]:
        panels[0].axvspan(*tested, color=FAINT, alpha=0.15, linewidth=0, label="the task's range")
    costs = np.array(list(sweep.costs.values()))
    if costs.max() > 4 * costs.min() > 0:
        panels[0].set_yscale("log")
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].minorticks_off()
    if any(failures.any() for failures in sweep.failures.values()):
        panels[0].plot([], [], "x", color=INK, label="some failed")
    panels[-1].set_xlabel(literal(f"{key}: {sweep.task.keys[key].meaning.partition(';')[0]}"))
    legend_above(figure, panels[0])
    return figure


@styled
def progress_figure(result: TuneResult) -> Figure:
    figure, axes = _chart()
    costs = np.array([trial.marks.cost for trial in result.trials])
    safe = np.array([trial.marks.safe for trial in result.trials])
    ceiling = 2 * max(costs[0], costs[-1], 1e-6)
    numbers = np.arange(len(costs))
    for chosen, colour, label in (
        (~safe, FAINT, "beaten or unsound"),
        (safe, COLOURS["tuned"], "sound at its batch's stress"),
    ):
        shown = np.minimum(costs[chosen], ceiling)
        axes.plot(numbers[chosen], shown, ".", color=colour, markersize=2.5, label=label)
    axes.set(xlabel="trial", ylabel="cost (worse ones at the top edge)")
    legend_above(figure, axes)
    return figure


@styled
def importance_figure(shares: Mapping[str, float]) -> Figure:
    names = sorted(shares, key=shares.__getitem__)[-_IMPORTANCES_SHOWN:]
    figure, axes = _chart(1.0 + 0.2 * len(names))
    axes.barh(names, [100 * shares[name] for name in names], color=COLOURS["tuned"])
    axes.set_xlabel("rise in cost when set back to its start (%)")
    axes.grid(False, axis="y")
    return figure


@styled
def front_figure(result: TuneResult) -> Figure:
    figure, axes = _chart()
    points = np.array([(marks.movement, marks.tracking) for _, marks in result.front]).reshape(
        -1, 2
    )
    axes.plot(
        *points.T,
        "o-",
        color=COLOURS["tuned"],
        markersize=4,
        label="front, on validation scenarios",
    )
    for number, point in enumerate(points):
        axes.annotate(
            str(number), tuple(point), xytext=(4, 4), textcoords="offset points", fontsize=8
        )
    axes.plot(1, 1, "s", color=COLOURS["pid"], label="PID, on reference scenarios")
    axes.set(xlabel="actuator movement (PID = 1)", ylabel="tracking error (PID = 1)")
    legend_above(figure, axes)
    return figure


@styled
def learning_figure(result: TrainResult) -> Figure:
    figure, axes = _chart()
    steps, validation, training = np.array(result.curve, float).T
    axes.plot(steps / 1000, training, color=FAINT, label="while exploring")
    axes.plot(steps / 1000, validation, color=COLOURS["policy"], linewidth=1.8, label="validation")
    axes.axhline(validation[0], color=COLOURS["base"], linestyle="--", label=NAMES["base"])
    axes.plot(
        steps[validation.argmin()] / 1000,
        validation.min(),
        "o",
        color=INK,
        markersize=4,
        label="best",
    )
    axes.set(xlabel="training steps (thousands)", ylabel="mean cost")
    ceiling = 2 * max(validation[0], 1e-6)  # failures would dwarf the rest
    if axes.get_ylim()[1] > ceiling:
        axes.set_ylim(0.95 * np.nanmin([validation, training]), ceiling)
    legend_above(figure, axes)
    return figure
