"""Optuna's samplers: TPE, CMA-ES and random by name, or any as an object."""

import inspect
import warnings
from collections.abc import Sequence
from typing import Any

import optuna
from optuna.samplers import BaseSampler

from ....controllers.parameters import Parameter
from ....envs.search_space import distributions
from ....kernels.users import named_error
from .base import BATCH, Point, Sampler, Trial, frozen

_FIRST_STEP = 0.2  # of each parameter's range
_CMA_ARGUMENTS = inspect.signature(optuna.samplers.CmaEsSampler).parameters


def describe_sampler(choice: str | BaseSampler) -> Any:
    """An object's class, and those of its arguments that it keeps as plain values."""
    if isinstance(choice, str):
        return choice
    kept = {name.lstrip("_"): value for name, value in vars(choice).items()}
    arguments = inspect.signature(type(choice).__init__).parameters
    plain = {
        name: kept[name] for name in arguments if type(kept.get(name)) in (bool, int, float, str)
    }
    return {"class": type(choice).__qualname__, **plain}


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
        super().__init__(parameters, seed, pareto)
        self._choice, self._space, self._start = choice, distributions(parameters), first.point
        self._study = optuna.create_study(directions=["minimize"] * len(first.values(pareto)))
        self._study.add_trial(frozen(first, self._space, pareto))
        vars(self._study)["stop"] = lambda: None  # a grid that runs out calls it; `trials` decides
        self._asked: list[optuna.Trial] = []

    def _sampler(self, seed: int) -> BaseSampler:
        if isinstance(self._choice, BaseSampler):
            return self._choice
        if self._choice == "random":
            return optuna.samplers.RandomSampler(seed)
        with warnings.catch_warnings(action="ignore"):  # of experimental and deprecated arguments
            if self._choice == "tpe":
                return optuna.samplers.TPESampler(seed=seed, multivariate=True)
            # Without x0 it would start in the middle of the box, where most plants crash.
            start = (
                {"x0": dict(self._start), "sigma0": _FIRST_STEP} if "x0" in _CMA_ARGUMENTS else {}
            )
            return optuna.samplers.CmaEsSampler(seed=seed, popsize=BATCH, **start)  # type: ignore[arg-type]

    def propose(self, batch: int) -> list[Point]:
        self._study.sampler = self._sampler(self.seed_for(batch))
        try:
            self._asked = [self._study.ask(dict(self._space)) for _ in range(BATCH)]
        except Exception as error:
            raise named_error(f"the sampler {type(self._study.sampler).__name__}", error) from error
        return list(map(self._point, self._asked))

    def _point(self, asked: optuna.Trial) -> Point:
        return {p.name: p.rounded(asked.params[p.name]) for p in self.parameters}

    def learn(self, trials: Sequence[Trial]) -> None:
        for asked, trial in zip(self._asked, trials, strict=True):
            if self._point(asked) == trial.point:
                self._study.tell(asked, trial.values(self.pareto))
            else:  # a stored trial of a sampler without a seed
                self._study.tell(asked, state=optuna.trial.TrialState.FAIL)
                self._study.add_trial(frozen(trial, self._space, self.pareto))

    def restore(self, batch: int, trials: Sequence[Trial]) -> None:
        if self._choice in ("tpe", "random"):  # CMA-ES keeps its state in the trials that it made
            self._study.add_trials([frozen(trial, self._space, self.pareto) for trial in trials])
        else:
            super().restore(batch, trials)
