"""Tables as plain text cells, for the terminal and the report alike."""

from typing import NamedTuple

import numpy as np

from ..controllers.parameters import Value
from ..tuning.search.scoring import Scores


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def number(value: Value | bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return ", ".join(f"{item:.4g}" for item in np.atleast_1d(value))


def front_table(front: list[Scores]) -> Table:
    rows = [
        [str(i), *(f"{value:.3f}" for value in (marks.tracking, marks.movement, marks.cost))]
        for i, marks in enumerate(front)
    ]
    return Table(["point", "tracking", "movement", "cost"], rows)
