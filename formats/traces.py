"""A trace as CSV."""

import io
from pathlib import Path

import numpy as np

from ..sim.views import Trace
from .files import PathLike, write_file


def write_trace(path: PathLike, trace: Trace) -> Path:
    """A column of vectors becomes `name_0`, `name_1` and so on.

    No name holds a user's free text.
    """
    header = [
        f"{name}_{i}" if values.ndim > 1 else name
        for name, values in trace.items()
        for i in range(values.shape[1] if values.ndim > 1 else 1)
    ]
    text = io.StringIO()
    np.savetxt(
        text,
        np.column_stack(list(trace.values())),
        "%.9g",
        ",",
        header=",".join(header),
        comments="",
    )
    return write_file(path, text.getvalue())
