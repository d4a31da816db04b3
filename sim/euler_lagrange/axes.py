"""The names of a user's axes, which also name their gains."""

import re
from collections.abc import Mapping, Sequence

from ...controllers.laws.boundary_layer_gains import HYPERPARAMETERS
from ...errors import GaingymError

Axes = Mapping[str, str]  # name -> unit
_RESERVED = ("gamma", "epsilon", "beta", "v", "format", "task", "controller")
_GAIN_NAMES = ("lambda", "lambda1", "lambda2", *(gain.name for gain in HYPERPARAMETERS))


def plain_name(label: str) -> str:
    """A valid name for an axis, made from a joint's or a column's."""
    name = re.sub(r"\W+", "_", label.lower()).strip("_")
    if name in _RESERVED or name in _GAIN_NAMES or not name.isidentifier():
        return f"axis_{name}"
    return name


def numbered_axes(count: int) -> Axes:
    return {f"q{i + 1}": "" for i in range(count)}


def _may_name_an_axis(name: object) -> bool:
    is_lower_case_word = isinstance(name, str) and name.isidentifier() and name == name.lower()
    return is_lower_case_word and name not in _RESERVED


def named_axes(names: Sequence[str] | Axes | None, usual: Axes) -> Axes:
    """The axes under the user's `names`, with the usual units unless those are given too."""
    if not names:
        return usual
    if isinstance(names, Mapping):
        axes = dict(names)
    else:
        axes = dict(zip(names, usual.values(), strict=False))
    one_name_each = len(axes) == len(names) == len(usual)
    if not one_name_each or not all(map(_may_name_an_axis, axes)):
        raise GaingymError(
            f"axes must be {len(usual)} different names in lower case, like 'elbow', and none of "
            f"{', '.join(_RESERVED)}; got {names!r}"
        )
    return axes
