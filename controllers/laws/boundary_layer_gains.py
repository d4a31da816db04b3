"""The boundary-layer law's hyperparameters, and their bounds on each plant and autopilot loop."""

from dataclasses import replace

import numpy as np

from ...errors import NOT_NEGATIVE, POSITIVE, Interval
from ...kernels.records import Array
from ..parameters import Parameter, Pivot
from .base import AutopilotLoop, Excursion, PlantSizes, geometric_mean, with_span
from .state import INITIAL_THETA

_OPEN_UNIT = Interval(0, 1, open_low=True, open_high=True)
_UP_TO_ONE = Interval(0, 1, open_low=True)
# Defaults and bounds suit the fixed wing's TECS and yaw loops; they are rescaled for others.
HYPERPARAMETERS = (
    Parameter("gamma", "exponent of Δ(e)", _OPEN_UNIT, 0.7, 0.01, 0.99, log=False),
    Parameter("epsilon", "half-width of Δ's boundary layer", POSITIVE, 0.3, 1e-3, 30),
    Parameter("lambda3", "weight of Δ(e) in s", NOT_NEGATIVE, 3e-3, 1e-4, 10),
    Parameter("beta", "leak of the adaptive gains θ", POSITIVE, 30, 1e-3, 1e3),
    Parameter("mu", "width of sat(s/μ); 0 is sign(s)", NOT_NEGATIVE, 1e3, 1e-2, 1e4),
    Parameter("v", "exponent of sig(s) and the leak", _UP_TO_ONE, 0.8, 0.01, 1, log=False),
    Parameter("sigma", "weight of sig^v(s)", NOT_NEGATIVE, 3e-3, 1e-4, 10),
)
_DEFAULTS = {gain.name: gain.default for gain in HYPERPARAMETERS}
# (low, default, high) on a plant, as multiples of the size at which a term rivals PID's own.
_SPANS = {
    "epsilon": (1e-3, 0.1, 10.0),
    "lambda3": (5e-4, 1e-3, 10.0),
    "sigma": (5e-4, 1e-3, 10.0),
    "beta": (1e-3, 1.0, 1e3),
}
# Those of a plant that has no `excursions`.
_RELEASED_SPANS = _SPANS | {
    "lambda3": (1e-3, 3e-3, 10.0),
    "sigma": (1e-3, 3e-3, 10.0),
    "mu": (1e-4, 5e2, 1e3),
}
_SLIGHT = 2e-3  # of PID's own command: the most that ρ sat(s/μ) adds by default
_DOMINANT = 1e3  # times PID's own command: what it adds at μ's lower bound


def _growth_and_weights(excursion: Excursion) -> tuple[Array, Array]:
    """‖s‖ ‖ξ‖^i, at which each θi grows, and ‖ξ‖^i, its weight in ρ."""
    e_plus_sig_e = excursion.error + excursion.error ** _DEFAULTS["gamma"]
    xi_norm = np.linalg.norm([e_plus_sig_e, excursion.rate, excursion.integral])
    weights = xi_norm ** np.arange(3.0)
    return np.linalg.norm(excursion.surface) * weights, weights


def _matched_leak(excursion: Excursion) -> float:
    """The β at which the θ that weighs most in ρ settles within the excursion's time."""
    growth, weights = _growth_and_weights(excursion)
    rate = growth[weights.argmax()]
    return float(rate / (rate * excursion.seconds) ** _DEFAULTS["v"])


def _settled_rho(excursion: Excursion, beta: float) -> float:
    """ρ if the excursion lasted for ever: the larger of this law's and AISMC's."""
    growth, weights = _growth_and_weights(excursion)
    theta = np.maximum(growth / beta, (growth / beta) ** (1 / _DEFAULTS["v"]))
    return float((theta + INITIAL_THETA) @ weights)


def _fitted_adaptation(gain: Parameter, site: PlantSizes) -> Parameter:
    """β or μ, sized by the value that ρ takes on this plant, since ρ has no one unit.

    ρ sat(s/μ) adds ρ/μ to Λ. By default that is slight even at the largest error, and at μ's
    lower bound it outweighs Λ at the usual one.
    """
    assert site.excursions
    usual, largest = site.excursions
    beta = _matched_leak(usual)
    if gain.name == "beta":
        return with_span(gain, np.array([beta]), _SPANS["beta"])
    low = _settled_rho(usual, beta) / _DOMINANT
    default = _settled_rho(largest, beta) / _SLIGHT
    return with_span(gain, 1 / site.Lambda, (low, default, 2 * default))


def fitted_to_loop(gain: Parameter, site: AutopilotLoop) -> Parameter:
    """The gain, with a default and bounds for one of an autopilot's loops."""
    if gain.name == "mu" and site.in_degrees:
        # θ2‖ξ‖² is huge in a turn, so only an enormous μ lies next to PID.
        return replace(gain, default=1e9, low=1e2, high=1e10)
    acts_on_e = gain.name in ("gamma", "epsilon", "lambda3")
    return replace(gain, searched=site.has_error_term or not acts_on_e)


def _with_pivot(gain: Parameter, site: PlantSizes) -> Parameter:
    """The gain, tied to its exponent if it is the weight of a power."""
    if gain.name == "lambda3":
        return replace(gain, pivot=Pivot("gamma", _DEFAULTS["gamma"], geometric_mean(site.error)))
    if gain.name == "sigma":
        return replace(gain, pivot=Pivot("v", _DEFAULTS["v"], geometric_mean(site.surface)))
    return gain


def fitted_to_plant(gain: Parameter, site: PlantSizes) -> Parameter:
    """The gain, with a default and bounds that are scaled to a plant's sizes."""
    if site.excursions and gain.name in ("beta", "mu"):
        return _fitted_adaptation(gain, site)
    sizes = {
        "epsilon": site.error,
        "lambda3": site.surface / site.error ** _DEFAULTS["gamma"],
        "sigma": site.Lambda * site.surface ** (1 - _DEFAULTS["v"]),
        "beta": np.ones(1),
        "mu": site.surface_norm / site.Lambda,  # θ0 settles near ‖s‖/β
    }
    if gain.name not in sizes:
        return gain
    if not site.excursions:
        return with_span(gain, sizes[gain.name], _RELEASED_SPANS[gain.name])
    return with_span(_with_pivot(gain, site), sizes[gain.name], _SPANS[gain.name])
