"""Paired comparison with base PID on the same scenarios."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..catalogue import NAMES
from ..kernels.records import Array
from ..sim.results import Results
from ..sim.task import Task

_TINY = 1e-300  # makes the ratio 1 where nothing was scored at all
_WIDEST = math.log(1000)  # stands for "no bound", which JSON cannot hold


def ratio_interval(costs: Array, baseline: Array) -> tuple[float, float]:
    """A 95 % interval of mean(costs) / mean(baseline), from costs paired by scenario.

    It is Student's interval of the ratio's logarithm, with the error found by leaving out one
    scenario at a time (the jackknife). Each side is widened for the skew that the costs may have,
    by the first Cornish-Fisher term. A plain bootstrap is far too narrow with few scenarios.
    """
    from scipy.special import stdtrit

    count, ratio = len(costs), _ratio(costs.sum(), baseline.sum())
    reach = np.full(2, _WIDEST)
    if count > 1:
        without = np.log(_ratio(costs.sum() - costs, baseline.sum() - baseline))
        pulls = without.mean() - without
        spread, quantile = pulls.std(), stdtrit(count - 1, 0.975)
        skew = np.mean((pulls / spread) ** 3) if spread else 0.0
        skews = (np.array([-skew, skew]) + 2 * math.sqrt(6 / count)).clip(0)  # plus 2 errors
        tail = skews * (2 * quantile**2 + 1) / (6 * math.sqrt(count))
        reach = np.minimum(reach, (quantile + tail) * spread * math.sqrt(count - 1))
    return float(ratio * np.exp(-reach[0])), float(ratio * np.exp(reach[1]))


def _ratio(cost: Array | float, baseline: Array | float) -> Array:
    return np.asarray((cost + _TINY) / (baseline + _TINY))


def comparison_cells(summary: Mapping[str, Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a comparison's table."""
    rows = [
        [
            NAMES.get(key, key),
            f"{row['cost']:.3f}",
            f"{row['ratio']:.3f}",
            "" if key == "pid" else "{:.3f}–{:.3f}".format(*row["ratio_interval"]),
            f"{row['worst']:.2f}",
            str(row["failures"]),
        ]
        for key, row in summary.items()
    ]
    return ["", "cost", "÷ PID", "95 % interval", "worst", "failures"], rows


@dataclass(frozen=True, repr=False)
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
            "ratio": float(_ratio(own.cost.mean(), baseline.cost.mean())),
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

    def __repr__(self) -> str:
        """The table that `gaingym compare` prints."""
        header, rows = comparison_cells(self.summary())
        first, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
        lines = (
            "  ".join([label.ljust(first), *map(str.rjust, cells, widths)])
            for label, *cells in (header, *rows)
        )
        scenarios = f"{len(self.seeds)} test scenarios of {self.task.name}"
        return "\n".join([*lines, f"On the same {scenarios}; lower is better."])
