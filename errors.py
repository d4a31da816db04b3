"""The one error that bad input raises, and helpers that word it."""

import difflib
import importlib
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any


class GaingymError(ValueError):
    """Something that the user can mend. The message names the cause."""


class GaingymWarning(UserWarning):
    """The work goes on, but not quite as the user may expect."""


def unknown(kind: str, name: object, known: Iterable[str]) -> GaingymError:
    """The error for a name that is not among `known`, with the nearest one."""
    names = {candidate.lower(): candidate for candidate in known}
    text = str(name)[:80]
    nearest = difflib.get_close_matches(text.lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    if len(names) <= 14 or not nearest:
        hint += f" Valid names: {', '.join(names.values())}."
    return GaingymError(f"unknown {kind} {text!r}.{hint}")


def one_of(kind: str, name: object, known: Iterable[str]) -> str:
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise unknown(kind, name, names)
    return name


def whole_number(name: str, value: Any, low: int, high: int) -> int:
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
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise GaingymError(f"{name} must be a number in {self}, got {value!r}")
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        above = number > self.low if self.open_low else number >= self.low
        below = number < self.high if self.open_high else number <= self.high
        if not (above and below and math.isfinite(number)):
            raise GaingymError(f"{name} must be a finite number in {self}, got {number:g}")
        return number


FINITE = Interval()
POSITIVE = Interval(0, open_low=True)
NOT_NEGATIVE = Interval(0)
