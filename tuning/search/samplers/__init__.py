"""What proposes the trials of a search."""

from collections.abc import Sequence

from optuna.samplers import BaseSampler

from ....controllers.laws.base import TermRanges
from ....controllers.parameters import Parameter
from ..scoring import Trial
from .base import Sampler
from .evolution import Evolution
from .from_optuna import FromOptuna

SAMPLERS = ("default", "tpe", "cmaes", "random")


def make_sampler(
    choice: str | BaseSampler,
    parameters: Sequence[Parameter],
    first: Trial,
    seed: int,
    pareto: bool,
    sweeps: Sequence[TermRanges] = (),
) -> Sampler:
    """The sampler that `choice` names or wraps, starting at the trial `first`."""
    if choice == "default":
        return Evolution(parameters, first.point, seed, pareto, sweeps)
    return FromOptuna(choice, parameters, first, seed, pareto)
