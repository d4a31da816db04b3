"""The one error that bad input raises, and helpers that word it."""

import difflib
import importlib
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

_MOST_NAMES_LISTED = 14  # beside a suggestion


class GaingymError(ValueError):
    """Something that the user can mend. The message names the cause."""


class GaingymWarning(UserWarning):
    """A warning that the work goes on, but not quite as the user may expect."""


def unknown(kind: str, name: object, known: Iterable[str]) -> GaingymError:
    """The error for a name that is not among `known`, with the nearest one."""
    names = {candidate.lower(): candidate for candidate in known}
    text = str(name)[:80]
    nearest = difflib.get_close_matches(text.lower(), names, n=1, cutoff=0.5)
    hint = ""
    if nearest:
        hint += f" Did you mean {names[nearest[0]]!r}?"
    if len(names) <= _MOST_NAMES_LISTED or not nearest:
        hint += f" Valid names: {', '.join(names.values())}."
    return GaingymError(f"unknown {kind} {text!r}.{hint}")


def one_of(kind: str, name: object, known: Iterable[str]) -> str:
    """Return `name` if it is among `known`, and raise otherwise."""
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise unknown(kind, name, names)
    return name


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    whole = not isinstance(value, bool) and isinstance(value, numbers.Integral)
    if whole and low <= value <= high:
        return int(value)
    raise GaingymError(f"{name} must be a whole number from {low} to {high:,}, got {value!r}")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise GaingymError(
            f"this needs the {extra!r} extra ({module} is missing): "
            f"run pip install '.[{extra}]' in gaingym's folder"
        ) from error


@dataclass(frozen=True)
class Interval:
    """The finite values that a number may take."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False

    def __str__(self) -> str:
        left = "(" if self.open_low or self.low == -math.inf else "["
        right = ")" if self.open_high or self.high == math.inf else "]"
        return f"{left}{self.low:g}, {self.high:g}{right}"

    def check(self, name: str, value: object) -> float:
        """Return `value` as a float, if it lies in the interval. `name` goes into the error."""
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise GaingymError(f"{name} must be a number in {self}, got {value!r}")
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        too_low = number < self.low or (self.open_low and number == self.low)
        too_high = number > self.high or (self.open_high and number == self.high)
        if too_low or too_high or not math.isfinite(number):
            raise GaingymError(f"{name} must be a finite number in {self}, got {number:g}")
        return number


FINITE = Interval()
POSITIVE = Interval(0, open_low=True)
NOT_NEGATIVE = Interval(0)
