"""Base PID's totals, by which each term is divided."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...errors import GaingymWarning
from ...kernels.records import Array, Records
from .term import Quiet
from .terms import SLOTS, TERMS
from .weights import Channels, Weights, channel_weights


class Divisors(NamedTuple):
    """Base PID's means over the task's reference scenarios. Totals are sums over ticks."""

    totals: Mapping[str, Array]  # by term, one for each channel
    scored_ticks: float
    ticks: float

    @property
    def errors(self) -> Array:
        return self.totals["error"]

    @property
    def activity(self) -> Array:
        return self.totals["movement"]


def totals_of(scores: Records, term: str, count: int) -> Array:
    """A term's totals in the first `count` channels, of shape (episodes, count)."""
    return np.asarray(scores[TERMS[term].channels]["totals"][:, :count, SLOTS[term]])


def measure_divisors(
    task_name: str, scores: Records, quiet: Mapping[str, tuple[Array, Array]]
) -> Divisors:
    """Average base PID's episodes. `quiet` gives each kind of channel's least size and change."""
    failed = scores["failed"]
    if failed.any():
        warnings.warn(
            f"the base PID of {task_name} fails {failed.sum()} of its {len(scores)} reference "
            "scenarios, so it is a poor yardstick. Check its gains and the scenario ranges",
            GaingymWarning,
            stacklevel=2,
        )
    if failed.all():
        ticks = scores["last_tick"]
    else:
        scores = scores[~failed]
        ticks = scores["tick"]
    scored_ticks = max(float(scores["scored_ticks"].mean()), 1.0)
    seconds = scored_ticks * scores["dt"][0]
    totals = {}
    for name, term in TERMS.items():
        size, change = quiet[term.channels]
        floor = term.floor(Quiet(size, change, scored_ticks, seconds))
        means = totals_of(scores, name, len(floor)).mean(axis=0)
        totals[name] = np.maximum(np.nan_to_num(means, posinf=0.0), floor)
    return Divisors(totals, scored_ticks, float(ticks.mean()))


def set_weights(score: Records, divisors: Divisors, weights: Weights, channels: Channels) -> None:
    """Write each channel's cost per unit of each term into a new episode's score."""
    for name, totals in divisors.totals.items():
        own = score[TERMS[name].channels][0, : len(totals)]
        own["weights"][:, SLOTS[name]] = channel_weights(weights, name, channels) / totals
        if name in ("error", "movement"):
            own["typical"] = totals / divisors.scored_ticks


def terms_of(scores: Records, divisors: Divisors, channels: Channels) -> dict[str, Array]:
    """Each episode's terms before their weights, and after each its channels' as `term.channel`."""
    terms: dict[str, Array] = {}
    for name, totals in divisors.totals.items():
        if len(totals):
            shares = np.nan_to_num(totals_of(scores, name, len(totals)) / totals, nan=np.inf)
            terms[name] = shares.mean(axis=1)
            for channel, share in zip(channels[TERMS[name].channels], shares.T, strict=True):
                terms[f"{name}.{channel}"] = share
    return terms
