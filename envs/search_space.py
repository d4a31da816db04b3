"""Parameters as Optuna distributions."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..controllers.parameters import Parameter

if TYPE_CHECKING:
    from optuna.distributions import FloatDistribution


def distributions(parameters: Iterable[Parameter]) -> "dict[str, FloatDistribution]":
    from optuna.distributions import FloatDistribution  # an env needs no Optuna until asked

    return {p.name: FloatDistribution(p.low, p.high, log=p.log) for p in parameters}
