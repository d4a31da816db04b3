"""A few numbers that stand for what a user's plant computes. Rounding does not change them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...kernels.records import Array
from ...sim.task import Task

_PARTS = 8
_TOLERANCE = 1e-6  # of the size of a part's values; single precision rounds at 1e-7


def _digest(values: Array) -> list[list[float]]:
    """The size of each part of the values, and its sum under fixed weights of either sign."""
    flat = np.nan_to_num(np.ravel(values), posinf=0, neginf=0).clip(-1e100, 1e100)
    weights = np.sin(np.arange(1.0, len(flat) + 1) ** 2)  # patternless, and the same everywhere
    weighted = flat * weights
    return [
        [float(np.linalg.norm(part)), float(part.sum())]
        for part in np.array_split(weighted, _PARTS)
    ]


def _same(stored: list[list[float]], now: list[list[float]]) -> bool:
    sizes = np.array(now)[:, :1]
    allowed = _TOLERANCE * (sizes + sizes.mean())
    return bool((np.abs(np.subtract(stored, now)) <= allowed).all())


def fingerprint_of(task: Task) -> dict[str, Any]:
    """A digest of what each of a user's functions was asked, and answered."""
    return {
        name: {"inputs": _digest(probe.inputs), "outputs": _digest(probe.outputs)}
        for name, probe in task.probes().items()
    }


def changed_parts(stored: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """The functions that answer the same inputs differently. Other inputs have another cause."""
    return [
        name
        for name in now
        if name in stored
        and _same(stored[name]["inputs"], now[name]["inputs"])
        and not _same(stored[name]["outputs"], now[name]["outputs"])
    ]
