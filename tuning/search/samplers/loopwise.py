"""The default sampler: CMA-ES on one loop's parameters at a time.

Each loop has a lane, whose centre is its current guess. A turn varies one lane and holds the others
at their centres. That works better than holding them at the best trial, which is often just lucky.
Lanes that have been paying get more turns. Nothing depends on the budget, so a longer search
continues a shorter one.

The add-on's defaults lie on a plateau next to PID, where CMA-ES sees no slope. So its lanes first
sweep the strength of the law's terms, and scout with long jumps now and then.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from cmaes import CMA

from ....controllers.laws.base import Sweep
from ....controllers.parameters import Parameter
from ....kernels.records import Array
from ..scoring import steady_value
from .base import BATCH, Point, Sampler, Trial

# Weights of actuator movement, for a two-objective search. Each finds its own part of the front.
_TRADE_OFFS = (0.1, 0.02, 0.5, 2.0)
_FIRST_STEP = {"pid": 0.14, "adaptive": 0.14}  # of each parameter's range
_MARGIN = 0.2  # CMA-ES may sample beyond the box, to be clipped, or it would shun the bounds
_POPULATION = BATCH - 1  # one trial flies the centres, to compare the others with
_JUMPS = (0.08, 0.6)  # least and greatest deviation when scouting
_SHARE_MOVED = 0.4
_GENERATIONS_BETWEEN_SCOUTS = 5
_WORTHWHILE = 2e-3  # relative gain of one turn
_PID_ROUNDS_FIRST = 12  # an add-on tuned to poor PID gains would only stand in their way


def _lucky_saving(trial: Trial, control: Trial) -> float:
    """What one scenario saves beyond any other: mostly luck, like a gust that ends a landing."""
    savings = np.sort(np.subtract(control.marks.scenario_costs, trial.marks.scenario_costs))
    if len(savings) < 4 or control.marks.failures:
        return 0.0
    return float(max(savings[-1], 0) - max(savings[-2], 0)) / len(savings)


class _LoopSearch:
    """One loop's search, for one weight of actuator movement (None: the task's own cost).

    It works in the unit box. CMA-ES needs two dimensions, so a lone parameter gets an idle partner.
    """

    def __init__(
        self,
        parameters: list[Parameter],
        weight: float | None,
        start: Point,
        sweeps: Sequence[Sweep],
    ) -> None:
        self.parameters, self.weight, self.group = parameters, weight, parameters[0].group
        self.symbols = [parameter.symbol for parameter in parameters]
        self.start = np.array(
            [p.to_unit(start[p.name]) for p in parameters] + [0.5] * (len(parameters) == 1)
        )
        self.centre, self.values = self.start, {p.name: start[p.name] for p in parameters}
        self.sweeps = [sweep for sweep in sweeps if next(iter(sweep)) in self.symbols]
        self.scouting = False
        self.optimiser: CMA | None = None
        self.last_turn, self.recent_gain = 0, 5 * _WORTHWHILE

    def point(self, place: Array) -> Point:
        return {
            p.name: p.from_unit(x) for p, x in zip(self.parameters, place.tolist(), strict=False)
        }

    def claim(self, batch: int) -> float:
        return (batch - self.last_turn) * math.sqrt(self.recent_gain + _WORTHWHILE / 4)

    def _sweep(self, count: int, generator: np.random.Generator) -> Array:
        places = np.tile(self.start, (count, 1))  # the terms are rivals, so each is tried alone
        for symbol, (low, high) in self.sweeps[0].items():
            if symbol in self.symbols:
                levels = (generator.permutation(count) + generator.random()) / (count - 1)
                places[:, self.symbols.index(symbol)] = low + (high - low) * levels
        return places

    def _scout(self, count: int, generator: np.random.Generator) -> Array:
        shape = (count, len(self.centre))
        moved = generator.random(shape) < _SHARE_MOVED
        moved[np.arange(count), generator.permutation(count) % len(self.parameters)] = True
        jumps = moved * np.geomspace(*_JUMPS, count)[:, None] * generator.standard_normal(shape)
        return np.asarray(1 - np.abs(1 - np.abs(self.centre + jumps) % 2))  # reflected at bounds

    def ask(self, count: int, seed: int) -> Array:
        if self.sweeps or self.scouting:
            return (self._sweep if self.sweeps else self._scout)(count, np.random.default_rng(seed))
        if self.optimiser is None or self.optimiser.should_stop():
            bounds = np.tile([-_MARGIN, 1 + _MARGIN], (len(self.centre), 1))
            self.optimiser = CMA(
                self.centre, _FIRST_STEP[self.group], bounds, seed=seed, population_size=_POPULATION
            )
        return np.array([self.optimiser.ask() for _ in range(count)])

    def _value(self, trial: Trial, control: Trial, guarded: bool) -> float:
        if self.weight is None and guarded and self.group != "pid":
            return steady_value(trial.marks, control.marks)
        if self.weight is None:
            return trial.marks.value + _lucky_saving(trial, control)
        return trial.marks.tracking + self.weight * trial.marks.movement + trial.marks.penalty

    def _move_to(self, place: Array) -> None:
        self.centre = np.clip(place, 0, 1)
        self.values = self.point(self.centre)

    def tell(self, asked: Array, trials: Sequence[Trial], control: Trial, guarded: bool) -> None:
        values = np.array([self._value(trial, control, guarded) for trial in trials])
        safe = np.where([trial.marks.safe for trial in trials], values, np.inf)
        gain = max(1 - safe.min() / max(self._value(control, control, guarded), 1e-12), 0.0)
        self.recent_gain = (self.recent_gain + gain) / 2
        if self.sweeps or self.scouting:
            self.sweeps, self.scouting = self.sweeps[1:], False
            if gain > _WORTHWHILE:
                self._move_to(asked[safe.argmin()])
                self.optimiser = None
        elif self.optimiser:
            kept = np.argsort(values, kind="stable")[:_POPULATION]
            self.optimiser.tell([(asked[i], values[i]) for i in kept])
            # Beside a cliff a mean is worth little, and one with a penalty would hide other loops'.
            if self.group == "pid" and not guarded:
                self._move_to(self.optimiser.mean)
            elif gain > _WORTHWHILE / 2:
                self._move_to(asked[safe.argmin()])
            due = self.optimiser.generation % _GENERATIONS_BETWEEN_SCOUTS == 0
            self.scouting = self.group == "adaptive" and due


class Loopwise(Sampler):
    def __init__(
        self,
        parameters: Sequence[Parameter],
        first: Trial,
        seed: int,
        pareto: bool,
        sweeps: Sequence[Sweep],
        guarded: bool,
    ) -> None:
        super().__init__(parameters, seed, pareto)
        self._guarded = guarded
        loops = [
            list(members)
            for _, members in itertools.groupby(parameters, lambda p: (p.group, p.loop))
        ]
        weights = _TRADE_OFFS if pareto else (None,)
        self._lanes = [
            _LoopSearch(loop, weight, first.point, sweeps) for loop in loops for weight in weights
        ]
        wait = _PID_ROUNDS_FIRST * sum(lane.group == "pid" for lane in self._lanes)
        for lane in self._lanes:
            lane.last_turn = wait if lane.group == "adaptive" else 0
        self._flown = {self._key(first.point): first}
        self._lane, self._centres = self._lanes[0], first.point
        self._asked: Array = np.empty(0)

    def _key(self, point: Point) -> tuple[float, ...]:
        return tuple(point[parameter.name] for parameter in self.parameters)

    @property
    def follows_the_best(self) -> bool:
        return self._guarded and self._lane.group != "pid" and not self.pareto

    def rival(self, leader: Trial) -> Trial | None:
        return self._flown.get(self._key(self._centres))

    def propose(self, batch: int) -> list[Point]:
        """The centres come first, unless they have been flown already."""
        self._lane = lane = max(self._lanes, key=lambda lane: lane.claim(batch))
        lane.last_turn = batch
        alike = (other for other in self._lanes if other.weight == lane.weight)
        self._centres = {name: value for other in alike for name, value in other.values.items()}
        control = [] if self._key(self._centres) in self._flown else [self._centres]
        self._asked = lane.ask(BATCH - len(control), self.seed_for(batch))
        return control + [self._centres | lane.point(place) for place in self._asked]

    def learn(self, trials: Sequence[Trial]) -> None:
        self._flown |= {self._key(trial.point): trial for trial in trials}
        control = self._flown.get(self._key(self._centres), trials[0])
        self._lane.tell(self._asked, trials[-len(self._asked) :], control, self._guarded)
