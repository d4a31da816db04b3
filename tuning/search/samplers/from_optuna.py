"""Optuna's own TPE, CMA-ES and random samplers."""

import inspect
import warnings
from collections.abc import Sequence

import optuna

from ....controllers.parameters import Parameter
from ....envs.search_space import distributions
from .base import BATCH, Point, Sampler, Trial, frozen

_FIRST_STEP = 0.2  # of each parameter's range
_CMA_ARGUMENTS = inspect.signature(optuna.samplers.CmaEsSampler).parameters


class FromOptuna(Sampler):
    """One of Optuna's samplers on a study in memory. It is seeded anew for every batch, since a
    sampler's random state is not stored, and a restart would otherwise repeat earlier points."""

    def __init__(
        self, name: str, parameters: Sequence[Parameter], first: Trial, seed: int, pareto: bool
    ) -> None:
        super().__init__(parameters, seed, pareto)
        self._name, self._space, self._start = name, distributions(parameters), first.point
        self._study = optuna.create_study(directions=["minimize"] * len(first.values(pareto)))
        self._study.add_trial(frozen(first, self._space, pareto))
        self._asked: list[optuna.Trial] = []

    def _sampler(self, seed: int) -> optuna.samplers.BaseSampler:
        if self._name == "random":
            return optuna.samplers.RandomSampler(seed)
        with warnings.catch_warnings(action="ignore"):  # of experimental and deprecated arguments
            if self._name == "tpe":
                return optuna.samplers.TPESampler(seed=seed, multivariate=True)
            # Without x0 it would start in the middle of the box, where most plants crash.
            start = (
                {"x0": dict(self._start), "sigma0": _FIRST_STEP} if "x0" in _CMA_ARGUMENTS else {}
            )
            return optuna.samplers.CmaEsSampler(seed=seed, popsize=BATCH, **start)  # type: ignore[arg-type]

    def propose(self, batch: int) -> list[Point]:
        self._study.sampler = self._sampler(self.seed_for(batch))
        self._asked = [self._study.ask(dict(self._space)) for _ in range(BATCH)]
        return [
            {p.name: p.rounded(trial.params[p.name]) for p in self.parameters}
            for trial in self._asked
        ]

    def learn(self, trials: Sequence[Trial]) -> None:
        for asked, trial in zip(self._asked, trials, strict=True):
            self._study.tell(asked, trial.values(self.pareto))

    def restore(self, batch: int, trials: Sequence[Trial]) -> None:
        if self._name == "cmaes":  # its state lives in the trials that it was asked for
            super().restore(batch, trials)
        else:
            self._study.add_trials([frozen(trial, self._space, self.pareto) for trial in trials])
