"""One look for every picture.

Figures are made without pyplot, so a user's own plots are untouched.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import matplotlib
from matplotlib.axes import Axes

_Drawing = TypeVar("_Drawing", bound=Callable[..., Any])

# Okabe and Ito's palette, which is safe for colour-blind readers.
COLOURS = {
    "pid": "#D55E00",
    "aismc": "#009E73",
    "boundary-layer": "#56B4E9",
    "paper": "#56B4E9",
    "start": "#E69F00",
    "base": "#E69F00",
    "tuned": "#0072B2",
    "policy": "#009E73",
    "predicted": "#56B4E9",
    "firmware": "#222222",
}
INK = "#222222"
FAINT = "#999999"
_SETTINGS: Any = {
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "figure.constrained_layout.use": True,
}


def colour_of(key: str) -> str:
    """A contender's colour. One without its own is drawn like the tuned gains."""
    return COLOURS.get(key, COLOURS["tuned"])


def styled(function: _Drawing) -> _Drawing:
    """Make a function draw in our style."""
    return matplotlib.rc_context(_SETTINGS)(function)


def literal(text: str) -> str:
    """Escape a user's $ signs, which Matplotlib would read as mathematics."""
    return text.replace("$", r"\$")


def label(name: str, unit: str) -> str:
    """An axis's label: the name, and any unit in brackets."""
    name = literal(name)
    return f"{name} ({literal(unit)})" if unit else name


def mark_change(axes: Axes, time: float, last: float, text: str | None = None) -> None:
    """Mark the `time` at which the mass or the payload changes, if after 0 and by `last`."""
    if 0 < time <= last:
        axes.axvline(time, color=INK, linestyle=":", linewidth=1, label=text)
