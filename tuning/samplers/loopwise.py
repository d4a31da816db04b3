"""The default sampler: CMA-ES on one loop's parameters at a time, the others held at their best.

Loops take turns, and those that have been paying get more of them. The add-on's defaults lie on a
plateau next to PID, where CMA-ES sees no slope. So each of its loops first sweeps the strength of
the law's three terms, and scouts with long jumps whenever CMA-ES stalls. Nothing depends on the
budget, so a longer search continues a shorter one.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from cmaes import CMA

from ...controllers.parameters import Parameter
from ...records import Array
from .base import BATCH, FIRST_STEP, Point, Sampler, Trial

# Weights of actuator movement, for a two-objective search. Each finds its own part of the front.
_TRADE_OFFS = (0.1, 0.02, 0.5, 2.0)
# The parameters that switch on each term, and the part of their ranges where they can.
_SWEEPS = (
    {"lambda3": (0.5, 1.0)},
    {"mu": (0.0, 0.8), "beta": (0.0, 0.5)},
    {"sigma": (0.5, 1.0), "v": (0.45, 0.9)},
)
_STEP_AFTER_SWEEPS = 0.12
_JUMPS = (0.08, 0.6)  # least and greatest deviation when scouting, as shares of the range
_SHARE_MOVED = 0.4
_TURNS_BETWEEN_SCOUTS = 3
_WORTHWHILE = 1e-3  # relative gain of one turn
_PID_ROUNDS_FIRST = 8  # an add-on tuned to poor PID gains would only stand in their way


def _windfall(trial: Trial, best: Trial) -> float:
    """What one scenario saves beyond any other. That is mostly luck, such as a gust that ends a
    landing early, and a leader that owes its place to luck would block real progress."""
    savings = np.sort(np.subtract(best.marks.scenario_costs, trial.marks.scenario_costs))
    return (
        float(savings[-1] - max(savings[-2], 0)) / len(savings)
        if len(savings) > 3 and savings[-1] > 0 and not best.marks.failures
        else 0.0
    )


class _Lane:
    """One loop's search, for one weight of actuator movement (None: the task's own cost)."""

    def __init__(self, parameters: list[Parameter], weight: float | None, start: Point) -> None:
        self.parameters, self.weight, self.start = parameters, weight, start
        self.adaptive = parameters[0].group == "adaptive"
        self.symbols = [parameter.symbol for parameter in parameters]
        self.sweeps = [sweep for sweep in _SWEEPS if next(iter(sweep)) in self.symbols]
        self.last_turn, self.recent_gain = 0, 10 * _WORTHWHILE
        self.scouting = False
        self.optimiser: CMA | None = None

    def value(self, trial: Trial, best: Trial) -> float:
        if self.weight is None:
            return trial.marks.cost + _windfall(trial, best)
        return trial.marks.tracking + self.weight * trial.marks.movement

    def claim(self, batch: int) -> float:
        return (batch - self.last_turn) * math.sqrt(self.recent_gain + _WORTHWHILE / 4)

    def _sweep(self, centre: Array, generator: np.random.Generator) -> Array:
        points = np.tile(centre, (BATCH, 1))
        for symbol, (low, high) in self.sweeps[0].items():
            if symbol in self.symbols:
                levels = (generator.permutation(BATCH) + generator.random()) / BATCH
                points[:, self.symbols.index(symbol)] = low + (high - low) * levels
        return points

    def _scout(self, centre: Array, generator: np.random.Generator) -> Array:
        shape = (BATCH, len(centre))
        moved = generator.random(shape) < _SHARE_MOVED
        moved[np.arange(BATCH), generator.permutation(BATCH) % len(self.parameters)] = True
        jumps = moved * np.geomspace(*_JUMPS, BATCH)[:, None] * generator.standard_normal(shape)
        return np.asarray(1 - np.abs(1 - np.abs(centre + jumps) % 2))  # reflected at the bounds

    def ask(self, best: Point, seed: int) -> Array:
        """Points in the unit box. CMA-ES needs two dimensions, so a lone parameter gets a partner."""
        origin = (
            self.start if self.sweeps else best
        )  # the three terms are rivals, so each is tried alone
        centre = np.clip(
            [p.to_unit(origin[p.name]) for p in self.parameters]
            + [0.5] * (len(self.parameters) == 1),
            0,
            1,
        )
        if self.sweeps or self.scouting:
            return (self._sweep if self.sweeps else self._scout)(
                centre, np.random.default_rng(seed)
            )
        if self.optimiser is None or self.optimiser.should_stop():
            step, bounds = (
                _STEP_AFTER_SWEEPS if self.adaptive else FIRST_STEP,
                np.tile([0.0, 1.0], (len(centre), 1)),
            )
            self.optimiser = CMA(centre, step, bounds, seed=seed, population_size=BATCH)
        return np.array([self.optimiser.ask() for _ in range(BATCH)])

    def tell(self, asked: Array, trials: Sequence[Trial], best: Trial) -> None:
        values = [self.value(trial, best) for trial in trials]
        gain = max(1 - min(values) / max(self.value(best, best), 1e-12), 0.0)
        self.recent_gain = (self.recent_gain + gain) / 2
        if self.sweeps:
            self.sweeps = self.sweeps[1:]
        elif self.scouting:
            self.scouting = False
            if gain > _WORTHWHILE:
                self.optimiser = None
        elif self.optimiser:
            self.optimiser.tell(list(zip(asked, values, strict=True)))
            self.scouting = (
                self.adaptive
                and gain <= _WORTHWHILE
                and self.optimiser.generation % _TURNS_BETWEEN_SCOUTS == 0
            )


class Loopwise(Sampler):
    def __init__(
        self, parameters: Sequence[Parameter], first: Trial, seed: int, pareto: bool
    ) -> None:
        super().__init__(parameters, seed, pareto)
        loops = [
            list(members)
            for _, members in itertools.groupby(parameters, lambda p: (p.group, p.loop))
        ]
        self._lanes = [
            _Lane(loop, weight, first.point)
            for loop in loops
            for weight in (_TRADE_OFFS if pareto else (None,))
        ]
        wait = _PID_ROUNDS_FIRST * sum(not lane.adaptive for lane in self._lanes)
        for lane in self._lanes:
            lane.last_turn = wait if lane.adaptive else 0
        self._best = {lane.weight: first for lane in self._lanes}
        self._lane, self._asked = self._lanes[0], np.empty(0)

    def propose(self, batch: int) -> list[Point]:
        self._lane = lane = max(self._lanes, key=lambda lane: lane.claim(batch))
        lane.last_turn, best = batch, self._best[lane.weight].point
        self._asked = lane.ask(best, self.seed_for(batch))
        return [
            best | {p.name: p.from_unit(x) for p, x in zip(lane.parameters, asked, strict=False)}
            for asked in self._asked.tolist()
        ]

    def learn(self, trials: Sequence[Trial]) -> None:
        self._lane.tell(self._asked, trials, self._best[self._lane.weight])
        for judge in self._lanes[: len(self._best)]:  # one of each weight
            best = self._best[judge.weight]
            field = [best, *trials]
            self._best[judge.weight] = field[
                int(np.argmin([judge.value(trial, best) for trial in field]))
            ]
