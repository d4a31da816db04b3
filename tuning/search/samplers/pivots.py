"""Lets a search step an exponent without changing the size of its term, in any units.

The term σ |s|^v changes by |s|^δ when v changes by δ, which is a huge factor in some units. So the
sampler works with the weights that give the same terms at the default exponents.
"""

from collections.abc import Sequence
from dataclasses import replace

from ....controllers.parameters import Parameter
from ..scoring import Point


def widened(parameters: Sequence[Parameter]) -> list[Parameter]:
    """The gains, with bounds that hold each weight's usual range at any searched exponent."""
    searched = {gain.name: gain for gain in parameters}

    def wider(gain: Parameter) -> Parameter:
        if not (gain.pivot and gain.log and gain.pivot.exponent in searched):
            return gain
        exponent = searched[gain.pivot.exponent]
        factors = [gain.pivot.factor(end) for end in (exponent.low, exponent.high)]
        ends = (gain.low * min(factors), gain.high * max(factors))
        pivot = gain.pivot._replace(bounds=(gain.low, gain.high))
        return replace(gain, pivot=pivot).including(tuple(float(f"{end:.3g}") for end in ends))

    return [wider(gain) for gain in parameters]


def at_default_exponents(parameters: Sequence[Parameter]) -> list[Parameter]:
    """The gains, with the bounds that they had before they were `widened`."""

    def narrower(gain: Parameter) -> Parameter:
        if not (gain.pivot and gain.pivot.bounds):
            return gain
        low, high = gain.pivot.bounds
        return replace(gain, low=low, high=high)

    return [narrower(gain) for gain in parameters]


def _factors(point: Point, parameters: Sequence[Parameter]) -> dict[Parameter, float]:
    """For each widened weight, the factor that keeps its term's size at the point's exponent."""
    return {
        gain: gain.pivot.factor(point[gain.pivot.exponent])
        for gain in parameters
        if gain.pivot and gain.pivot.bounds
    }


def pivoted(point: Point, parameters: Sequence[Parameter]) -> Point:
    """The point with its weights moved from the default exponents to its own."""
    factors = _factors(point, parameters).items()
    return point | {gain.name: gain.rounded(point[gain.name] * factor) for gain, factor in factors}


def unpivoted(point: Point, parameters: Sequence[Parameter]) -> Point:
    """The point with its weights moved from its own exponents to the default ones."""
    factors = _factors(point, parameters).items()
    return point | {gain.name: point[gain.name] / factor for gain, factor in factors}
