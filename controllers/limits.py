"""Actuators' limits, and other numbers that a user gives once or for each axis."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..errors import FINITE, POSITIVE, GaingymError, Interval
from ..kernels.records import Array


def one_per_axis(name: str, value: ArrayLike, n: int, valid: Interval) -> Array:
    """One checked number for each of `n` axes, from one number or from `n`."""
    values = np.array(value, object)
    if values.shape not in ((), (n,)):
        raise GaingymError(
            f"{name} must be one number or {n} (one per axis), got shape {values.shape}"
        )
    return np.array([valid.check(name, item) for item in np.broadcast_to(values, n)])


def checked_limits(
    name: str, limits: ArrayLike | Mapping[str, ArrayLike], n: int
) -> tuple[Array, Array]:
    """The lowest and the highest commands, from a size each way or from `low` and `high`."""
    if not isinstance(limits, Mapping):
        sizes = np.array(limits, object)
        if n == 1 and sizes.shape == (2,):
            raise GaingymError(
                f"{name} as a list gives one size for each actuator, and there is one. For a "
                f'range, write {{"low": {sizes[0]}, "high": {sizes[1]}}}'
            )
        highest = one_per_axis(name, limits, n, POSITIVE)
        return -highest, highest
    if limits.keys() != {"low", "high"}:
        raise GaingymError(f"{name} must have the keys low and high, got {list(limits)}")
    lowest = one_per_axis(f"low in {name}", limits["low"], n, FINITE)
    highest = one_per_axis(f"high in {name}", limits["high"], n, FINITE)
    if (lowest >= highest).any():
        raise GaingymError(f"{name} needs low < high, got {dict(limits)}")
    return lowest, highest
