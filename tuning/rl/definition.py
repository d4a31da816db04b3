"""What a training is, and what makes two trainings the same run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...analysis.soundness import Margins, Standard
from ...controllers.gains import Gains
from ...controllers.parameters import Parameter
from ...errors import Interval, whole_number
from ...sim.scenario import MAX_SCENARIOS, seeds_for_test, seeds_for_training, seeds_for_validation
from ...sim.task import Task
from ..stored.folder import space_identity, standard_identity
from .settings import ALGORITHMS

_GEARING_SCENARIOS = 5


@dataclass(frozen=True, kw_only=True)
class Training:
    """What is trained, and how. Two trainings that agree on `identity` are the same run."""

    task: Task
    start: Gains
    parameters: Sequence[Parameter]
    algo: str
    action_period: float
    seed: int
    validation_scenarios: int
    test_scenarios: int
    settings: Mapping[str, Any]  # all of settings.py that the algorithm has
    standard: Standard
    stored_as: Mapping[str, Any] | None = None  # its identity, if an earlier release began it

    def __post_init__(self) -> None:
        Interval(self.task.dt, 1e9).check("action_period", self.action_period)
        whole_number("seed", self.seed, 0, 2**32 - 1)
        for name in ("validation_scenarios", "test_scenarios"):
            whole_number(name, getattr(self, name), 1, MAX_SCENARIOS)

    @property
    def default_steps(self) -> int:
        return round(self.task.defaults.agent_steps * ALGORITHMS[self.algo].share_of_steps)

    @property
    def identity(self) -> Mapping[str, Any]:
        return self.stored_as or {
            "command": "train",
            "algo": self.algo,
            "action_period": self.action_period,
            "seed": self.seed,
            "validation_scenarios": self.validation_scenarios,
            "algo_options": dict(self.settings),
            **self.start.law.identity,
            **standard_identity(self.standard),
            **space_identity(self.task, self.start, self.parameters),
        }

    @property
    def margins(self) -> Margins:
        return self.standard.margins

    @property
    def seeds(self) -> dict[str, range]:
        return {
            "gearing": seeds_for_training(self.seed, _GEARING_SCENARIOS),
            "validation": seeds_for_validation(self.validation_scenarios),
            "test": seeds_for_test(self.test_scenarios),
        }
