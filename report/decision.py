"""The part of a report on which an engineer decides whether to fly."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..analysis.comparison import Comparison
from ..analysis.requirements.margins import longest_extra_delay, seconds
from ..analysis.sweeps import Sweep, run_sweep
from ..catalogue import NAMES
from ..sim.batch import Contender, on_threads
from ..sim.scenario import Choice, ScenarioSetting, span
from ..sim.task import Task
from . import charts
from .page import Html, card, cards, facts, section, table, tag, verdict_line
from .tables import format_number

_SWEPT_SCENARIOS = 5
_SWEPT_POINTS = 7
_BEYOND_THE_LOAD = 1.3  # times the greatest that the task draws
_CHECK_CELLS = {True: "pass", False: tag("span", "FAIL", class_="failed"), None: ""}


def _margins(test: Comparison) -> list[Html]:
    if not test.safety:
        return []
    rows = {NAMES[label]: own.margins for label, own in test.safety.items()}
    if test.required.asked():
        rows["required"] = test.required
    return [
        tag("h3", "Margins"),
        table(
            ("", "extra delay", "gain factor"),
            [(name, seconds(own.delay), f"{own.gain:.3g}") for name, own in rows.items()],
        ),
        tag(
            "p",
            "Any more shakes over a fifth of the test scenarios, at the least or greatest load.",
        ),
    ]


def _in_words(setting: ScenarioSetting) -> str:
    if isinstance(setting, tuple):
        return " to ".join(map(format_number, setting))
    if isinstance(setting, Choice):
        return str(setting)
    return format_number(setting)


def _tested_ranges(task: Task) -> list[Html]:
    varied = []
    fixed = []
    for name, setting in task.scenario.items():
        if isinstance(setting, float | bool) and name not in ("delay", task.load_key):
            fixed.append(f"{name} {_in_words(setting)}")
        else:
            varied.append((name, _in_words(setting)))
    return [
        tag("h3", "What was tested"),
        table(("scenario key", "range"), varied),
        tag("p", f"Fixed: {', '.join(fixed)}. Units are SI, and degrees for directions."),
    ]


def _errors_and_saturation(test: Comparison, labels: Sequence[str]) -> list[Html]:
    task = test.task
    rows = [test.row(label) for label in labels]
    header = ("", *(NAMES[label] for label in labels))
    errors = []
    for loop, unit in task.loops.items():
        title = task.view.title(loop)
        if unit:
            title += f" ({unit})"
        cells = [f"{row['mean_errors'][loop]:.3g} / {row['peak_errors'][loop]:.3g}" for row in rows]
        errors.append((title, *cells))
    saturation = [
        (task.view.title(name), *(f"{100 * row['saturation'][name]:.1f} %" for row in rows))
        for name in task.actuators
    ]
    return [
        tag("h3", "Errors: mean / largest"),
        table(header, errors),
        tag("h3", "Time at an actuator's limit"),
        table(header, saturation),
    ]


def _checks(test: Comparison, labels: Sequence[str], key: str) -> list[Html]:
    passed = [{check.name: check.passed for check in test.checks(label)} for label in labels]
    rows = [
        (check.name, *(_CHECK_CELLS[each.get(check.name)] for each in passed), check.finding)
        for check in test.checks(key)
    ]
    header = (
        "",
        *(NAMES[label].removesuffix(" gains") for label in labels),
        "Under each: what the result showed.",
    )
    return [tag("h3", "Checks"), table(header, rows, "words")]


def first_screen(
    test: Comparison, key: str, verdict: str, remarks: Sequence[str], of_the_loop: Sequence[Html]
) -> list[Html]:
    """The verdict on the contender `key`, and the tables that bear it out."""
    labels = list(test.safety) or ["pid", key]
    headline, *lines = verdict.splitlines()
    return [
        verdict_line(headline, test.is_sound(key)),
        *(tag("p", line) for line in (*lines, *remarks) if line),
        *of_the_loop,
        facts(
            _margins(test) + _tested_ranges(test.task),
            _errors_and_saturation(test, labels),
            _checks(test, labels, key),
        ),
    ]


def _swept_spans(test: Comparison) -> dict[str, tuple[float, float]]:
    """The delay, to beyond the margins; and any load, to beyond its range."""
    task = test.task
    _, longest_delay = span(task.scenario["delay"])
    margin = max((own.margins.delay for own in test.safety.values()), default=task.delay_margin)
    extra = min(max(2 * margin, task.delay_margin / 4), longest_extra_delay(task))
    spans = {"delay": (0.0, longest_delay + extra)}
    lightest, heaviest = span(task.scenario[task.load_key])
    if heaviest:
        least = lightest if task.keys[task.load_key].log else 0.0
        spans[task.load_key] = (least, _BEYOND_THE_LOAD * heaviest)
    return spans


def stress_sweeps(
    test: Comparison, contenders: Mapping[str, Contender], workers: int | None
) -> dict[str, Sweep]:
    """Fly the contenders across the delay and across the load. The sweeps are by scenario key."""
    seeds = test.seeds[:_SWEPT_SCENARIOS]
    sweeps = {}
    for key, ends in _swept_spans(test).items():
        varied = {key: np.linspace(*ends, _SWEPT_POINTS)}
        sweeps[key] = run_sweep(test.task, contenders, varied, seeds, on_threads(workers))
    return sweeps


def stress_section(sweeps: Mapping[str, Sweep]) -> Html:
    """The section that plots the cost against the delay and the load."""
    plots = []
    for key, swept in sweeps.items():
        figure = charts.sweep_figure(swept, span(swept.task.scenario[key]))
        plots.append(card(f"Cost against {key.removesuffix('_after')}", figure, swept.caption))
    return section("Under stress", cards(*plots))
