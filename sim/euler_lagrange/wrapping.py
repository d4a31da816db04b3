"""Finds an angle that was wrapped into one turn, as encoders and logs give it."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ...kernels.records import Array

_ONE_TURN = 1.01 * math.tau  # rad, with room for rounding; a wrapped angle covers no more
_LEAST_JUMP = 1.5 * math.pi  # rad between two samples
_SUDDENNESS = 2.5  # times the speed just before and after


def wrap_cautions(times: Array, positions: Array, axes: Mapping[str, str]) -> Iterator[str]:
    """A sentence for each axis in radians that jumps by nearly a turn."""
    for (axis, unit), angles in zip(axes.items(), positions.T, strict=True):
        if unit != "rad" or len(angles) < 3 or np.ptp(angles) > _ONE_TURN:
            continue
        steps = np.abs(np.diff(angles))
        speeds = steps / np.diff(times)
        padded = np.pad(speeds, 1)
        beside = np.maximum(padded[:-2], padded[2:])
        jumps = np.flatnonzero((steps > _LEAST_JUMP) & (speeds > _SUDDENNESS * beside))
        if len(jumps):
            row = jumps[0]
            yield (
                f"The reference of {axis} wraps from {angles[row]:.3g} to {angles[row + 1]:.3g} "
                f"rad at {times[row]:.3g} s. It is followed as written, by turning all the way "
                "back. Unwrap it, as numpy.unwrap does."
            )
