"""Tables as plain text cells, for the terminal and the report alike."""

from typing import NamedTuple

import numpy as np

from ..controllers.parameters import Value
from ..tuning.search.result import TuneResult
from ..tuning.search.scoring import Scores


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def number(value: Value | bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return ", ".join(f"{item:.4g}" for item in np.atleast_1d(value))


def gain_lines(result: TuneResult) -> list[str]:
    """The gains that a search changed, on a line for each loop."""
    loops: dict[str, list[str]] = {}
    for gain in result.search.parameters:
        if gain.name in result.importance:
            owner, _, symbol = gain.name.rpartition(".")
            loops.setdefault(owner, []).append(f"{symbol} {number(result.gains[gain.name])}")
    if not loops:
        return [f"The gains are {'base PID' if result.improved else 'the starting ones'}."]
    return [
        f"Gains{f' of {owner}' if owner else ''}: {', '.join(values)}"
        for owner, values in loops.items()
    ]


def front_table(front: list[Scores]) -> Table:
    rows = [
        [str(i), *(f"{value:.3f}" for value in (marks.tracking, marks.movement, marks.cost))]
        for i, marks in enumerate(front)
    ]
    return Table(["point", "tracking", "movement", "cost"], rows)
