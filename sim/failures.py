"""Why an episode failed, in words, from the record as the episode left it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .cost.terms import BY_KIND
from .cost.weights import Channels


def _a_law_failed(record: Any) -> bool:
    """Whether any field named `law`, at any depth, is marked as failed."""
    names = record.dtype.names or ()
    if "law" in names and record["law"]["failed"].any():
        return True
    return any(_a_law_failed(record[name]) for name in names)


def _charges(score: Any, channels: Channels) -> Iterator[tuple[float, str]]:
    """What each term of each channel has cost, with its name."""
    for kind, names in channels.items():
        for name, channel in zip(names, score[kind], strict=False):
            for slot, term in enumerate(BY_KIND[kind]):
                charge = float(channel["weights"][slot]) * float(channel["totals"][slot])
                yield charge, f"{term.name}.{name}"


def common_failure(episode: Any, channels: Channels) -> str:
    """Why an episode failed, among the reasons that any plant can have."""
    score = episode["score"]
    if _a_law_failed(episode):
        return "the controller gave a number that is not finite"
    charges = list(_charges(score, channels))
    total = sum(charge for charge, _ in charges)
    cost_too_much = score["failure_cost"] <= total < np.inf
    if not cost_too_much:
        return "its motion ran away"
    _, costliest_term = max(charges)
    return (
        f"its cost reached that of a failure, {score['failure_cost']:.3g}, mostly by the term "
        f"{costliest_term}"
    )
