"""How sure a ratio of two mean costs is."""

import math

import numpy as np

from ..kernels.records import Array

_TINY = 1e-300  # makes the ratio 1 where nothing was scored at all
_WIDEST = math.log(1000)  # stands for "no bound", which JSON cannot hold


def ratio(cost: Array | float, baseline: Array | float) -> Array:
    """`cost` ÷ `baseline`, which is 1 where both are 0."""
    return np.asarray((cost + _TINY) / (baseline + _TINY))


def _log_half_widths(costs: Array, baseline: Array) -> Array:
    """How far the interval reaches below and above the ratio's logarithm."""
    from scipy.special import stdtrit

    count = len(costs)
    one_left_out = np.log(ratio(costs.sum() - costs, baseline.sum() - baseline))
    influences = one_left_out.mean() - one_left_out
    spread = influences.std()
    if not spread:
        return np.zeros(2)
    quantile = stdtrit(count - 1, 0.975)
    skew = np.mean((influences / spread) ** 3)
    error_of_skew = math.sqrt(6 / count)
    skews = (np.array([-skew, skew]) + 2 * error_of_skew).clip(0)
    widening = skews * (2 * quantile**2 + 1) / (6 * math.sqrt(count))
    return np.asarray((quantile + widening) * spread * math.sqrt(count - 1))


def ratio_interval(costs: Array, baseline: Array) -> tuple[float, float]:
    """A 95 % interval of mean(costs) / mean(baseline), from costs paired by scenario.

    It is Student's interval of the ratio's logarithm, with the error found by leaving out one
    scenario at a time (the jackknife). Each side is widened for the skew that the costs may have,
    by the first Cornish-Fisher term. A plain bootstrap is far too narrow with few scenarios.
    """
    estimate = ratio(costs.sum(), baseline.sum())
    half_widths = np.full(2, _WIDEST)
    if len(costs) > 1:
        half_widths = np.minimum(half_widths, _log_half_widths(costs, baseline))
    below, above = half_widths
    return float(estimate * np.exp(-below)), float(estimate * np.exp(above))
