"""An objective for a user's own Optuna study."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import optuna

from ...analysis.flights import Flights
from ...analysis.requirements.base import Requirement
from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...sim.batch import on_threads
from ...sim.task import Task
from .scoring import at_risk, penalty_for

_SCENARIOS_PER_REPORT = 2


@dataclass(frozen=True)
class Objective:
    """Suggests each parameter and returns the cost, plus a penalty for unmet requirements.

    It reports the cost so far every two scenarios, so that a pruner can stop a poor trial early.
    Each requirement is a constraint of the trial, and "margins" is the penalty if one is unmet.
    """

    task: Task
    start: Gains
    parameters: Sequence[Parameter]
    seeds: Sequence[int]
    risk: str
    workers: int | None
    requirements: Sequence[Requirement] = ()

    def __call__(self, trial: optuna.trial.BaseTrial) -> float:
        point = {
            p.name: p.check(trial.suggest_float(p.name, p.low, p.high, log=p.log))
            for p in self.parameters
        }
        per_end = max(len(self.seeds) // 2, 1)  # the load has two ends
        flights = Flights.on_seeds(self.task, on_threads(self.workers), self.seeds, per_end)
        flights = flights.of(self.start | point)
        costs = np.empty(0)
        while len(costs) < len(self.seeds):
            costs = flights.fly(flights.drawn[: len(costs) + _SCENARIOS_PER_REPORT]).cost[0]
            trial.report(at_risk(costs, self.risk), step=len(costs))
            if len(costs) < len(self.seeds) and trial.should_prune():
                raise optuna.TrialPruned
        cost = at_risk(costs, self.risk)
        excess = sum(float(each.excess(flights)[0]) for each in self.requirements)
        penalty = penalty_for(excess, cost, cost)
        if self.requirements and isinstance(trial, optuna.Trial):
            scores = {each.name: float(each.score(flights)[0]) for each in self.requirements}
            for name, score in scores.items():
                trial.set_constraint(name, score - 1)
            misses_one = max(scores.values()) > 1
            trial.set_constraint("margins", penalty if misses_one else 0.0)
        return cost + penalty
