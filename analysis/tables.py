"""Tables as plain text."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..catalogue import NAMES


def comparison_cells(summary: Mapping[str, Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a comparison's table."""
    rows = [
        [
            NAMES.get(key, key),
            f"{row['cost']:.3f}",
            f"{row['ratio']:.3f}",
            "" if key == "pid" else "{:.3f}–{:.3f}".format(*row["ratio_interval"]),
            f"{row['worst']:.2f}",
            str(row["failures"]),
        ]
        for key, row in summary.items()
    ]
    return ["", "cost", "÷ PID", "95 % interval", "worst", "failures"], rows


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The cells in columns: the first flush left, and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)])
        for label, *cells in (header, *rows)
    )
