"""The default sampler: CMA-ES over the gains, after a survey of the add-on's terms.

Nothing depends on the budget, so a longer search continues a shorter one.
"""

import itertools
from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....controllers.laws.base import TermRanges
from ....controllers.parameters import Parameter
from ....kernels.records import Array
from ..scoring import Point, Trial
from .base import BATCH, Proposal, Sampler, derived_seed
from .cma import CMA
from .pivots import at_default_exponents, pivoted, unpivoted

_FIRST_STEP = {"pid": 0.14, "adaptive": 0.1}  # of each parameter's range
_KINSHIP = 0.5  # the correlation, at first, of one PID gain's steps in different loops
_OVERHANG = 0.1  # CMA-ES may sample beyond the box, to be clipped, or it would shun the bounds
_BATCHES_IN_A_STAGE = 36
_WORTHWHILE = 0.005  # the share of the cost that a term must save


class _Outcome(NamedTuple):
    """What the points of a proposal scored."""

    costs: Array
    values: Array  # with the penalties


_Stage = Generator[Proposal, _Outcome, Point]  # it returns the point to go on from


def movement_weights(pareto: bool) -> Sequence[float | None]:
    """The weights of actuator movement that a search tries. None is the task's own."""
    return (0.1, 0.02, 0.5, 2.0) if pareto else (None,)


def _optimiser(gains: Sequence[Parameter], mean: Array, seed: int) -> Any:
    """A new CMA-ES around `mean`, whose first steps move a PID gain in all loops together."""
    steps = np.array([_FIRST_STEP[gain.group] for gain in gains])
    akin = np.array([[a.symbol == b.symbol and a.group == "pid" for a in gains] for b in gains])
    correlations = np.maximum(_KINSHIP * akin, np.eye(len(gains)))
    return CMA(
        mean=mean.clip(0, 1),
        sigma=1.0,
        bounds=np.tile([-_OVERHANG, 1 + _OVERHANG], (len(gains), 1)),
        n_max_resampling=1,
        seed=seed,
        population_size=BATCH,
        cov=correlations * np.outer(steps, steps),
    )


def _evolve(
    parameters: Sequence[Parameter], centre: Point, seed: int, batches: Iterable[int]
) -> _Stage:
    """Run CMA-ES in the unit box. It needs two dimensions, so a lone gain gets an idle partner."""

    def point(place: Array) -> Point:
        shares = zip(parameters, place.tolist(), strict=False)
        return centre | {gain.name: gain.from_unit(share) for gain, share in shares}

    gains = list(parameters)
    if len(gains) == 1:
        gains *= 2
    mean = np.array([gain.to_unit(centre[gain.name]) for gain in gains])
    optimiser = _optimiser(gains, mean, seed)
    for _ in batches:
        if optimiser.should_stop():
            optimiser = _optimiser(gains, optimiser.mean, seed)
        places = [optimiser.ask() for _ in range(BATCH)]
        outcome = yield Proposal([point(place) for place in places])
        optimiser.tell(list(zip(places, outcome.values, strict=True)))
    return point(optimiser.mean)


def _along(sweep: TermRanges, gains: Mapping[str, Parameter], count: int) -> list[Point]:
    """Evenly spaced settings of a sweep's gains. `gains` holds one loop's, by symbol."""
    shares = {symbol: np.linspace(*sweep[symbol], count) for symbol in sweep if symbol in gains}
    return [
        {gains[symbol].name: gains[symbol].from_unit(each[i]) for symbol, each in shares.items()}
        for i in range(count)
    ]


def _survey(loop: Sequence[Parameter], sweeps: Sequence[TermRanges], centre: Point) -> _Stage:
    """Fly a batch for each of a loop's terms, across its range. What helps is kept.

    At its default gains an add-on does almost nothing, so CMA-ES would see no slope there.
    """
    gains = {gain.symbol: gain for gain in loop}
    terms: dict[str, list[TermRanges]] = {}  # by the gain that sets the term's strength
    for sweep in sweeps:
        strength, *_ = sweep
        terms.setdefault(strength, []).append(sweep)
    for term in (terms[symbol] for symbol in terms if symbol in gains):
        points = [centre]
        for sweep, trials in zip(term, np.array_split(range(BATCH - 1), len(term)), strict=True):
            points += [centre | setting for setting in _along(sweep, gains, len(trials))]
        outcome = yield Proposal(points, parents=1, role="survey")
        if outcome.values.min() < (1 - _WORTHWHILE) * outcome.costs[0]:
            centre = points[int(outcome.values.argmin())]
    return centre


def _stages(
    parameters: Sequence[Parameter], sweeps: Sequence[TermRanges], centre: Point, seed: int
) -> _Stage:
    """The whole search: PID first, then the add-on's terms that help, and then everything."""
    seeds = (derived_seed(seed, number) for number in itertools.count())
    pid = [gain for gain in parameters if gain.group == "pid"]
    add_on = [gain for gain in parameters if gain.group != "pid"]
    if pid and add_on:
        centre = yield from _evolve(pid, centre, next(seeds), range(_BATCHES_IN_A_STAGE))
    found: Point = {}
    for _, loop in itertools.groupby(add_on, lambda gain: gain.loop):
        best = yield from _survey(list(loop), sweeps, centre)
        found |= {name: value for name, value in best.items() if value != centre[name]}
    helpful = [gain for gain in add_on if gain.name in found]
    if helpful:
        centre = yield from _evolve(
            helpful, centre | found, next(seeds), range(_BATCHES_IN_A_STAGE)
        )
    return (yield from _evolve(parameters, centre, next(seeds), itertools.count()))


class Evolution(Sampler):
    """The default sampler. With `pareto`, searches with several weights of movement take turns."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        start: Point,
        seed: int,
        pareto: bool,
        sweeps: Sequence[TermRanges],
    ) -> None:
        self._weights = movement_weights(pareto)
        self._parameters = parameters
        stepped = at_default_exponents(parameters)
        centre = unpivoted(start, parameters)
        self._searches = [
            _stages(stepped, sweeps, centre, derived_seed(seed, turn))
            for turn in range(len(self._weights))
        ]
        self._proposals = [next(search) for search in self._searches]
        self._turn = 0

    def propose(self, batch: int) -> Proposal:
        self._turn = batch % len(self._searches)
        proposal = self._proposals[self._turn]
        points = [pivoted(point, self._parameters) for point in proposal.points]
        return proposal._replace(points=points)

    def learn(self, trials: Sequence[Trial]) -> None:
        weight = self._weights[self._turn]
        values = np.array([trial.scores.weighted_value(weight) for trial in trials])
        costs = values - [trial.scores.penalty for trial in trials]
        self._proposals[self._turn] = self._searches[self._turn].send(_Outcome(costs, values))
