"""White noise whose whole state is one integer, so that it is copied with the episode."""

from statistics import NormalDist

import numpy as np

from ..kernels.compiling import kernel

# SplitMix64 (Steele, Lea and Flood, 2014). Its last mixing step leaves the top bits as they are.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_BITS = 12  # the top bits, which choose a quantile


def _quantiles() -> np.ndarray:
    """Equally likely values with unit variance. The tails end at 3.7 standard deviations."""
    normal = NormalDist()
    count = 2**_BITS
    values = np.array([normal.inv_cdf((i + 0.5) / count) for i in range(count)])
    return np.asarray(values / values.std(), np.float32)


_QUANTILES = _quantiles()


class Stream:
    """The state of one generator of noise."""

    state: np.uint64


@kernel
def normal(stream: Stream) -> float:
    """The stream's next value, which is nearly normal with unit variance."""
    stream.state += _INCREMENT
    bits = (stream.state ^ (stream.state >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return np.float64(_QUANTILES[bits >> np.uint64(64 - _BITS)])
