"""What proposes the trials of a search."""

from collections.abc import Sequence

from ....controllers.parameters import Parameter
from .base import Sampler, Trial
from .from_optuna import FromOptuna
from .loopwise import Loopwise

SAMPLERS = ("loopwise", "tpe", "cmaes", "random")


def make_sampler(
    name: str, parameters: Sequence[Parameter], first: Trial, seed: int, pareto: bool
) -> Sampler:
    if name == "loopwise":
        return Loopwise(parameters, first, seed, pareto)
    return FromOptuna(name, parameters, first, seed, pareto)
