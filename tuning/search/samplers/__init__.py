"""What proposes the trials of a search."""

from collections.abc import Sequence

from optuna.samplers import BaseSampler

from ....controllers.laws.base import Sweep
from ....controllers.parameters import Parameter
from .base import Sampler, Trial
from .from_optuna import FromOptuna
from .loopwise import Loopwise

SAMPLERS = ("loopwise", "tpe", "cmaes", "random")


def make_sampler(
    choice: str | BaseSampler,
    parameters: Sequence[Parameter],
    first: Trial,
    seed: int,
    pareto: bool,
    sweeps: Sequence[Sweep] = (),
    guarded: bool = False,  # by a penalty, on the mean cost
) -> Sampler:
    if choice == "loopwise":
        return Loopwise(parameters, first, seed, pareto, sweeps, guarded)
    return FromOptuna(choice, parameters, first, seed, pareto)
