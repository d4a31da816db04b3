"""An objective for a user's own Optuna study."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import optuna

from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...sim.batch import run_batch
from ...sim.task import Task
from .penalty import Penalty
from .scoring import at_risk

_SCENARIOS_PER_REPORT = 2


@dataclass(frozen=True)
class Objective:
    """Suggests each parameter and returns the cost. It reports the cost so far every two scenarios,
    so that a pruner can stop a poor trial early. A penalty is added, and is also a constraint."""

    task: Task
    start: Gains
    parameters: Sequence[Parameter]
    seeds: Sequence[int]
    risk: str
    workers: int | None
    penalty: Penalty | None = None  # for margins and checks

    def __call__(self, trial: optuna.trial.BaseTrial) -> float:
        point = {
            p.name: p.check(trial.suggest_float(p.name, p.low, p.high, log=p.log))
            for p in self.parameters
        }
        costs: list[float] = []
        while len(costs) < len(self.seeds):
            seeds = self.seeds[len(costs) : len(costs) + _SCENARIOS_PER_REPORT]
            costs += (
                run_batch(self.task, [self.start | point], seeds, self.workers).cost[0].tolist()
            )
            trial.report(at_risk(np.array(costs), self.risk), step=len(costs))
            if len(costs) < len(self.seeds) and trial.should_prune():
                raise optuna.TrialPruned
        penalty = self.penalty(self.start | point).penalty if self.penalty else 0.0
        if self.penalty and isinstance(trial, optuna.Trial):
            trial.set_constraint("margins", penalty)
        return at_risk(np.array(costs), self.risk) + penalty
