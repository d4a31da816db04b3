"""What a search is, and what makes two searches the same study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.samplers import BaseSampler

from ...analysis.soundness import Margins, Standard
from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...errors import GaingymError, one_of, whole_number
from ...sim.scenario import MAX_SCENARIOS, seeds_for_test, seeds_for_training, seeds_for_validation
from ...sim.task import Task
from ..stored.folder import space_identity, standard_identity
from .samplers import SAMPLERS
from .samplers.identity import describe_sampler
from .scoring import RISKS, Point

MAX_TRIALS = 1_000_000


def usual_scenarios(parameters: Sequence[Parameter], risk: str) -> int:
    """How many scenarios a batch flies. A tail needs more, as does an add-on's small effect."""
    if risk != "mean":
        return 8
    if all(parameter.group == "pid" for parameter in parameters):
        return 2
    return 4


@dataclass(frozen=True, kw_only=True)
class Search:
    """What is searched, and how. Two searches that agree on `identity` are the same study."""

    task: Task
    start: Gains
    parameters: Sequence[Parameter]
    sampler: str | BaseSampler
    seed: int
    scenarios: int  # fresh ones for each batch
    validation_scenarios: int
    test_scenarios: int
    risk: str
    pareto: bool
    standard: Standard
    racing: bool
    untuned: Gains | None = None  # the base PID that a tuned baseline has replaced
    stored_as: Mapping[str, Any] | None = None  # its identity, if an earlier release began it

    def __post_init__(self) -> None:
        if not isinstance(self.sampler, BaseSampler):
            one_of("sampler", self.sampler, SAMPLERS)
        one_of("risk", self.risk, RISKS)
        whole_number("seed", self.seed, 0, 2**32 - 1)
        for name in ("scenarios", "validation_scenarios", "test_scenarios"):
            whole_number(name, getattr(self, name), 1, MAX_SCENARIOS)
        if self.pareto and self.sampler == "cmaes":
            raise GaingymError(
                "Optuna's CMA-ES takes one objective; with pareto, use the default, tpe or "
                "random sampler"
            )

    @property
    def identity(self) -> Mapping[str, Any]:
        settings = ("seed", "scenarios", "risk", "pareto", "racing")
        return self.stored_as or {
            "command": "tune",
            **{name: getattr(self, name) for name in settings},
            "sampler": describe_sampler(self.sampler),
            **self.start.law.identity,
            **standard_identity(self.standard),
            **space_identity(self.task, self.start, self.parameters),
        }

    @property
    def margins(self) -> Margins:
        return self.standard.margins

    wanted_margins = margins  # an older name

    @property
    def seeds(self) -> Mapping[str, range]:
        return {
            "training": seeds_for_training(self.seed, MAX_SCENARIOS),
            "validation": seeds_for_validation(self.validation_scenarios),
            "test": seeds_for_test(self.test_scenarios),
        }

    @property
    def first_point(self) -> Point:
        return self.point_of(self.start)

    def point_of(self, gains: Gains) -> Point:
        """The point of the search space at which these gains lie."""
        return {p.name: float(np.atleast_1d(gains[p.name])[0]) for p in self.parameters}
