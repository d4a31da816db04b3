"""Every tunable number is a `Parameter`, declared once.

Actions, Optuna distributions, the checks on gains files and `gaingym list` all come from these.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..errors import NOT_NEGATIVE, POSITIVE, GaingymError, Interval

Value = float | tuple[float, ...]  # one number for all of a gain's fields, or one for each
_NEAR_A_BOUND = 0.02  # of the search range


class Pivot(NamedTuple):
    """The tie between a gain that weights a term |x|^exponent, and that exponent."""

    exponent: str  # the name of the exponent's gain
    default: float  # the exponent for which the weight's bounds were made
    size: float  # a typical |x|
    bounds: tuple[float, float] | None = None  # those bounds, once a search has widened them

    def factor(self, exponent: float) -> float:
        """The factor on the weight that keeps the term's size with this exponent."""
        return float(self.size ** (self.default - exponent))


@dataclass(frozen=True)
class Parameter:
    """One gain: its meaning, its valid values, its default and where it is searched."""

    name: str
    meaning: str
    valid: Interval
    default: float
    low: float  # search bounds; `valid` is wider
    high: float
    log: bool = True
    group: str = "adaptive"  # or "pid"
    loop: str = ""  # the default sampler searches one loop's parameters at a time
    fields: tuple[str, ...] = ()  # the record fields that take the value
    searched: bool = True  # False: accepted, but tuned only when named in full
    pivot: Pivot | None = None

    @property
    def symbol(self) -> str:
        """The name without its loop."""
        return self.name.rpartition(".")[2]

    def check(self, value: Any) -> Value:
        """A user's value as one number, or as one for each field; or an error."""
        if not isinstance(value, list | tuple | np.ndarray):
            return self.valid.check(self.name, value)
        values = value.tolist() if isinstance(value, np.ndarray) else value
        if isinstance(values, float | int):  # from an array of no dimensions
            return self.check(values)
        if len(values) != len(self.fields):
            expected = "a number"
            if len(self.fields) > 1:
                expected += f" or a list of {len(self.fields)}"
            raise GaingymError(f"{self.name} must be {expected}, got {value!r}")
        checked = tuple(self.valid.check(self.name, item) for item in values)
        if len(checked) == 1:
            return checked[0]
        return checked

    def including(self, value: Value) -> Self:
        """A copy whose search bounds hold `value`. Its scale turns linear if they reach 0."""
        values = np.atleast_1d(value)
        low = min(self.low, float(values.min()))
        high = max(self.high, float(values.max()))
        return replace(self, low=low, high=high, log=self.log and low > 0)

    def narrowed(self, centre: Value, share: float) -> Self:
        """This gain with bounds that lie only `share` of the way from `centre` to its own."""
        low = self.from_unit((1 - share) * self.to_unit(np.min(centre)))
        high = self.from_unit(share + (1 - share) * self.to_unit(np.max(centre)))
        return replace(self, low=low, high=high).including(centre)

    def clipped(self, value: Value) -> Value:
        """The nearest value within the search bounds."""
        if isinstance(value, tuple):
            return tuple(min(max(item, self.low), self.high) for item in value)
        return min(max(value, self.low), self.high)

    def scaled(self, value: float) -> float:
        """The value on the scale on which it is searched: itself, or its logarithm."""
        return math.log(value) if self.log else value

    def to_unit(self, value: float) -> float:
        """The value as a fraction: 0 at the lower search bound and 1 at the upper."""
        low = self.scaled(self.low)
        high = self.scaled(self.high)
        return (self.scaled(value) - low) / (high - low)

    def from_unit(self, fraction: float) -> float:
        """The inverse of `to_unit`, rounded and kept within the bounds."""
        low = self.scaled(self.low)
        high = self.scaled(self.high)
        value = low + min(max(fraction, 0.0), 1.0) * (high - low)
        if self.log:
            value = math.exp(value)
        return self.rounded(value)

    def bound_at(self, value: Value) -> str:
        """The search bound that the value lies on, "lower" or "upper"; or else ""."""
        share = self.to_unit(float(np.atleast_1d(value)[0]))
        if share < _NEAR_A_BOUND:
            return "lower"
        if share > 1 - _NEAR_A_BOUND:
            return "upper"
        return ""

    def rounded(self, value: float) -> float:
        """The value to six digits, within the bounds: short, and exact in every file format."""
        return min(max(float(f"{value:.6g}"), self.low), self.high)


# The stand-alone law's own PID gains. Tasks set their defaults and bounds.
PID_GAINS = (
    Parameter("Lambda", "gain on s", POSITIVE, 1, 0.1, 10, group="pid"),
    Parameter("lambda1", "weight of e in s, 1/s", NOT_NEGATIVE, 1, 0.1, 10, group="pid"),
    Parameter("lambda2", "weight of ∫e in s, 1/s²", NOT_NEGATIVE, 1, 0.1, 10, group="pid"),
)
