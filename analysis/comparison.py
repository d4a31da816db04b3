"""Paired comparison with base PID on the same scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..catalogue import NAMES
from ..kernels.records import Array
from ..sim.batch import Results
from ..sim.task import Task

_RESAMPLES, _AT_ONCE = 2000, 50


def ratio_interval(costs: Array, baseline: Array) -> tuple[float, float]:
    """A 95 % bootstrap interval of mean(costs) / mean(baseline), resampling scenarios in pairs."""
    generator, ratios = np.random.default_rng(0), []
    for _ in range(_RESAMPLES // _AT_ONCE):
        picked = generator.integers(len(costs), size=(_AT_ONCE, len(costs)))
        ratios.append(_ratio(costs[picked], baseline[picked]))
    low, high = np.quantile(ratios, [0.025, 0.975])
    return float(low), float(high)


def _ratio(costs: Array, baseline: Array) -> Array:
    """Of the means over the last axis; 1 where nothing was scored at all."""
    return np.asarray((costs.mean(axis=-1) + 1e-300) / (baseline.mean(axis=-1) + 1e-300))


@dataclass(frozen=True)
class Comparison:
    """`results` holds each contender's episodes by label. "pid" is the yardstick, base PID."""

    task: Task
    seeds: Sequence[int]
    results: dict[str, Results]

    def row(self, label: str, against: str = "pid") -> dict[str, Any]:
        own, baseline = self.results[label], self.results[against]
        return {
            "cost": float(own.cost.mean()),
            "failures": int(own.failed.sum()),
            "ratio": float(_ratio(own.cost, baseline.cost)),
            "ratio_interval": list(ratio_interval(own.cost, baseline.cost)),
            "worst": float(own.cost.max()),
            "errors": dict(zip(self.task.loops, own.errors.mean(axis=0).tolist(), strict=True)),
            "movement": dict(
                zip(self.task.actuators, own.activity.mean(axis=0).tolist(), strict=True)
            ),
        }

    def summary(self) -> dict[str, dict[str, Any]]:
        return {label: self.row(label) for label in self.results}

    def verdict(self, label: str, against: str = "pid") -> str:
        row, rival = self.row(label, against), NAMES.get(against, against)
        (low, high), change = row["ratio_interval"], abs(1 - row["ratio"])
        finding = f"No clear difference from {rival}"
        if len(self.seeds) > 1 and (high < 1 or low > 1):
            finding = f"{'Better' if high < 1 else 'Worse'} than {rival} by {change:.1%}"
        return (
            f"{finding}: {row['ratio']:.3f} of the cost (95 % interval {low:.3f} to {high:.3f}), "
            f"with {row['failures']} failures in {len(self.seeds)} unseen scenarios."
        )
