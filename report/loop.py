"""The first screen for a user's plant: the gains, the response, and what was assumed."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ..analysis.comparison import Comparison
from ..analysis.flights import Flights
from ..analysis.requirements.margins import GainMargin, seconds
from ..analysis.requirements.phase_margin import bode_of
from ..catalogue import MARGIN_SCENARIOS, NAMES
from ..controllers.gains import Gains
from ..sim.batch import Contender, on_threads, run_episode
from ..sim.family import Bode, ClassicalMargins
from ..sim.gains import used_gains
from ..sim.task import Task
from ..style import FAINT, colour_of, styled
from . import episodes
from .figures import legend_above, stacked
from .page import Html, card, cards, table, tag
from .tables import number

_DECIBELS_SHOWN = 50  # each way from 0
_ABOVE_THE_MARGIN = 1.1  # a margin is measured in steps of 4.4 %


@styled
def bode_figure(plots: Mapping[str, Bode]) -> Figure:
    """The open loops, by a label of `style.COLOURS`. The last one's crossover is marked."""
    figure, (size, phase) = stacked(2)
    for key, (frequencies, response, margins) in plots.items():
        decibels = 20 * np.log10(np.maximum(np.abs(response), 1e-30))
        degrees = np.degrees(np.unwrap(np.angle(response)))
        at_crossover = np.interp(margins.crossover, frequencies, degrees)
        degrees -= 360 * round((at_crossover + 180) / 360)
        shown = (np.abs(decibels) < _DECIBELS_SHOWN) | (np.abs(decibels) == np.abs(decibels).min())
        size.semilogx(frequencies[shown], decibels[shown], color=colour_of(key), label=NAMES[key])
        phase.semilogx(frequencies[shown], degrees[shown], color=colour_of(key))
    for axes, level in ((size, 0), (phase, -180)):
        axes.axhline(level, color=FAINT, linewidth=0.8)
        if margins.crossover:
            axes.axvline(margins.crossover, color=colour_of(key), linewidth=0.8, linestyle=":")
    size.set(ylabel="gain (dB)")
    phase.set(ylabel="phase (deg)", xlabel="frequency (rad/s)", ylim=(-280, 10))
    phase.set_yticks(range(-270, 1, 90))
    figure.align_ylabels()
    legend_above(figure, size)
    return figure


def _gains(task: Task, gains: Gains) -> list[Html]:
    """Kp, Ki and Kd first, then the paper's form of them, and then the add-on's."""
    known = task.gain_table(gains.law).known
    values = {**used_gains(task, gains), **gains.other_form}
    names = sorted(values, key=lambda name: (known[name].group != "pid", name[-2:-1] != "K"))
    by_symbol: dict[str, list[str]] = {}
    for name in names:
        by_symbol.setdefault(known[name].symbol, []).append(number(values[name]))
    rows = [(symbol, ", ".join(numbers)) for symbol, numbers in by_symbol.items()]
    order = f"in the order {', '.join(task.loops)}" if len(task.loops) > 1 else ""
    return [tag("h3", "The gains"), table((gains.controller, order), rows)]


def _factor(value: float) -> str:
    return f"{value:.3g}" if 1e-3 < value < math.inf else "any"


def _what_limits_the_gain(test: Comparison, key: str, contender: Contender, workers: int) -> str:
    """What a little more than the simulated gain margin does, with and without sensor noise."""
    task = test.task
    reached = test.safety[key].margins.gain
    if reached >= GainMargin.harshest(task):
        return "Ours is the largest factor that is tried."
    beyond = GainMargin(_ABOVE_THE_MARGIN * reached)
    without_noise = task.with_scenario({"noise": 0.0})
    seeds = test.seeds[:MARGIN_SCENARIOS]
    flights = Flights.on_seeds(without_noise, on_threads(workers), seeds, MARGIN_SCENARIOS)
    if beyond.is_met(flights.of(contender)):
        return "Ours ends where sensor noise moves the actuator three times as much."
    return "Ours ends where the loop rings: its error doubles, or its actuator's movement triples."


def _classical_margins(classical: ClassicalMargins, test: Comparison, key: str) -> Html:
    ours = test.safety[key].margins
    if not classical.stable:
        return tag("p", "PID's linear loop is unstable, so it has no margins.")
    delay = seconds(classical.delay) if math.isfinite(classical.delay) else "any"
    rows = [
        ("phase", f"{classical.phase:.1f}° at {classical.crossover:.3g} rad/s", ""),
        ("gain", _factor(classical.gain), f"{ours.gain:.3g}"),
        ("gain, down to", _factor(classical.gain_down), f"{ours.gain_down:.3g}"),
        ("extra delay", delay, seconds(ours.delay)),
    ]
    return table(("", "Bode's", "ours, simulated"), rows)


def _assumptions(task: Task) -> list[Html]:
    rows = [(f"{each.argument}: {each.meaning}", each.value) for each in task.assumptions or ()]
    switched = "on" if task.anti_windup else "off"
    return [
        tag("h3", "What we assumed"),
        table(("argument", "taken as"), [*rows, ("anti_windup", switched)]),
    ]


def loop_screen(test: Comparison, key: str, contender: Contender, workers: int) -> list[Html]:
    """Nothing for a plant that is built in."""
    task = test.task
    if task.assumptions is None:
        return []
    contenders = {"pid": task.base_pid, key: contender}
    runs = {n: run_episode(task, each, task.quiet_cases[-1]) for n, each in contenders.items()}
    figure = episodes.response_figure(task, runs)
    pictures = [card("Output against reference", figure, "Without noise or disturbance.")]
    columns = [_gains(task, contender)] if isinstance(contender, Gains) else []
    plots = {name: plot for name, each in contenders.items() if (plot := bode_of(task, each))}
    if plots:
        caption = "PID and the plant, with the sampling, the lag and any dead time."
        pictures.append(card("Bode plot of the open loop", bode_figure(plots), caption))
        margins = _classical_margins(plots[key].margins, test, key)
        limit = _what_limits_the_gain(test, key, contender, workers)
        columns.append([tag("h3", "Classical margins"), margins, tag("p", limit)])
    columns.append(_assumptions(task))
    return [
        tag("div", *(tag("div", *column) for column in columns), class_="facts"),
        cards(*pictures),
    ]
