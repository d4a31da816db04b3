"""Cost against one or two scenario keys."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..catalogue import NAMES
from ..errors import GaingymError, whole_number
from ..kernels.records import Array
from ..sim.batch import Contender, Evaluator
from ..sim.task import Task
from .tables import text_table

MAX_POINTS = 10_000


@dataclass(frozen=True, repr=False)
class Sweep:
    """What `gaingym.sweep` returns.

    Attributes:
        values: those of each key that was varied.
        costs: by label, the mean cost, with one axis for each key.
        failures: likewise, how many of the `scenarios` failed.
    """

    task: Task
    scenarios: int
    values: dict[str, Array]
    costs: dict[str, Array]
    failures: dict[str, NDArray[np.int_]]

    def points(self) -> Iterator[tuple[tuple[int, ...], tuple[float, ...]]]:
        """Each point's index, and its keys' values."""
        indices = np.ndindex(*map(len, self.values.values()))
        return zip(indices, itertools.product(*self.values.values()), strict=True)

    def summary(self) -> dict[str, Any]:
        return {
            "task": self.task.name,
            "scenarios": self.scenarios,
            **{
                part: {name: array.tolist() for name, array in getattr(self, part).items()}
                for part in ("values", "costs", "failures")
            },
        }

    def cells(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows of its table."""

        def cell(label: str, index: tuple[int, ...]) -> str:
            failed = self.failures[label][index]
            cost = f"{self.costs[label][index]:.3f}"
            return f"{cost} ({failed} failed)" if failed else cost

        rows = [
            [*(f"{value:.4g}" for value in point), *(cell(label, index) for label in self.costs)]
            for index, point in self.points()
        ]
        return [*self.values, *(NAMES.get(label, label) for label in self.costs)], rows

    @property
    def caption(self) -> str:
        return f"Mean cost on {self.scenarios} test scenarios of {self.task.name}; lower is better."

    def __repr__(self) -> str:
        return f"{text_table(*self.cells())}\n{self.caption}"


def _checked(task: Task, varied: Mapping[str, Any]) -> dict[str, Array]:
    if not 1 <= len(varied) <= 2:
        raise GaingymError(
            "a sweep varies one or two scenario keys, each over an array or a range, as in "
            f"delay=np.linspace(0, 0.1, 11); got {len(varied)}"
        )
    whole_number("the points of a sweep", math.prod(map(len, varied.values())), 1, MAX_POINTS)
    for name, values in varied.items():
        for value in values:
            if np.ndim(value):
                raise GaingymError(f"the values of {name} must be numbers, got {value!r}")
            task.with_scenario({name: value})  # raises if the value is not valid
    return {name: np.array(values, float) for name, values in varied.items()}


def run_sweep(
    task: Task,
    contenders: Mapping[str, Contender],
    varied: Mapping[str, Any],
    seeds: Sequence[int],
    evaluate: Evaluator,
) -> Sweep:
    """Fly every contender at every combination of the varied keys' values."""
    values = _checked(task, varied)
    costs = []
    failures = []
    for point in itertools.product(*varied.values()):
        fixed = task.with_scenario(dict(zip(varied, point, strict=True)))
        flown = evaluate(fixed, list(contenders.values()), seeds)
        costs.append(flown.cost.mean(axis=1))
        failures.append(flown.failed.sum(axis=1))
    shape = (len(contenders), *map(len, values.values()))

    def by_label(by_point: list[Any]) -> dict[str, Any]:
        return dict(zip(contenders, np.transpose(by_point).reshape(shape), strict=True))

    return Sweep(task, len(seeds), values, by_label(costs), by_label(failures))
