"""The two tables of a verification, as text."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..sim.cost import touchdown
from ..sim.task import Task

Cells = tuple[list[str], list[list[str]]]  # a table's header and its rows
Summaries = Mapping[str, Mapping[str, Any]]  # of one set of gains on one side, by column heading


def _three_digits(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:#.3g}".rstrip(".")


def _per_second(unit: str) -> str:
    """The unit of an actuator's movement. A unit such as "0 to 1" is a range."""
    return f"{unit}/s" if unit.isalpha() else "range/s"


def _physical_rows(task: Task, columns: Summaries) -> list[list[str]]:
    """The errors, the movement and the touchdown, without the rows that are all zero or absent."""
    per_second = {name: _per_second(unit) for name, unit in task.actuators.items()}
    rows = []
    for key, words, units in (
        ("errors", "{} error", task.loops),
        ("activity", "{} movement", per_second),
        ("touchdown", "touchdown {}", touchdown.CHANNELS),
    ):
        for name, unit in units.items():
            values = [column[key].get(name) for column in columns.values()]
            if any(values):
                title = words.format(task.view.title(name))
                rows.append([f"{title} ({unit})", *map(_three_digits, values)])
    return rows


def means_cells(task: Task, columns: Summaries, ratios: Sequence[float]) -> Cells:
    """The table of means and checks. `ratios` go under the last two columns."""
    summaries = list(columns.values())
    rows = [
        ["cost", *(f"{each['cost']:.3f}" for each in summaries)],
        ["÷ start", "", "", *(f"{ratio:.3f}" for ratio in ratios)],
        ["failures", *(str(each["failures"]) for each in summaries)],
        *_physical_rows(task, columns),
    ]
    for name in summaries[0]["checks"]:
        checks = [each["checks"][name] for each in summaries]
        outcomes = ["passed" if check["passed"] else "FAILED" for check in checks]
        rows.append([f"check: {name}", *outcomes])
    return ["", *columns], rows


def per_flight_cells(columns: Summaries) -> Cells:
    """The table of each flight's cost, after the checks whose limits it is past."""
    texts = []
    for column in columns.values():
        flights = zip(column["costs"], column["past_limits"], strict=True)
        texts.append([" ".join([*past, f"{cost:.3f}"]) for cost, past in flights])
    rows = [[str(flight), *cells] for flight, cells in enumerate(zip(*texts, strict=True), 1)]
    return ["flight", *columns], rows
