"""Samplers propose trials in batches. Given the same results, each proposes the same again."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import optuna

from ....controllers.parameters import Parameter
from ..scoring import Scores

Point = dict[str, float]
BATCH = 8


class Trial(NamedTuple):
    point: Point
    marks: Scores

    def values(self, pareto: bool) -> list[float]:
        scores = self.marks
        objectives = [scores.tracking, scores.movement] if pareto else [scores.cost]
        return [objective + scores.penalty for objective in objectives]


def frozen(
    trial: Trial,
    space: dict[str, optuna.distributions.FloatDistribution],
    pareto: bool,
    pruned: bool = False,
    **notes: float,
) -> optuna.trial.FrozenTrial:
    return optuna.trial.create_trial(
        state=optuna.trial.TrialState.PRUNED if pruned else optuna.trial.TrialState.COMPLETE,
        params=trial.point,
        distributions=dict(space),
        values=trial.values(pareto),
        user_attrs={**trial.marks._asdict(), **notes},
    )


class Sampler(ABC):
    """Batch 0 is the starting point alone, and every later one holds BATCH trials."""

    def __init__(self, parameters: Sequence[Parameter], seed: int, pareto: bool) -> None:
        self.parameters, self.seed, self.pareto = parameters, seed, pareto

    def seed_for(self, *keys: int) -> int:
        return int(np.random.SeedSequence([self.seed, *keys]).generate_state(1)[0])

    @property
    def follows_the_best(self) -> bool:
        """Whether it goes on from the last proposal's one best trial, by `steady_value`."""
        return False

    def rival(self, leader: Trial) -> Trial | None:
        """Whom the last proposal must beat. None means its own first point."""
        return leader

    @abstractmethod
    def propose(self, batch: int) -> list[Point]: ...

    @abstractmethod
    def learn(self, trials: Sequence[Trial]) -> None:
        """The results of the last proposal."""

    def restore(self, batch: int, trials: Sequence[Trial]) -> None:
        """Catch up with a stored batch."""
        self.propose(batch)
        self.learn(trials)
