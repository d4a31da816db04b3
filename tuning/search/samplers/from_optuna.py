"""Optuna's samplers: TPE, CMA-ES and random by name, or any as an object."""

import inspect
import math
import warnings
from collections.abc import Sequence

import optuna
from optuna.samplers import BaseSampler

from ....controllers.parameters import Parameter
from ....envs.search_space import distributions
from ....kernels.users import named_error
from ..scoring import Point, Trial
from .base import BATCH, Proposal, Sampler, derived_seed


def _cma_sampler(start: Point, seed: int) -> BaseSampler:
    """Optuna's CMA-ES, begun at the start where it allows that: most plants crash in mid-range."""
    sampler = optuna.samplers.CmaEsSampler
    if "x0" in inspect.signature(sampler).parameters:  # Optuna 6 removes it
        return sampler(x0=dict(start), sigma0=0.2, seed=seed, popsize=BATCH)
    return sampler(seed=seed, popsize=BATCH)


class FromOptuna(Sampler):
    """One of Optuna's samplers on a study in memory.

    A sampler's random state is not stored, so a restart would repeat earlier points. A named one is
    therefore seeded anew for every batch, and an object is asked for all stored trials again.
    """

    def __init__(
        self,
        choice: str | BaseSampler,
        parameters: Sequence[Parameter],
        first: Trial,
        seed: int,
        pareto: bool,
    ) -> None:
        self._choice = choice
        self._parameters = parameters
        self._space = distributions(parameters)
        self._start = first.point
        self._seed = seed
        self._pareto = pareto
        self._study = optuna.create_study(directions=["minimize"] * len(first.values(pareto)))
        vars(self._study)["stop"] = lambda: None  # a grid that runs out calls it; `trials` decides
        self._asked: list[optuna.Trial] = []
        self._add(first)

    def _values(self, trial: Trial) -> list[float]:
        """The logarithms of its values, since penalties would swamp a sampler that models them."""
        return [math.log(max(value, math.ulp(0))) for value in trial.values(self._pareto)]

    def _add(self, trial: Trial) -> None:
        finished = optuna.trial.create_trial(
            params=trial.point, distributions=dict(self._space), values=self._values(trial)
        )
        self._study.add_trial(finished)

    def _sampler(self, seed: int) -> BaseSampler:
        if isinstance(self._choice, BaseSampler):
            return self._choice
        if self._choice == "random":
            return optuna.samplers.RandomSampler(seed)
        with warnings.catch_warnings(action="ignore"):  # of experimental and deprecated arguments
            if self._choice == "tpe":
                return optuna.samplers.TPESampler(seed=seed, multivariate=True)
            return _cma_sampler(self._start, seed)

    def propose(self, batch: int) -> Proposal:
        self._study.sampler = self._sampler(derived_seed(self._seed, batch))
        try:
            self._asked = [self._study.ask(dict(self._space)) for _ in range(BATCH)]
        except Exception as error:
            raise named_error(f"the sampler {type(self._study.sampler).__name__}", error) from error
        return Proposal([self._point(asked) for asked in self._asked])

    def _point(self, asked: optuna.Trial) -> Point:
        return {p.name: p.rounded(asked.params[p.name]) for p in self._parameters}

    def learn(self, trials: Sequence[Trial]) -> None:
        for asked, trial in zip(self._asked, trials, strict=True):
            if self._point(asked) == trial.point:
                self._study.tell(asked, self._values(trial))
            else:  # a stored trial of a sampler without a seed
                self._study.tell(asked, state=optuna.trial.TrialState.FAIL)
                self._add(trial)

    def restore(self, batch: int, trials: Sequence[Trial]) -> None:
        if self._choice in ("tpe", "random"):  # CMA-ES keeps its state in the trials that it made
            for trial in trials:
                self._add(trial)
        else:
            super().restore(batch, trials)
