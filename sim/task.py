"""What every task offers to the envs, the tuner and the plots, whatever its plant."""

import json
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..controllers.law import CONTROLLERS
from ..controllers.parameters import Parameter
from ..errors import GaingymWarning
from ..kernels.records import Array, Records, dtype_of, word_of
from ..plants.drawing import Drawing
from .cost import FAILURE
from .gains import Gains, base_pid
from .scenario import REFERENCE_SEEDS, Choice, Key, Scenario, Setting, check_settings, draw

Trace = dict[str, NDArray[Any]]
_SCENARIOS_KEPT = 256


class Divisors(NamedTuple):
    """Base PID's means over the task's reference scenarios. Totals are sums over ticks."""

    errors: Array
    activity: Array
    scored_ticks: float
    ticks: float


class Signal(NamedTuple):
    """Something to plot against a trace's `t`."""

    name: str
    unit: str
    values: Array
    desired: Array | None = None

    @property
    def error(self) -> Array:
        return self.values - (0.0 if self.desired is None else self.desired)


@dataclass(frozen=True)
class Recipe:
    """How a task was made, so that a run can make it again."""

    base: str = ""  # a task's name, or module:task
    source: str = ""  # what the user named: that, or a task file
    files: Mapping[str, str] = field(default_factory=dict)  # airframe, mission and autopilot
    scenario: Mapping[str, Any] = field(default_factory=dict)  # from a task file
    overrides: Mapping[str, Any] = field(default_factory=dict)


# Shared between tasks that differ only in overridden scenario keys.
_divisors: dict[str, Divisors] = {}


