"""The weights that a user gives to the terms."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...errors import GaingymError, Interval, unknown
from ...kernels.records import Array
from .score import FAILURE
from .terms import TERMS

Weights = Mapping[str, float]  # by `term`, or by `term.channel`
Channels = Mapping[str, Collection[str]]  # their names, by kind
USUAL_WEIGHTS: Weights = {"error": 1.0, "movement": 0.1}
ACTIVITY_WEIGHT = Interval(0, 10)
_WEIGHT = Interval(0, 1000)


def check_weights(given: Mapping[Any, Any], channels: Channels) -> dict[str, float]:
    """Check a user's weights against the task's terms and channels, and put them in order."""
    names = []
    for term in TERMS.values():
        if channels[term.channels]:
            names.append(term.name)
            names += [f"{term.name}.{channel}" for channel in channels[term.channels]]
    for name in given:
        if name in TERMS and name not in names:
            raise GaingymError(f"this task has no {name}, so its cost cannot have that term")
        if name not in names:
            names_a_channel = "." in str(name)
            alike = [known for known in names if ("." in known) == names_a_channel]
            raise unknown("cost term", name, alike)
    in_order = [name for name in names if name in given]
    weights = {name: _WEIGHT.check(f"the weight of {name}", given[name]) for name in in_order}
    if not any(weights.values()):
        raise GaingymError("a cost needs at least one term with a weight above 0")
    return weights


def channel_weights(weights: Weights, term: str, channels: Channels) -> Array:
    """Each channel's part in the mean over them. Its own weight replaces its term's."""
    names = channels[TERMS[term].channels]
    own = [weights.get(f"{term}.{name}", weights.get(term, 0.0)) for name in names]
    return np.divide(own, max(len(names), 1), dtype=float)


def is_activity_weight_alone(weights: Weights) -> bool:
    """Whether the weights differ from the usual only by format 1's `activity_weight`."""
    return (
        weights.keys() == USUAL_WEIGHTS.keys()
        and weights["error"] == 1
        and weights["movement"] <= ACTIVITY_WEIGHT.high
    )


def failure_cost(weights: Weights, channels: Channels) -> float:
    """The least cost of a failure. It grows with the weights, or heavy ones would fail all."""
    if is_activity_weight_alone(weights):
        return FAILURE
    total = sum(float(channel_weights(weights, term, channels).sum()) for term in TERMS)
    return FAILURE * max(total / sum(USUAL_WEIGHTS.values()), 1.0)


def charges_tracking(weights: Weights) -> bool:
    """Whether any term of a loop's error has a weight."""
    charged = (name.partition(".")[0] for name, weight in weights.items() if weight)
    return any(TERMS[term].channels == "errors" for term in charged)
