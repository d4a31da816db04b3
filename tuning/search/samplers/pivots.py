"""Lets a search step an exponent without changing the size of its term, in any units.

The term σ |s|^v changes by |s|^δ when v changes by δ, which is a huge factor in some units. So the
sampler works with the weights that give the same terms at the default exponents.
"""

from collections.abc import Sequence
from dataclasses import replace

from ....controllers.parameters import Parameter
from ..scoring import Point


def widened(parameters: Sequence[Parameter]) -> list[Parameter]:
    """With bounds that hold each weight's usual range at any value of its searched exponent."""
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
    """With the bounds from before they were `widened`."""
    return [
        replace(gain, low=gain.pivot.bounds[0], high=gain.pivot.bounds[1])
        if gain.pivot and gain.pivot.bounds
        else gain
        for gain in parameters
    ]


def pivoted(point: Point, parameters: Sequence[Parameter], back: bool = False) -> Point:
    """From the weights at the default exponents to those at the point's own, or `back`."""
    moved = dict(point)
    for gain in parameters:
        if gain.pivot and gain.pivot.bounds:
            factor = gain.pivot.factor(point[gain.pivot.exponent])
            value = point[gain.name]
            moved[gain.name] = value / factor if back else gain.rounded(value * factor)
    return moved
