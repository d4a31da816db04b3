"""Traces and tables as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..sim.views import Trace
from .files import PathLike, write_file


def write_trace(path: PathLike, trace: Trace) -> Path:
    """Write a trace as CSV. A column of vectors becomes `name_0`, `name_1` and so on."""
    header = []
    for name, values in trace.items():
        if values.ndim > 1:
            header += [f"{name}_{i}" for i in range(values.shape[1])]
        else:
            header.append(name)
    text = io.StringIO()
    table = np.column_stack(list(trace.values()))
    # No name holds a user's free text, so none needs quoting.
    np.savetxt(text, table, fmt="%.9g", delimiter=",", header=",".join(header), comments="")
    return write_file(path, text.getvalue())


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Path:
    """Write a table. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: object) -> str:
        if not isinstance(value, str):
            return f"{value:.9g}"
        if value.startswith(("=", "+", "-", "@", "\t", "\r")):
            return f"'{value}"
        return value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(map(cell, row))
    return write_file(path, text.getvalue())
