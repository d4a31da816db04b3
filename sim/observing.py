"""Helpers that keep observations finite and of order 1."""

import math

from ..kernels.compiling import kernel
from ..kernels.maths import clip
from ..kernels.records import Array

OBSERVATION_LIMIT = 10.0


@kernel
def compress(value: float) -> float:
    """Linear near 0 and logarithmic far from it, so that wild values stay of order 1."""
    return math.copysign(math.log(1 + abs(value)), value)


@kernel
def show(observation: Array, start: int, values: tuple[float, ...]) -> int:
    """Write finite, bounded values into an observation. Returns the next free place."""
    for i in range(len(values)):
        finite = 0.0 if math.isnan(values[i]) else values[i]
        observation[start + i] = clip(finite, -OBSERVATION_LIMIT, OBSERVATION_LIMIT)
    return start + len(values)