@dataclass(frozen=True, kw_only=True, eq=False)
class Task(ABC):
    """A plant, its reference or mission, base PID gains, a scenario distribution and a cost.

    An episode is one record of `layout`, with a `Score` in its field `score`. Batches of them
    travel as rows of float64 words, which NumPy copies fastest.
    """

    name: str
    summary: str
    scenario: Mapping[str, Setting]
    reference_scenario: Mapping[str, Setting]  # sets the divisors
    activity_weight: float = 0.1
    recipe: Recipe = Recipe()

    layout: ClassVar[type]
    keys: ClassVar[Mapping[str, Key]]
    change_time_key: ClassVar[str]  # when the mass or payload changes
    trials: ClassVar[int]  # of a default search
    agent_steps: ClassVar[int]  # of a default training run with PPO
    agent_parameters: ClassVar[tuple[str, ...]]  # what an agent sets, unless told otherwise
    agent_slowness: ClassVar[int]  # its action period, in units of an env's

    @property
    @abstractmethod
    def dt(self) -> float:
        """Seconds per control tick."""

    @property
    @abstractmethod
    def action_period(self) -> float:
        """An env's default seconds per action."""

    @property
    @abstractmethod
    def loops(self) -> Mapping[str, str]:
        """The unit of each scored error, by name."""

    @property
    @abstractmethod
    def actuators(self) -> Mapping[str, str]:
        """The unit of each command, by name."""

    @property
    @abstractmethod
    def floors(self) -> tuple[Array, Array]:
        """The least divisors: each loop's mean error, and each actuator's movement per second."""

    @property
    @abstractmethod
    def observation_names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def controller_fields(self) -> tuple[str, ...]:
        """The fields that say which controller runs."""

    @abstractmethod
    def declare_parameters(self) -> list[Parameter]:
        """In the order in which their loops are best searched."""

    @abstractmethod
    def set_up(self, episode: Records, scenario: Scenario) -> None:
        """Fill one zeroed record with the start of an episode, gains and cost weights apart."""

    @abstractmethod
    def advance(self, episodes: Records, ticks: int) -> None:
        """Run the compiled closed loop for `ticks`, or to the end of each episode."""

    @abstractmethod
    def advance_traced(self, episode: Records, ticks: int) -> Trace:
        """The same for one episode, with what happened."""

    @abstractmethod
    def observe(self, episodes: Records, out: NDArray[np.float32]) -> None: ...

    @abstractmethod
    def hidden(self, episodes: Records) -> dict[str, Array]:
        """Views of what the vehicle cannot measure, for an env's `info`."""

    @abstractmethod
    def tracking(self, trace: Trace) -> list[Signal]: ...

    @abstractmethod
    def errors(self, trace: Trace) -> list[Signal]:
        """The scored ones."""

    @abstractmethod
    def commands(self, trace: Trace) -> list[Signal]: ...

    @abstractmethod
    def drawing(self, trace: Trace) -> Drawing:
        """The plant at the end of a trace."""

    @abstractmethod
    def describe_plant(self) -> dict[str, Any]:
        """All that sets this task's dynamics, as JSON, so that a changed task is noticed."""

    @property
    def presets(self) -> Mapping[str, Mapping[str, float]]:
        return {"default": {}}

    @property
    def families(self) -> Mapping[str, tuple[str, ...]]:
        """Bare names that stand for one gain per axis."""
        return {}

    @property
    def users_modules(self) -> set[str]:
        """The modules of a user's that hold this task's functions."""
        return set()

    @cached_property
    def parameters(self) -> Mapping[str, Parameter]:
        return {parameter.name: parameter for parameter in self.declare_parameters()}

    @cached_property
    def words(self) -> Mapping[str, list[int]]:
        """Where each gain goes in an episode's row."""
        return {
            name: [word_of(self.layout, path) for path in parameter.fields]
            for name, parameter in self.parameters.items()
        }

    def with_scenario(self, overrides: Mapping[str, Any], *, as_new_task: bool = False) -> Self:
        """With some scenario keys changed.

        The divisors stay, so that costs remain comparable, unless this makes a new task.
        `duration` always counts, since it sets how much is scored.
        """
        if not overrides:
            return self
        checked = check_settings(self.keys, overrides)
        counted = {key: value for key, value in checked.items() if key == "duration" or as_new_task}
        # A key on which the reference differs on purpose, like the paper's constant mass, stays.
        counted = {
            k: v for k, v in counted.items() if self.reference_scenario[k] == self.scenario[k]
        }
        part = "scenario" if as_new_task else "overrides"
        noted: dict[str, Any] = {part: {**getattr(self.recipe, part), **checked}}
        return replace(
            self,
            scenario={**self.scenario, **checked},
            reference_scenario={**self.reference_scenario, **counted},
            recipe=replace(self.recipe, **noted),
        )

    def describe(self) -> dict[str, Any]:
        described = {
            **self.describe_plant(),
            "scenario": self.scenario,
            "reference_scenario": self.reference_scenario,
            "activity_weight": self.activity_weight,
        }
        plain: dict[str, Any] = json.loads(json.dumps(described, default=_as_json))
        return plain

    def draw(self, seed: int) -> Scenario:
        return draw(self.keys, self.scenario, seed)

    def records(self, rows: Array) -> Records:
        return rows.view(dtype_of(self.layout))[:, 0]

    def set_gains(self, rows: Array, gains: Gains) -> None:
        words: list[int] = []
        values: list[float] = []
        for name, places in self.words.items():
            value = gains[name]
            words += places
            values += value if isinstance(value, tuple) else [value] * len(places)
        rows[:, words] = values
        rows.view(np.int64)[:, self._controller_words] = CONTROLLERS.index(gains.controller)

    @cached_property
    def _controller_words(self) -> list[int]:
        return [word_of(self.layout, path) for path in self.controller_fields]

    def _start(self, scenario: Scenario, divisors: Divisors | None) -> Array:
        episode = np.zeros(1, dtype_of(self.layout))
        self.set_up(episode, scenario)
        score = episode["score"]
        score["memory"] = self.dt / self.action_period
        score["usual_ticks"] = divisors.ticks if divisors else score["last_tick"]
        if divisors:
            for part, totals, weight in (
                ("errors", divisors.errors, 1.0),
                ("activity", divisors.activity, self.activity_weight),
            ):
                channels = score[part][0, : len(totals)]
                channels["weight"] = weight / (len(totals) * totals)
                channels["typical"] = totals / divisors.scored_ticks
        return episode.view(np.float64)

    @cached_property
    def _starts(self) -> dict[int, Array]:
        return {}

    def start(self, seed: int) -> Array:
        """The row of a new episode, without gains.

        Searches ask for the same few again and again.
        """
        row = self._starts.get(seed)
        if row is None:
            if len(self._starts) >= _SCENARIOS_KEPT:
                self._starts.clear()
            row = self._starts[seed] = self._start(self.draw(seed), self.divisors)
            row.flags.writeable = False
        return row

    @cached_property
    def divisors(self) -> Divisors:
        key = json.dumps({**self.describe(), "scenario": None})
        if key not in _divisors:
            _divisors[key] = self._measure_divisors()
        return _divisors[key]

    def _measure_divisors(self) -> Divisors:
        scenarios = (draw(self.keys, self.reference_scenario, seed) for seed in REFERENCE_SEEDS)
        rows = np.array([self._start(scenario, None) for scenario in scenarios])
        self.set_gains(rows, base_pid(self))
        episodes = self.records(rows)
        self.advance(episodes, int(episodes["score"]["last_tick"].max()))
        scores = episodes["score"]
        failed = scores["cost"] >= FAILURE
        if failed.any():
            warnings.warn(
                f"the base PID of {self.name} fails {failed.sum()} of its {len(rows)} reference "
                "scenarios, so it is a poor yardstick. Check its gains and the scenario ranges",
                GaingymWarning,
                stacklevel=2,
            )
        scores = scores if failed.all() else scores[~failed]
        scored = max(float(scores["scored_ticks"].mean()), 1.0)
        error_floor, activity_floor = self.floors

        def mean_total(part: str, floor: Array) -> Array:
            means = scores[part]["total"][:, : len(floor)].mean(axis=0)
            return np.asarray(np.maximum(np.nan_to_num(means, posinf=0.0), floor * scored))

        ticks = scores["last_tick" if failed.all() else "tick"].mean()
        return Divisors(
            mean_total("errors", error_floor),
            mean_total("activity", activity_floor * self.dt),
            scored,
            float(ticks),
        )

    def __getstate__(self) -> dict[str, Any]:
        """Without the caches, but with the divisors: every worker must use the same ones."""
        state = {member.name: getattr(self, member.name) for member in fields(self)}
        return {**state, "divisors": self.divisors}


def _as_json(value: Any) -> Any:
    return {"one of": value.values} if isinstance(value, Choice) else value.tolist()
