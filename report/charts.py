"""Figures of comparisons, searches and training runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from numpy.typing import NDArray

from ..analysis.comparison import Comparison
from ..analysis.sweeps import Sweep
from ..catalogue import NAMES
from ..kernels.records import Array
from ..style import COLOURS, FAINT, INK, literal, styled
from ..tuning.rl.training import TrainResult
from ..tuning.search.result import TuneResult
from .figures import WIDTH, legend_above

_IMPORTANCES_SHOWN = 12
_LONGEST_LINEAR_BAR = 8  # times PID's; beyond that the scale is logarithmic
_WIDEST_LINEAR_SWEEP = 4  # the greatest cost ÷ the least, likewise
_SPARE_COLOURS = ("#CC79A7", "#0072B2", "#009E73", "#E69F00", "#56B4E9")  # for a user's labels
_MEASURES = {"errors": "absolute error", "movement": "change of command"}


def _chart(height: float = 3.3) -> tuple[Figure, Axes]:
    figure = Figure((WIDTH, height))
    return figure, figure.subplots()


def _colour(label: str, place: int) -> str:
    return COLOURS.get(label, _SPARE_COLOURS[place % len(_SPARE_COLOURS)])


@styled
def share_figure(comparison: Comparison, what: str) -> Figure:
    """Each loop's "errors", or each actuator's "movement", as a multiple of PID's."""
    shares = {key: row[what] for key, row in comparison.summary().items()}
    names = list(shares["pid"])
    figure, axes = _chart(1.2 + len(names) * (0.14 + 0.15 * len(shares)))
    baseline = np.maximum(list(shares["pid"].values()), 1e-12)
    thickness = 0.8 / len(shares)
    for place, (key, values) in enumerate(shares.items()):
        ratios = np.array(list(values.values())) / baseline
        bars = axes.barh(
            np.arange(len(names)) + place * thickness,
            ratios,
            thickness,
            color=_colour(key, place),
            label=literal(NAMES.get(key, key)),
        )
        texts = [f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}" for ratio in ratios]
        axes.bar_label(bars, texts, padding=2, fontsize=7)
    room_for_texts = 1.15
    if axes.get_xlim()[1] > _LONGEST_LINEAR_BAR:
        axes.set_xscale("symlog", linthresh=2, linscale=2)
        axes.set_xticks([0, 1, 2, 10, 100], ["0", "1", "2", "10", "100"])
        room_for_texts = 2
    axes.set_xlim(0, room_for_texts * axes.dataLim.x1)
    axes.set_yticks(
        np.arange(len(names)) + 0.4 - thickness / 2,
        [literal(comparison.task.view.title(name)) for name in names],
    )
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set_xlabel(f"mean {_MEASURES[what]} (PID = 1)")
    legend_above(figure, axes)
    return figure


@styled
def paired_figure(comparison: Comparison, key: str) -> Figure:
    """Each test scenario's cost with a contender, against its cost with PID."""
    figure, axes = _chart()
    baseline = comparison.results["pid"].cost
    costs = comparison.results[key].cost
    axes.axline((1, 1), slope=1, color=COLOURS["pid"], label="as PID")
    axes.plot(baseline, costs, "o", color=COLOURS[key], markersize=3.5, label="one test scenario")
    axes.set(xlabel="cost with PID", ylabel=f"cost with {NAMES[key]}")
    legend_above(figure, axes)
    return figure


def _sweep_panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure((WIDTH, 0.7 + 2.4 * count))
    panels = list(figure.subplots(count, sharex=True, sharey=True, squeeze=False)[:, 0])
    for axes in panels:
        axes.set_ylabel("mean cost")
    return figure, panels


def _cost_line(
    axes: Axes, values: Array, costs: Array, failed: NDArray[np.bool_], **style: Any
) -> None:
    """Draw costs against a key's values, with a cross where some episodes failed."""
    axes.plot(values, costs, "o-", markersize=3, **style)
    axes.plot(values[failed], costs[failed], "x", color=INK, markersize=7)


def _draw_one_key(sweep: Sweep) -> tuple[Figure, list[Axes]]:
    """Draw one panel, with a line for each contender."""
    (values,) = sweep.values.values()
    figure, (axes,) = _sweep_panels(1)
    for place, (label, costs) in enumerate(sweep.costs.items()):
        style = {"color": _colour(label, place), "label": literal(NAMES.get(label, label))}
        _cost_line(axes, values, costs, sweep.failures[label] > 0, **style)
    return figure, [axes]


def _draw_two_keys(sweep: Sweep) -> tuple[Figure, list[Axes]]:
    """Draw a panel for each contender, with a line for each level of the second key."""
    _, second_key = sweep.values
    values, levels = sweep.values.values()
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(levels)))
    figure, panels = _sweep_panels(len(sweep.costs))
    for axes, (label, costs) in zip(panels, sweep.costs.items(), strict=True):
        axes.set_title(literal(NAMES.get(label, label)))
        failed = sweep.failures[label] > 0
        for column, level in enumerate(levels):
            style = {"color": shades[column], "label": f"{second_key} {level:.3g}"}
            _cost_line(axes, values, costs[:, column], failed[:, column], **style)
    return figure, panels


@styled
def sweep_figure(sweep: Sweep, tested: tuple[float, float] | None = None) -> Figure:
    """Cost against the first key, whose `tested` range is shaded."""
    if len(sweep.values) == 1:
        figure, panels = _draw_one_key(sweep)
    else:
        figure, panels = _draw_two_keys(sweep)
    if tested and tested[0] < tested[1]:
        panels[0].axvspan(*tested, color=FAINT, alpha=0.15, linewidth=0, label="the task's range")
    costs = np.array(list(sweep.costs.values()))
    if costs.min() > 0 and costs.max() > _WIDEST_LINEAR_SWEEP * costs.min():
        panels[0].set_yscale("log")
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].minorticks_off()
    if any(failures.any() for failures in sweep.failures.values()):
        panels[0].plot([], [], "x", color=INK, label="some failed")
    key = next(iter(sweep.values))
    meaning = sweep.task.keys[key].meaning.partition(";")[0]
    panels[-1].set_xlabel(literal(f"{key}: {meaning}"))
    legend_above(figure, panels[0])
    return figure


@styled
def progress_figure(result: TuneResult) -> Figure:
    """The cost of each trial of a search."""
    figure, axes = _chart()
    costs = np.array([trial.scores.cost for trial in result.trials])
    safe = np.array([trial.scores.safe for trial in result.trials])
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
    """The gains that matter most, by the cost of setting each back to its start."""
    names = sorted(shares, key=shares.__getitem__)[-_IMPORTANCES_SHOWN:]
    figure, axes = _chart(1.0 + 0.2 * len(names))
    axes.barh(names, [100 * shares[name] for name in names], color=COLOURS["tuned"])
    axes.set_xlabel("rise in cost when set back to its start (%)")
    axes.grid(False, axis="y")
    return figure


@styled
def front_figure(result: TuneResult) -> Figure:
    """The Pareto front, with its points numbered."""
    figure, axes = _chart()
    pairs = [(scores.movement, scores.tracking) for _, scores in result.front]
    points = np.reshape(pairs, (-1, 2))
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
    """The cost over the steps of a training run."""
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
