"""The super-twisting algorithm (Levant, 1993): k1 √|s| sign(s) + ∫ k2 sign(s) dt."""

from dataclasses import replace

import numpy as np

from ...errors import NOT_NEGATIVE
from ...kernels.records import Array
from ..parameters import Parameter
from .base import AutopilotLoop, Site, with_span
from .from_function import FunctionLaw

# The defaults lie next to PID. These bounds suit an autopilot's loops.
_GAINS = (
    Parameter("k1", "weight of √|s| sign(s)", NOT_NEGATIVE, 1e-3, 1e-4, 10),
    Parameter("k2", "rate of the integral of sign(s), 1/s", NOT_NEGATIVE, 1e-5, 1e-6, 10),
)
# (low, default, high) on a plant, as multiples of the size at which a term rivals PID's own.
_K1_SPAN = (1e-3, 3e-3, 10.0)
_K2_SPAN = (1e-4, 3e-4, 10.0)


def add_on(s: Array, dt: float, state: Array, saturated: bool, k1: Array, k2: Array) -> Array:
    """The algorithm's two terms. `state` holds the integral, which stops while saturated."""
    if not saturated:
        state[0] += k2 * np.sign(s) * dt
    result: Array = k1 * np.sqrt(np.abs(s)) * np.sign(s) + state[0]
    return result


class SuperTwisting(FunctionLaw):
    """The function above as a law, with bounds that are scaled to where it runs."""

    def fitted(self, gain: Parameter, site: Site) -> Parameter:
        if isinstance(site, AutopilotLoop):
            if site.in_degrees:
                return replace(gain, high=100)
            return gain
        if gain.name == "k1":
            return with_span(gain, site.Lambda * np.sqrt(site.surface), _K1_SPAN)
        return with_span(gain, site.Lambda * site.surface * site.pace, _K2_SPAN)


LAW = SuperTwisting("super-twisting", add_on, _GAINS, states=1, per_axis=("k1", "k2"))
