"""The first screen for a user's plant: the gains, the response, and what was assumed."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ..analysis.classical import classical_cells, what_limits_the_gain
from ..analysis.comparison import Comparison
from ..analysis.requirements.margins import seconds
from ..catalogue import MARGIN_SCENARIOS, NAMES
from ..controllers.gains import Gains
from ..controllers.pid_forms import PAPER, PARALLEL
from ..sim.batch import Contender, fixed_gains, on_threads, run_episode
from ..sim.family import Bode
from ..sim.gains import used_gains
from ..sim.task import Task
from ..style import FAINT, colour_of, styled
from . import episodes
from .figures import legend_above, stacked
from .page import Html, card, cards, facts, table, tag
from .tables import format_number

_DECIBELS_SHOWN = 50  # each way from 0


@styled
def bode_figure(plots: Mapping[str, Bode]) -> Figure:
    """The open loops, by a label of `style.COLOURS`. The last one's crossover is marked."""
    figure, (gain_axes, phase_axes) = stacked(2)
    for key, (frequencies, response, margins) in plots.items():
        decibels = 20 * np.log10(np.maximum(np.abs(response), 1e-30))
        degrees = np.degrees(np.unwrap(np.angle(response)))
        at_crossover = np.interp(margins.crossover, frequencies, degrees)
        degrees -= 360 * round((at_crossover + 180) / 360)  # whole turns, to lie nearest -180°
        distance = np.abs(decibels)
        shown = (distance < _DECIBELS_SHOWN) | (distance == distance.min())  # at least one point
        colour = colour_of(key)
        gain_axes.semilogx(frequencies[shown], decibels[shown], color=colour, label=NAMES[key])
        phase_axes.semilogx(frequencies[shown], degrees[shown], color=colour)
    for axes, level in ((gain_axes, 0), (phase_axes, -180)):
        axes.axhline(level, color=FAINT, linewidth=0.8)
        if margins.crossover:
            axes.axvline(margins.crossover, color=colour, linewidth=0.8, linestyle=":")
    gain_axes.set(ylabel="gain (dB)")
    phase_axes.set(ylabel="phase (deg)", xlabel="frequency (rad/s)", ylim=(-280, 10))
    phase_axes.set_yticks(range(-270, 1, 90))
    figure.align_ylabels()
    legend_above(figure, gain_axes)
    return figure


def _gains(task: Task, gains: Gains) -> list[Html]:
    """The table of gains: Kp, Ki and Kd, then the paper's form of them, then the add-on's."""
    by_symbol: dict[str, list[str]] = {symbol: [] for symbol in (*PARALLEL, *PAPER)}
    for name, value in {**used_gains(task, gains), **gains.other_form}.items():
        _, _, symbol = name.rpartition(".")
        by_symbol.setdefault(symbol, []).append(format_number(value))
    rows = [(symbol, ", ".join(numbers)) for symbol, numbers in by_symbol.items() if numbers]
    order = f"in the order {', '.join(task.loops)}" if len(task.loops) > 1 else ""
    return [tag("h3", "The gains"), table((gains.controller, order), rows)]


def _classical_margins(
    bode: Bode, test: Comparison, key: str, contender: Contender, workers: int
) -> list[Html]:
    ours = test.safety[key].margins
    simulated = ("", seconds(ours.delay), f"{ours.gain:.3g}", f"{ours.gain_down:.3g}")
    classical = classical_cells(bode)
    rows = zip(classical.keys(), classical.values(), simulated, strict=True)
    seeds = test.seeds[:MARGIN_SCENARIOS]
    limit = what_limits_the_gain(test.task, contender, ours.gain, seeds, on_threads(workers))
    return [
        tag("h3", "Classical margins"),
        table(("", "Bode's", "ours, simulated"), rows),
        tag("p", f"Our gain margin ends where {limit}."),
    ]


def _assumptions(task: Task) -> list[Html]:
    rows = [(f"{each.argument}: {each.meaning}", each.value) for each in task.assumptions or ()]
    switched = "on" if task.anti_windup else "off"
    return [
        tag("h3", "What we assumed"),
        table(("argument", "taken as"), [*rows, ("anti_windup", switched)]),
    ]


def loop_screen(test: Comparison, key: str, contender: Contender, workers: int) -> list[Html]:
    """The parts that the first screen adds for a user's plant. A built-in one has none."""
    task = test.task
    if task.assumptions is None:
        return []
    contenders = {"pid": task.base_pid, key: contender}
    quiet = task.quiet_cases[-1]
    runs = {name: run_episode(task, each, quiet) for name, each in contenders.items()}
    figure = episodes.response_figure(task, runs)
    pictures = [card("Output against reference", figure, "Without noise or disturbance.")]
    columns = []
    if isinstance(contender, Gains):
        columns.append(_gains(task, contender))
    bodes = {name: task.bode(fixed_gains(task, each)) for name, each in contenders.items()}
    plots = {name: bode for name, bode in bodes.items() if bode}
    if plots:
        caption = "PID and the plant, with the sampling, the lag and any dead time."
        pictures.append(card("Bode plot of the open loop", bode_figure(plots), caption))
        columns.append(_classical_margins(plots[key], test, key, contender, workers))
    columns.append(_assumptions(task))
    return [facts(*columns), cards(*pictures)]
