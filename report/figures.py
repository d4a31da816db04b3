"""Saving figures, and the pieces that several of them share."""

import io
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..errors import one_of
from ..formats.files import PathLike, write_file

WIDTH = 5.2  # inches; still legible on a phone
FORMATS = (".png", ".svg", ".pdf", ".jpg")
_DPI = 130


def image_format(path: PathLike) -> str:
    """The format that a file's ending asks for, such as png."""
    return one_of("picture ending", Path(path).suffix.lower(), FORMATS)[1:]


def image(figure: Figure) -> bytes:
    """The figure as a PNG, for a page. `savefig` gives the same pixels, but draws them twice."""
    buffer = io.BytesIO()
    figure.set_dpi(_DPI)
    FigureCanvasAgg(figure).print_png(buffer)  # type: ignore[no-untyped-call]
    return buffer.getvalue()


def save_figure(path: PathLike, figure: Figure, dpi: int = _DPI) -> Path:
    """Write the figure in the format that the file's ending asks for."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=image_format(path), dpi=dpi)
    return write_file(path, buffer.getvalue())


def stacked(
    rows: int, row_height: float = 1.15, width: float = WIDTH
) -> tuple[Figure, Sequence[Axes]]:
    """A figure of panels over one time axis, and those panels."""
    figure = Figure((width, 0.9 + rows * row_height))
    panels = list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])
    panels[-1].set_xlabel("time (s)")
    return figure, panels


def legend_above(figure: Figure, axes: Axes, columns: int = 4) -> None:
    """Put the legend of one panel above the whole figure."""
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside upper center",
        ncols=columns,
        columnspacing=1.2,
        handlelength=1.4,
    )
