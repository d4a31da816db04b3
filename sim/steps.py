"""The steps in a reference, and how an output answers them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..kernels.records import Array

BAND = 0.05  # of a step: an output has settled once it stays so near
_SHORTEST_HOLD = 0.02  # of the episode
_HOLD_PER_MOVE = 2.0  # a step is held at least so many times as long as it took
_SMALLEST = 0.05  # of the reference's travel
_STILL = 1e-9  # likewise; a spline holds only up to rounding
_DIRECT = 1.001  # times its size: the most that the reference may cover during a step


class ReferenceStep(NamedTuple):
    """A move of the reference from one level to another, which it then holds."""

    samples: slice  # from the move's start to the hold's end
    level: float
    size: float  # negative for a step down


class StepResponse(NamedTuple):
    """The worst of an output's answers to its steps.

    Attributes:
        overshoot: a share of the step.
        settling_time: s; for an output that does not settle, as long as its step is held.
        last_error: a share of the step, at the end of its hold. Above BAND, it has not settled.
    """

    overshoot: float
    settling_time: float
    last_error: float


RAN_AWAY = StepResponse(math.inf, math.inf, math.inf)


def _holds(path: Array) -> list[tuple[int, int]]:
    """The first and the last sample of each long stretch in which the path stays still."""
    still = np.abs(np.diff(path)) <= _STILL * np.ptp(path)
    changes = np.diff(still, prepend=False, append=False)
    edges = np.flatnonzero(changes).reshape(-1, 2)
    return [(first, last) for first, last in edges if last - first >= _SHORTEST_HOLD * len(path)]


def steps_in(desired: Array, start: float) -> list[ReferenceStep]:
    """The steps in evenly spaced samples. An output that starts off the reference has one there."""
    path = np.append(start, desired)
    holds = _holds(path)
    steps = []
    for (_, leaves), (arrives, ends) in itertools.pairwise([(0, 0), *holds]):
        size = path[arrives] - path[leaves]
        is_large = abs(size) > _SMALLEST * np.ptp(path)
        is_direct = np.ptp(path[leaves : arrives + 1]) <= _DIRECT * abs(size)
        is_held = ends - arrives >= _HOLD_PER_MOVE * (arrives - leaves)
        if is_large and is_direct and is_held:
            steps.append(ReferenceStep(slice(leaves, ends), float(path[arrives]), float(size)))
    return steps


def step_response(output: Array, desired: Array, dt: float) -> StepResponse:
    """How an output answers its reference's steps; all zeros if there is none."""
    responses = [StepResponse(0.0, 0.0, 0.0)]
    for step in steps_in(desired, output[0]):
        beyond = (output[step.samples] - step.level) / step.size
        last_outside = np.flatnonzero(np.abs(beyond) > BAND).max(initial=-1)
        responses.append(StepResponse(beyond.max(), (last_outside + 1) * dt, abs(beyond[-1])))
    return StepResponse(*np.max(responses, axis=0).tolist())
