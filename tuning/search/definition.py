"""What a search is, and what makes two searches the same study."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from optuna.samplers import BaseSampler

from ...analysis.checks import FAULTS
from ...analysis.stress import NO_STRESS, Margins
from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...errors import GaingymError, one_of, whole_number
from ...sim.scenario import MAX_SCENARIOS, seeds_for_test, seeds_for_training, seeds_for_validation
from ...sim.task import Task
from ..stored.folder import space_identity
from .samplers import SAMPLERS
from .samplers.base import Point
from .samplers.from_optuna import describe_sampler
from .scoring import RISKS

MAX_TRIALS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Search:
    """What is searched, and how. Two searches that agree on `identity` are the same study."""

    task: Task
    start: Gains
    parameters: Sequence[Parameter]
    sampler: str | BaseSampler
    seed: int
    scenarios: int
    validation_scenarios: int
    test_scenarios: int
    risk: str
    pareto: bool
    margins: Margins | None  # None in a run of release 0.1.0, which had no checks either
    racing: bool

    def __post_init__(self) -> None:
        if not isinstance(self.sampler, BaseSampler):
            one_of("sampler", self.sampler, SAMPLERS)
        one_of("risk", self.risk, RISKS)
        whole_number("seed", self.seed, 0, 2**32 - 1)
        for name in ("scenarios", "validation_scenarios", "test_scenarios"):
            whole_number(name, getattr(self, name), 1, MAX_SCENARIOS)
        if self.pareto and self.sampler == "cmaes":
            raise GaingymError(
                "Optuna's CMA-ES takes one objective; with pareto, use the loopwise, tpe or "
                "random sampler"
            )

    @property
    def identity(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("seed", "scenarios", "risk", "pareto")}
        own |= {"sampler": describe_sampler(self.sampler), **self.start.law.identity}
        if self.margins:
            own |= {"margins": self.margins._asdict(), "racing": self.racing}
        return {"command": "tune", **own, **space_identity(self.task, self.start, self.parameters)}

    def as_first_released(self) -> Self:
        return replace(self, margins=None, racing=False)

    @property
    def wanted_margins(self) -> Margins:
        return self.margins or NO_STRESS

    @property
    def moves_pid(self) -> bool:
        return any(parameter.group == "pid" for parameter in self.parameters)

    def mendable(self, passed: Collection[str]) -> set[str]:
        """Of the checks that the start fails. An add-on alone seldom calms a PID that rings."""
        return (
            set(FAULTS.keys() - passed) if self.moves_pid and self.wanted_margins.asked() else set()
        )

    @property
    def races(self) -> bool:
        """The paired test is of one mean."""
        return self.racing and self.risk == "mean" and not self.pareto

    @property
    def seeds(self) -> Mapping[str, range]:
        return {
            "training": seeds_for_training(self.seed, self.scenarios),
            "validation": seeds_for_validation(self.validation_scenarios),
            "test": seeds_for_test(self.test_scenarios),
        }

    @property
    def first_point(self) -> Point:
        return {p.name: float(np.atleast_1d(self.start[p.name])[0]) for p in self.parameters}
