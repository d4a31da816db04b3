"""From the costs of a candidate's episodes to the value that a search minimises."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.records import Array
from ...sim.results import Results

RISKS = ("mean", "cvar", "worst")
CVAR_TAIL = 0.25  # the share of worst scenarios that "cvar" averages


def at_risk(costs: Array, risk: str) -> float:
    kept = {"mean": len(costs), "cvar": math.ceil(CVAR_TAIL * len(costs)), "worst": 1}[risk]
    return float(np.sort(costs)[-kept:].mean())


class Scores(NamedTuple):
    """A candidate's, on one set of scenarios.

    Tracking error and actuator movement are shares of base PID's; a failure's cost is both.
    """

    cost: float
    tracking: float
    movement: float
    failures: int
    scenario_costs: list[float]
    penalty: float = 0.0  # for a margin or a check that it misses
    violates: bool = False  # it misses a margin, or a check that the start passes
    probed: bool = True  # False if it was too far behind to matter. Its penalty is then a guess
    stopped_after: int = 0  # so many scenarios, if it lost a race. Its costs are then estimates

    @property
    def value(self) -> float:
        """What a search minimises."""
        return self.cost + self.penalty

    @property
    def safe(self) -> bool:
        """Flown in full, and known to violate nothing."""
        return self.probed and not self.stopped_after and not self.violates


def trimmed(values: Array) -> Array:
    """Without the highest and the lowest fifth."""
    cut = round(len(values) / 5)
    return np.sort(values)[cut : len(values) - cut]


def steady_value(own: Scores, rival: Scores) -> float:
    """`own.value`, without the scenarios in which it differs most from its rival.

    An add-on's gain is small beside luck, such as a gust that floats a landing. By the plain mean,
    a search would soon hold the luckiest gains, and every change would look like a loss.
    """
    if own.failures or rival.failures:
        return own.value
    differences = np.subtract(own.scenario_costs, rival.scenario_costs)
    return rival.cost + float(trimmed(differences).mean()) + own.penalty


def scores_of(results: Results, risk: str) -> Scores:
    """For one candidate."""
    tracking, movement = (
        np.where(results.failed, results.cost, shares.mean(axis=-1))
        for shares in (results.errors, results.activity)
    )
    return Scores(
        at_risk(results.cost, risk),
        at_risk(tracking, risk),
        at_risk(movement, risk),
        int(results.failed.sum()),
        results.cost.tolist(),
    )


def pareto_front(marks: list[Scores]) -> list[int]:
    """The indices of those that no other beats on both counts, from the best tracking down."""
    front, least_movement = [], math.inf
    for index in sorted(range(len(marks)), key=lambda i: (marks[i].tracking, marks[i].movement)):
        if marks[index].movement < least_movement:
            front.append(index)
            least_movement = marks[index].movement
    return front
