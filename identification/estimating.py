"""Least squares with bounds and weak priors."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from ..kernels.records import Array

NamedValues = Mapping[str, float]
ErrorFunction = Callable[[NamedValues], Sequence[Array]]  # one array for each signal

_ROUNDS = 2  # the first finds how large each signal's errors are
_LEAST_ERROR = 1e-6
_AT_BOUND = 0.003  # of the prior's deviation
_SHOWN_VARIANCE = 0.5  # of the prior's; below it, the log says more than the prior does


class Prior(NamedTuple):
    """What is known of a number before the log is read."""

    mean: float
    deviation: float
    low: float = -math.inf
    high: float = math.inf


class Estimate(NamedTuple):
    """Fitted numbers by name, and how well the log shows each."""

    values: dict[str, float]
    standard_errors: dict[str, float]
    shown: set[str]  # the names that the log says more about than their priors do
    at_bound: set[str]  # the names that the log would take beyond what is possible

    def updated(self, other: "Estimate") -> "Estimate":
        """This one, with the numbers of the other added or in place of its own."""
        shown = (self.shown - other.values.keys()) | other.shown
        at_bound = (self.at_bound - other.values.keys()) | other.at_bound
        standard_errors = self.standard_errors | other.standard_errors
        return Estimate(self.values | other.values, standard_errors, shown, at_bound)


# Gusts are taken for noise with a memory, and the sensor adds its own. `whitened` undoes both.
DISTURBANCE = {
    "memory": Prior(0.7, 1.0, 0.0, 0.999),
    "first_echo": Prior(0.0, 1.0, -0.98, 0.98),
    "second_echo": Prior(0.0, 1.0, -0.98, 0.98),
}


def whitened(errors: Array, memory: float, first_echo: float, second_echo: float) -> Array:
    """The part of each error that the earlier ones do not foretell: an ARMA(1, 2) model's residual.

    The echoes are reflection coefficients, so the filter is stable while both lie within ±1.
    """
    denominator = [1.0, first_echo * (1 + second_echo), second_echo]
    return np.asarray(lfilter([1.0, -memory], denominator, errors))


def lagged(signal: Array, lag: float, interval: float) -> Array:
    """A first-order lag along the first axis, exact for a signal that is linear between samples."""
    kept = math.exp(-interval / lag)
    ramp = lag / interval * (1 - kept)
    start = signal[0]
    change = lfilter([1 - ramp, ramp - kept], [1, -kept], signal - start, axis=0)
    return np.asarray(start + change)


def root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def estimate(
    errors: ErrorFunction, priors: Mapping[str, Prior], interval: float, independent: float = 0.2
) -> Estimate:
    """The most probable values, for errors that are `interval` (s) apart.

    No model of the errors is exact, so they count as independent only every `independent` seconds.
    """
    means, deviations, lows, highs = np.array(list(priors.values())).T
    weight = math.sqrt(min(interval / independent, 1.0))

    # The unknowns are in units of their priors' deviations, so that all are of one size. They are
    # not centred: SciPy sizes its first step by the start, and would stay at one that is near 0.
    centre = means / deviations
    bounds = np.array([lows, highs]) / deviations

    def named(unknowns: Array) -> dict[str, float]:
        return dict(zip(priors, (deviations * unknowns).tolist(), strict=True))

    def residuals(unknowns: Array, sizes: Sequence[float]) -> Array:
        signals = zip(errors(named(unknowns)), sizes, strict=True)
        weighted = [weight / size * signal for signal, size in signals]
        return np.concatenate([*weighted, unknowns - centre])

    best = np.clip(centre, *bounds)
    for _ in range(_ROUNDS):
        sizes = [max(root_mean_square(signal), _LEAST_ERROR) for signal in errors(named(best))]
        found = least_squares(
            residuals,
            best,
            bounds=tuple(bounds),
            args=(sizes,),
            ftol=1e-5,
            x_scale="jac",
            max_nfev=40,
        )
        best = found.x
    jacobian = np.asarray(found.jac)
    spreads = np.sqrt(np.diag(np.linalg.pinv(jacobian.T @ jacobian, hermitian=True)))
    clearances = np.abs(best - bounds).min(axis=0)
    return Estimate(
        values=named(best),
        standard_errors=named(spreads),
        shown=set(itertools.compress(priors, spreads**2 < _SHOWN_VARIANCE)),
        at_bound=set(itertools.compress(priors, clearances < _AT_BOUND)),
    )
