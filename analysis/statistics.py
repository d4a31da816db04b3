"""The statistics of one contender's episodes beside a rival's on the same scenarios."""

from typing import Any

import numpy as np

from ..kernels.records import Array
from ..sim.results import Results
from ..sim.task import Task
from .intervals import ratio, ratio_interval


def _finite(errors: Array) -> Array:
    """The errors as JSON can hold them, even after an episode that ran away."""
    return np.nan_to_num(errors, nan=1e30, posinf=1e30)


def paired_statistics(task: Task, results: Results, rival: Results) -> dict[str, Any]:
    """The costs, their ratio with its interval, and each loop's and actuator's figures."""

    def by_loop(values: Array) -> dict[str, float]:
        return dict(zip(task.loops, values.tolist(), strict=True))

    def by_actuator(values: Array) -> dict[str, float]:
        return dict(zip(task.actuators, values.tolist(), strict=True))

    return {
        "cost": float(results.cost.mean()),
        "failures": int(results.failed.sum()),
        "ratio": float(ratio(results.cost.mean(), rival.cost.mean())),
        "ratio_interval": list(ratio_interval(results.cost, rival.cost)),
        "worst": float(results.cost.max()),
        "errors": by_loop(results.errors.mean(axis=0)),
        "movement": by_actuator(results.activity.mean(axis=0)),
        "mean_errors": by_loop(_finite(results.mean_errors).mean(axis=0)),
        "peak_errors": by_loop(_finite(results.peak_errors).max(axis=0)),
        "saturation": by_actuator(results.saturation.mean(axis=0)),
    }
