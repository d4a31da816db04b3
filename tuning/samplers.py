"""Samplers propose trials in batches. Given the same results, each proposes the same again."""

import inspect
import itertools
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import optuna
from cmaes import CMA

from ..controllers.parameters import Parameter
from ..envs.search_space import distributions
from ..records import Array
from .scoring import Marks

Point = dict[str, float]
BATCH = 8
SAMPLERS = ("loopwise", "tpe", "cmaes", "random")
_FIRST_STEP = 0.2  # of each parameter's range
# Weights of actuator movement, for a two-objective search. Each finds its own part of the front.
_TRADE_OFFS = (0.1, 0.02, 0.5, 2.0)


class Trial(NamedTuple):
    point: Point
    marks: Marks

    def values(self, pareto: bool) -> list[float]:
        return [self.marks.tracking, self.marks.movement] if pareto else [self.marks.cost]


def frozen(trial: Trial, space: dict[str, optuna.distributions.FloatDistribution], pareto: bool, **notes: float) -> optuna.trial.FrozenTrial:
    return optuna.trial.create_trial(params=trial.point, distributions=dict(space), values=trial.values(pareto), user_attrs={**trial.marks._asdict(), **notes})


class Sampler(ABC):
    """Batch 0 is the starting point alone, and every later one holds BATCH trials."""

    def __init__(self, parameters: Sequence[Parameter], first: Trial, seed: int, pareto: bool) -> None:
        self.parameters, self.seed, self.pareto = parameters, seed, pareto

    def seed_for(self, *keys: int) -> int:
        return int(np.random.SeedSequence([self.seed, *keys]).generate_state(1)[0])

    @abstractmethod
    def propose(self, batch: int) -> list[Point]: ...

    @abstractmethod
    def learn(self, trials: Sequence[Trial]) -> None:
        """The results of the last proposal."""

    def restore(self, batch: int, trials: Sequence[Trial]) -> None:
        """Catch up with a stored batch."""
        self.propose(batch)
        self.learn(trials)


@dataclass
class _Lane:
    """One loop's CMA-ES, for one weight of actuator movement (None: the task's own cost)."""

    parameters: list[Parameter]
    weight: float | None
    optimiser: CMA | None = None

    def value(self, trial: Trial) -> float:
        marks = trial.marks
        return marks.cost if self.weight is None else marks.tracking + self.weight * marks.movement

    def unit(self, point: Point) -> Array:
        """CMA-ES needs two dimensions, so a lone parameter gets an idle partner."""
        place = [parameter.to_unit(point[parameter.name]) for parameter in self.parameters]
        return np.clip(place + [0.5] * (2 - len(place)), 0, 1)


class Loopwise(Sampler):
    """CMA-ES on one loop's parameters at a time, with the others held at the best so far.

    The loops take turns, and each keeps its own CMA-ES between turns. The schedule does not depend
    on the budget, so a longer search continues a shorter one.
    """

    GENERATIONS_PER_TURN = 1

    def __init__(self, parameters: Sequence[Parameter], first: Trial, seed: int, pareto: bool) -> None:
        super().__init__(parameters, first, seed, pareto)
        loops = [list(members) for _, members in itertools.groupby(parameters, lambda p: (p.group, p.loop))]
        weights = _TRADE_OFFS if pareto else (None,)
        self._lanes = [_Lane(loop, weight) for loop in loops for weight in weights]
        self._best: dict[float | None, tuple[float, Point]] = {lane.weight: (lane.value(first), first.point) for lane in self._lanes}
        self._lane = self._lanes[0]
        self._asked: list[Array] = []

    def propose(self, batch: int) -> list[Point]:
        self._lane = lane = self._lanes[(batch - 1) // self.GENERATIONS_PER_TURN % len(self._lanes)]
        context = self._best[lane.weight][1]
        if lane.optimiser is None or lane.optimiser.should_stop():
            mean = lane.unit(context)
            bounds = np.tile([0.0, 1.0], (len(mean), 1))
            lane.optimiser = CMA(mean, _FIRST_STEP, bounds, seed=self.seed_for(batch), population_size=BATCH)
        self._asked = [lane.optimiser.ask() for _ in range(BATCH)]
        return [context | {p.name: p.from_unit(x) for p, x in zip(lane.parameters, asked.tolist(), strict=False)} for asked in self._asked]

    def learn(self, trials: Sequence[Trial]) -> None:
        assert self._lane.optimiser is not None
        self._lane.optimiser.tell([(asked, self._lane.value(trial)) for asked, trial in zip(self._asked, trials, strict=True)])
        for lane, trial in itertools.product(self._lanes[: len(self._best)], trials):
            if lane.value(trial) < self._best[lane.weight][0]:
                self._best[lane.weight] = (lane.value(trial), trial.point)


class FromOptuna(Sampler):
    """One of Optuna's samplers on a study in memory. It is seeded anew for every batch, since a
    sampler's random state is not stored, and a restart would otherwise repeat earlier points."""

    def __init__(self, name: str, parameters: Sequence[Parameter], first: Trial, seed: int, pareto: bool) -> None:
        super().__init__(parameters, first, seed, pareto)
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
            start = {"x0": dict(self._start), "sigma0": _FIRST_STEP} if "x0" in _CMA_ARGUMENTS else {}
            return optuna.samplers.CmaEsSampler(seed=seed, popsize=BATCH, **start)  # type: ignore[arg-type]

    def propose(self, batch: int) -> list[Point]:
        self._study.sampler = self._sampler(self.seed_for(batch))
        self._asked = [self._study.ask(dict(self._space)) for _ in range(BATCH)]
        return [{p.name: p.rounded(trial.params[p.name]) for p in self.parameters} for trial in self._asked]

    def learn(self, trials: Sequence[Trial]) -> None:
        for asked, trial in zip(self._asked, trials, strict=True):
            self._study.tell(asked, trial.values(self.pareto))

    def restore(self, batch: int, trials: Sequence[Trial]) -> None:
        if self._name == "cmaes":  # its state lives in the trials that it was asked for
            super().restore(batch, trials)
        else:
            self._study.add_trials([frozen(trial, self._space, self.pareto) for trial in trials])


_CMA_ARGUMENTS = inspect.signature(optuna.samplers.CmaEsSampler).parameters


def make_sampler(name: str, parameters: Sequence[Parameter], first: Trial, seed: int, pareto: bool) -> Sampler:
    if name == "loopwise":
        return Loopwise(parameters, first, seed, pareto)
    return FromOptuna(name, parameters, first, seed, pareto)
