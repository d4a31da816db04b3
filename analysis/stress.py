"""Whether extra delay or actuator gain shakes an episode."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.records import Array
from ..sim.batch import Contender, Evaluator
from ..sim.results import Results
from ..sim.scenario import Case, span
from ..sim.task import Task

_ERROR_RISE = 2.0
_MOVEMENT_RISE = 3.0
FAILED = 10.0  # the shaking of an episode that fails


class Margins(NamedTuple):
    """What gains can take before they shake, or what is asked of them.

    Attributes:
        delay: extra seconds from command to actuator.
        gain: a factor on what the actuators deliver.
    """

    delay: float
    gain: float

    def asked(self) -> dict[str, float]:
        """Without a kind that is at no stress at all."""
        return {k: level for k, level in self._asdict().items() if level > getattr(NO_STRESS, k)}

    def __str__(self) -> str:
        return f"{seconds(self.delay)} of delay and a gain factor of {self.gain:.3g}"


NO_STRESS = Margins(0.0, 1.0)


def seconds(value: float) -> str:
    return f"{1000 * value:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def under(case: Case, kind: str, level: float) -> Case:
    """With one kind of stress, which is a field of `Margins`."""
    return case._replace(extra_delay=level) if kind == "delay" else case._replace(gain_factor=level)


def load_ends(task: Task) -> list[float]:
    return sorted(set(span(task.scenario[task.load_key])))


def at_load_ends(task: Task, seeds: Sequence[int], **fixed: float) -> list[Case]:
    """Each seed's scenario at the least and at the greatest mass or payload, end by end."""
    return [
        Case(seed, ((task.load_key, load), *fixed.items()))
        for load in load_ends(task)
        for seed in seeds
    ]


def shaking(task: Task, stressed: Results, calm: Results) -> Array:
    """For each episode, against its twin without the stress. Above 1, it is shaken.

    Movement alone would miss a slow, saturated oscillation, which moves less than sensor noise
    does. Means over a whole episode would miss one that lasts only for the approach.
    """
    error_floor, movement_floor = task.floors
    usual_movement = np.maximum(
        np.maximum(calm.stretch_movement, calm.stretch_movement.mean(axis=-2, keepdims=True)),
        np.maximum(calm.stretch_seconds.mean(axis=-1), task.dt)[..., None, None] * movement_floor,
    )
    with np.errstate(all="ignore"):
        errors = stressed.mean_errors / np.maximum(calm.mean_errors, error_floor) / _ERROR_RISE
        movement = stressed.stretch_movement / usual_movement / _MOVEMENT_RISE
    worst = np.maximum(errors.max(axis=-1), movement.max(axis=(-2, -1)))
    return np.where(stressed.failed | calm.failed, FAILED, np.minimum(worst, FAILED))


class StressTest:
    """One contender on some cases. It flies each without stress once, and keeps that."""

    def __init__(
        self, task: Task, contender: Contender, cases: Sequence[Case], evaluate: Evaluator
    ) -> None:
        self.task, self.contender, self.cases, self._evaluate = task, contender, cases, evaluate
        self.calm = evaluate(task, [contender], cases).of(0)

    def shaking(self, indices: Sequence[int], stresses: Sequence[tuple[str, float]]) -> Array:
        """Of the cases at `indices`, each under its own kind and level of stress."""
        if not len(indices):
            return np.empty(0)
        cases = [under(self.cases[i], *stress) for i, stress in zip(indices, stresses, strict=True)]
        stressed = self._evaluate(self.task, [self.contender], cases).of(0)
        return shaking(self.task, stressed, self.calm.of(list(indices)))
