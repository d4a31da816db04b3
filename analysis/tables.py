"""Tables as plain text."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..catalogue import NAMES


def _comparison_row(label: str, statistics: Mapping[str, Any]) -> list[str]:
    low, high = statistics["ratio_interval"]
    interval = "" if label == "pid" else f"{low:.3f}–{high:.3f}"
    return [
        NAMES.get(label, label),
        f"{statistics['cost']:.3f}",
        f"{statistics['ratio']:.3f}",
        interval,
        f"{statistics['worst']:.2f}",
        str(statistics["failures"]),
    ]


def comparison_cells(summary: Mapping[str, Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a comparison's table."""
    rows = [_comparison_row(label, statistics) for label, statistics in summary.items()]
    return ["", "cost", "÷ PID", "95 % interval", "worst", "failures"], rows


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The cells in columns: the first flush left, and the others flush right."""
    columns = zip(header, *rows, strict=True)
    label_width, *widths = (max(map(len, column)) for column in columns)
    lines = []
    for label, *cells in (header, *rows):
        padded = [label.ljust(label_width), *map(str.rjust, cells, widths)]
        lines.append("  ".join(padded))
    return "\n".join(lines)
