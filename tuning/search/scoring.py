"""A trial, and the value that a search minimises."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.intervals import ratio
from ...kernels.records import Array
from ...sim.results import Results

RISKS = ("mean", "cvar", "worst")
_CVAR_TAIL = 0.25  # the share of worst scenarios that "cvar" averages
# Sound gains may cost over three times as much as unsound ones, and must still come first.
_PENALTY_WEIGHT = 20.0

Point = dict[str, float]  # the searched gains, by name


def at_risk(costs: Array, risk: str) -> float:
    """The mean of all costs, of their worst quarter, or of the worst one."""
    kept = {"mean": len(costs), "cvar": math.ceil(_CVAR_TAIL * len(costs)), "worst": 1}[risk]
    return float(np.sort(costs)[-kept:].mean())


def cost_ratio(costs: Array, rivals: Array, risk: str) -> float:
    """One contender's cost as a share of another's, on the same few scenarios.

    A mean leaves out the best and the worst quarter of the ratios. One lucky landing would
    otherwise outweigh all that an add-on gains.
    """
    if risk != "mean":
        return float(ratio(at_risk(costs, risk), at_risk(rivals, risk)))
    ratios = np.sort(ratio(costs, rivals))
    cut = len(ratios) // 4
    return float(ratios[cut : len(ratios) - cut].mean())


def penalty_for(excess: float, cost: float, starting_cost: float) -> float:
    """The penalty for the requirements' summed `excess`, in units of cost."""
    return _PENALTY_WEIGHT * excess * max(cost, starting_cost)


class Scores(NamedTuple):
    """What a trial's episodes showed.

    Attributes:
        tracking, movement: shares of base PID's. A failure's cost is both.
        penalty: for the requirements that it misses, or nearly misses.
        violates: whether it misses one.
        probed: False if it was beaten before all requirements had been measured.
        stopped_after: the scenarios that it flew, if it was beaten so; or else 0.
        measures: by requirement; each is met at 1 or less.
        stress: by requirement, the share of its stress that the trial was given.
        role: "start", "survey", "sample" or "result"; or "" if an earlier release made it.
    """

    cost: float
    tracking: float
    movement: float
    failures: int
    scenario_costs: list[float]
    penalty: float = 0.0
    violates: bool = False
    probed: bool = True
    stopped_after: int = 0
    measures: Mapping[str, float] = {}
    stress: Mapping[str, float] = {}
    role: str = ""

    @property
    def value(self) -> float:
        """What a search minimises."""
        return self.cost + self.penalty

    def weighted_value(self, movement_weight: float | None) -> float:
        """`value`, or that of another trade-off between tracking and movement."""
        if movement_weight is None:
            return self.value
        return self.tracking + movement_weight * self.movement + self.penalty

    @property
    def safe(self) -> bool:
        """Whether it met every requirement, on its own few scenarios."""
        return self.probed and not self.stopped_after and not self.violates

    def scaled(self, factor: float) -> "Scores":
        """These scores with every cost times `factor`."""
        costs = ("cost", "tracking", "movement")
        return self._replace(**{name: factor * getattr(self, name) for name in costs})


class Trial(NamedTuple):
    """One setting of the searched gains, and what its episodes showed."""

    point: Point
    scores: Scores

    @property
    def marks(self) -> Scores:
        """An older name of `scores`."""
        return self.scores

    def values(self, pareto: bool) -> list[float]:
        """Its objectives as Optuna stores them, each with the penalty."""
        scores = self.scores
        objectives = [scores.tracking, scores.movement] if pareto else [scores.cost]
        return [objective + scores.penalty for objective in objectives]


def scores_of(results: Results, risk: str) -> Scores:
    """The costs of one contender's episodes."""
    tracking = np.where(results.failed, results.cost, results.errors.mean(axis=-1))
    movement = np.where(results.failed, results.cost, results.activity.mean(axis=-1))
    return Scores(
        at_risk(results.cost, risk),
        at_risk(tracking, risk),
        at_risk(movement, risk),
        int(results.failed.sum()),
        results.cost.tolist(),
    )


def pareto_front(scores: Sequence[Scores]) -> list[int]:
    """The indices of those that no other beats on both counts, from the best tracking down."""
    front = []
    least_movement = math.inf
    for index in sorted(range(len(scores)), key=lambda i: (scores[i].tracking, scores[i].movement)):
        if scores[index].movement < least_movement:
            front.append(index)
            least_movement = scores[index].movement
    return front
