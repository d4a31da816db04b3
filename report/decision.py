"""The part of a report on which an engineer decides whether to fly."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..analysis.comparison import Comparison
from ..analysis.requirements.margins import longest_extra_delay, seconds
from ..analysis.sweeps import run_sweep
from ..catalogue import NAMES
from ..sim.batch import Contender, on_threads
from ..sim.scenario import Choice, ScenarioSetting, span
from . import charts
from .page import Html, card, cards, section, table, tag
from .tables import number

_SWEPT_SCENARIOS = 5
_SWEPT_POINTS = 7
_BEYOND_THE_LOAD = 1.3


def _labels(test: Comparison, key: str) -> list[str]:
    return list(test.safety) or ["pid", key]


def _margins(test: Comparison) -> list[Html]:
    if not test.safety:
        return []
    rows = {NAMES[label]: own.margins for label, own in test.safety.items()}
    rows |= {"required": test.required} if test.required.asked() else {}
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


def _ranges(test: Comparison) -> list[Html]:
    def words(setting: ScenarioSetting) -> str:
        if isinstance(setting, tuple):
            return " to ".join(map(number, setting))
        return str(setting) if isinstance(setting, Choice) else number(setting)

    task = test.task
    varied = [
        (name, words(setting))
        for name, setting in task.scenario.items()
        if not isinstance(setting, float | bool) or name in ("delay", task.load_key)
    ]
    fixed = (f"{name} {words(v)}" for name, v in task.scenario.items() if name not in dict(varied))
    return [
        tag("h3", "What was tested"),
        table(("scenario key", "range"), varied),
        tag("p", f"Fixed: {', '.join(fixed)}. Units are SI, and degrees for directions."),
    ]


def _physical(test: Comparison, labels: Sequence[str]) -> list[Html]:
    task, rows, names = test.task, [test.row(label) for label in labels], map(NAMES.get, labels)
    header = ("", *map(str, names))
    errors = [
        (
            task.view.title(loop) + (f" ({unit})" if unit else ""),
            *(f"{r['mean_errors'][loop]:.3g} / {r['peak_errors'][loop]:.3g}" for r in rows),
        )
        for loop, unit in task.loops.items()
    ]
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
    passed = {label: {c.name: c.passed for c in test.checks(label)} for label in labels}
    marks = {True: "pass", False: tag("span", "FAIL", class_="failed"), None: ""}
    rows = [
        (check.name, *(marks[passed[label].get(check.name)] for label in labels), check.finding)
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
    labels = _labels(test, key)
    columns = (_margins(test) + _ranges(test), _physical(test, labels), _checks(test, labels, key))
    headline, *lines = verdict.splitlines()
    return [
        tag("p", headline, class_=f"verdict {'sound' if test.is_sound(key) else 'unsound'}"),
        *(tag("p", line) for line in (*lines, *remarks) if line),
        *of_the_loop,
        tag("div", *(tag("div", *column) for column in columns), class_="facts"),
    ]


def stress_section(
    test: Comparison, contenders: Mapping[str, Contender], workers: int | None
) -> Html:
    """Cost against delay, to beyond the margins; and against the load, to beyond its range."""
    task = test.task
    delays, loads = (span(task.scenario[key]) for key in ("delay", task.load_key))
    margins = [own.margins.delay for own in test.safety.values()] or [task.delay_margin]
    extra = min(max(2 * max(margins), task.delay_margin / 4), longest_extra_delay(task))
    spans = {"delay": (0.0, delays[1] + extra)}
    if loads[1]:
        least = loads[0] if task.keys[task.load_key].log else 0.0
        spans[task.load_key] = (least, _BEYOND_THE_LOAD * loads[1])
    plots = []
    for key, ends in spans.items():
        varied = {key: np.linspace(*ends, _SWEPT_POINTS)}
        swept = run_sweep(
            task, contenders, varied, test.seeds[:_SWEPT_SCENARIOS], on_threads(workers)
        )
        figure = charts.sweep_figure(swept, span(task.scenario[key]))
        plots.append(card(f"Cost against {key.removesuffix('_after')}", figure, swept.caption))
    return section("Under stress", cards(*plots))
