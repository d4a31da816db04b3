"""Paired comparison with base PID on the same scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..records import Array
from ..sim.batch import Results
from ..sim.task import Task

_RESAMPLES = 2000


def ratio_interval(costs: Array, baseline: Array) -> tuple[float, float]:
    """A 95 % bootstrap interval of mean(costs) / mean(baseline), resampling scenarios in pairs."""
    generator, ratios = np.random.default_rng(0), []
    for _ in range(_RESAMPLES):
        picked = generator.integers(len(costs), size=len(costs))
        ratios.append(_ratio(costs[picked], baseline[picked]))
    low, high = np.quantile(ratios, [0.025, 0.975])
    return float(low), float(high)


def _ratio(costs: Array, baseline: Array) -> float:
    """1 where nothing was scored at all."""
    return float(costs.mean() / baseline.mean()) if baseline.any() else 1.0


@dataclass(frozen=True)
class Comparison:
    """`results` holds each contender's episodes by label. The first is the yardstick, base PID."""

    task: Task
    seeds: Sequence[int]
    results: dict[str, Results]

    def row(self, label: str) -> dict[str, Any]:
        own, baseline = self.results[label], next(iter(self.results.values()))
        return {
            "cost": float(own.cost.mean()),
            "failures": int(own.failed.sum()),
            "ratio": _ratio(own.cost, baseline.cost),
            "ratio_interval": list(ratio_interval(own.cost, baseline.cost)),
            "worst": float(own.cost.max()),
            "errors": dict(zip(self.task.loops, own.errors.mean(axis=0).tolist(), strict=True)),
            "movement": dict(zip(self.task.actuators, own.activity.mean(axis=0).tolist(), strict=True)),
        }

    def summary(self) -> dict[str, dict[str, Any]]:
        return {label: self.row(label) for label in self.results}

    def verdict(self, label: str) -> str:
        row = self.row(label)
        (low, high), change = row["ratio_interval"], abs(1 - row["ratio"])
        finding = "No clear difference from PID"
        if len(self.seeds) > 1 and (high < 1 or low > 1):
            finding = f"{'Better' if high < 1 else 'Worse'} than PID by {change:.1%}"
        return (
            f"{finding}: {row['ratio']:.3f} of its cost (95 % interval {low:.3f} to {high:.3f}), "
            f"with {row['failures']} failures in {len(self.seeds)} unseen scenarios."
        )
