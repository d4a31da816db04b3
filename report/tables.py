"""Tables as plain text cells, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..analysis.stress import Margins, seconds
from ..catalogue import NAMES
from ..controllers.parameters import Value
from ..tuning.search.scoring import Scores


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def number(value: Value | bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return ", ".join(f"{item:.4g}" for item in np.atleast_1d(value))


def safety_table(summary: Mapping[str, Any]) -> Table:
    """From `Comparison.safety_summary`."""
    rows = [
        [
            NAMES.get(label, label),
            seconds(own["delay"]),
            f"{own['gain']:.3g}",
            ", ".join(n for n, c in summary["checks"][label].items() if not c["passed"]) or "none",
        ]
        for label, own in summary["margins"].items()
    ]
    if (required := Margins(**summary["required_margins"])).asked():
        rows.append(["required", seconds(required.delay), f"{required.gain:.3g}", ""])
    return Table(["", "delay margin", "gain margin", "failed checks"], rows)


def front_table(front: list[Scores]) -> Table:
    rows = [
        [str(i), *(f"{value:.3f}" for value in (marks.tracking, marks.movement, marks.cost))]
        for i, marks in enumerate(front)
    ]
    return Table(["point", "tracking", "movement", "cost"], rows)
