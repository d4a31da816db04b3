"""How sure a ratio of two mean costs is."""

import math

import numpy as np

from ..kernels.records import Array

_TINY = 1e-300  # makes the ratio 1 where nothing was scored at all
_WIDEST = math.log(1000)  # stands for "no bound", which JSON cannot hold


def ratio(cost: Array | float, baseline: Array | float) -> Array:
    """`cost` ÷ `baseline`, which is 1 where both are 0."""
    return np.asarray((cost + _TINY) / (baseline + _TINY))


def ratio_interval(costs: Array, baseline: Array) -> tuple[float, float]:
    """A 95 % interval of mean(costs) / mean(baseline), from costs paired by scenario.

    It is Student's interval of the ratio's logarithm, with the error found by leaving out one
    scenario at a time (the jackknife). Each side is widened for the skew that the costs may have,
    by the first Cornish-Fisher term. A plain bootstrap is far too narrow with few scenarios.
    """
    from scipy.special import stdtrit

    count = len(costs)
    estimate = ratio(costs.sum(), baseline.sum())
    reach = np.full(2, _WIDEST)
    if count > 1:
        without = np.log(ratio(costs.sum() - costs, baseline.sum() - baseline))
        pulls = without.mean() - without
        spread = pulls.std()
        quantile = stdtrit(count - 1, 0.975)
        skew = np.mean((pulls / spread) ** 3) if spread else 0.0
        error_of_skew = math.sqrt(6 / count)
        skews = (np.array([-skew, skew]) + 2 * error_of_skew).clip(0)
        tail = skews * (2 * quantile**2 + 1) / (6 * math.sqrt(count))
        reach = np.minimum(reach, (quantile + tail) * spread * math.sqrt(count - 1))
    return float(estimate * np.exp(-reach[0])), float(estimate * np.exp(reach[1]))
