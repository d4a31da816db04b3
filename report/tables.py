"""Tables as plain text cells, for the terminal and the report alike."""

from typing import NamedTuple

import numpy as np

from ..controllers.parameters import Value
from ..tuning.search.scoring import Scores


class Table(NamedTuple):
    """A table's header and its rows."""

    header: list[str]
    rows: list[list[str]]


def format_number(value: Value | bool) -> str:
    """A value as text, to four digits. One with several axes gives a list."""
    if isinstance(value, bool):
        return str(value).lower()
    return ", ".join(f"{item:.4g}" for item in np.atleast_1d(value))


def front_table(front: list[Scores]) -> Table:
    """The points of a Pareto front, numbered as `gaingym pick` takes them."""
    rows = [
        [str(index), f"{point.tracking:.3f}", f"{point.movement:.3f}", f"{point.cost:.3f}"]
        for index, point in enumerate(front)
    ]
    return Table(["point", "tracking", "movement", "cost"], rows)
