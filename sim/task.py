"""A task, whatever its plant: its gains, scenarios and cost, and the start of each episode."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..controllers.laws.registry import find_law
from ..controllers.parameters import Parameter
from ..errors import GaingymError
from ..kernels.fingerprints import fingerprint, module_of
from ..kernels.records import Array, Records, dtype_of
from . import drive
from .cost import touchdown
from .cost.divisors import Divisors, measure_divisors, set_weights
from .cost.weights import (
    USUAL_WEIGHTS,
    Channels,
    Weights,
    check_weights,
    failure_cost,
    is_activity_weight_alone,
)
from .failures import common_failure
from .gain_table import GainTable, offset_gains
from .keys import COMMON_KEYS
from .released import ReleasedNames
from .scenario import (
    REFERENCE_SEEDS,
    Case,
    Choice,
    Key,
    Scenario,
    ScenarioSetting,
    check_settings,
    draw,
    span,
)

TO_THE_END = 2**62  # ticks
_SCENARIOS_KEPT = 256
_PROLONGATION = 10  # times an episode's usual length
_PLAY = 0.05  # of an actuator's range, each way: smaller movements are no swings
_QUIET_EFFORT = 0.01  # of an actuator's range: the least mean command that divides the effort


@dataclass(frozen=True)
class Recipe:
    """How a task was made, so that a run can make it again."""

    base: str = ""  # a task's name, or module:task
    source: str = ""  # what the user named: that, or a task file
    files: Mapping[str, str] = field(default_factory=dict)  # by the task's `file_keys`
    scenario: Mapping[str, Any] = field(default_factory=dict)  # from a task file
    overrides: Mapping[str, Any] = field(default_factory=dict)
    cost: Weights = field(default_factory=dict)  # if given beside the task's name
    plant: Mapping[str, Any] = field(default_factory=dict)  # a task file's table of that name
    model: str = ""  # a robot's MJCF, which takes the place of `base`


# Shared between tasks that differ only in overridden scenario keys, or in their weights.
_divisors: dict[tuple[str, str, object], Divisors] = {}


@dataclass(frozen=True, kw_only=True, eq=False)
class Task(ReleasedNames):
    """A plant, its reference or mission, base PID gains, a scenario distribution and a cost."""

    name: str
    summary: str
    scenario: Mapping[str, ScenarioSetting]  # a key that is left out takes its neutral value
    reference_scenario: Mapping[str, ScenarioSetting]  # sets the divisors
    weights: Weights = field(default_factory=lambda: USUAL_WEIGHTS)
    cost_function: Callable[[Any], float] | None = None  # of a `Run`, in place of the weights
    required: Mapping[str, float] = field(default_factory=dict)  # a task file's [require]
    recipe: Recipe = Recipe()
    is_v1: bool = False  # its env has the actions of `train`, and the same `info` keys at each step
    # For "pid" and "adaptive" gains, how far a full action moves one, as a share of the way to its
    # search bound; None is all of the way. docs/envs/index.md has the rule that set them.
    action_reach: Mapping[str, float] | None = None
    pid_is_a_guess: bool = False  # base PID is from a textbook rule, and nobody has tuned it

    def __post_init__(self) -> None:
        neutral = {name: key.neutral for name, key in self.keys.items() if key.neutral is not None}
        for part in ("scenario", "reference_scenario"):
            object.__setattr__(self, part, {**neutral, **getattr(self, part)})
        delay = span(self.scenario["delay"]).high
        if delay > self.longest_delay:
            raise GaingymError(
                f"delay must be at most {self.longest_delay:g} s on {self.name}, got {delay:g}"
            )

    @property
    def users_modules(self) -> set[str]:
        """The modules of a user's that hold this task's functions."""
        return {module_of(self.cost_function)} if self.cost_function else set()

    @property
    def keys(self) -> Mapping[str, Key]:
        common = {name: key for name, key in COMMON_KEYS.items() if name not in self.own_keys}
        return {**self.own_keys, **common}

    @property
    def channels(self) -> Channels:
        landing = touchdown.CHANNELS if self.lands else {}
        return {"errors": self.loops, "activity": self.actuators, "touchdown": landing}

    @property
    def longest_delay(self) -> float:
        return drive.longest_delay(len(self.actuators)) * self.dt

    @property
    def activity_weight(self) -> float:
        return self.weights.get("movement", 0.0)

    @cached_property
    def _gain_tables(self) -> dict[ControlLaw, GainTable]:
        return {}

    def gain_table(self, law: ControlLaw) -> GainTable:
        if law not in self._gain_tables:
            declared = self.declare_parameters(law)
            if law.offsets_actuators:
                declared += offset_gains(self.actuators, *self.limits)
            self._gain_tables[law] = GainTable(
                law, declared, self.layout, self.declare_other_form()
            )
        return self._gain_tables[law]

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The PID gains, and the hyperparameters of the paper's law."""
        return self.gain_table(find_law("boundary-layer")).parameters

    @property
    def base_pid(self) -> Gains:
        return self.gain_table(find_law("pid")).defaults

    def with_scenario(self, overrides: Mapping[str, Any], *, as_new_task: bool = False) -> Self:
        """This task with some scenario keys changed.

        The divisors stay, so that costs remain comparable, unless this makes a new task.
        `duration` always counts, since it sets how much is scored.
        """
        if not overrides:
            return self
        checked = check_settings(self.keys, overrides)
        reference = dict(self.reference_scenario)
        for key, value in checked.items():
            # Like the paper's constant mass, such a key stays as it is in the reference.
            differs_on_purpose = reference[key] != self.scenario[key]
            if (as_new_task or key == "duration") and not differs_on_purpose:
                reference[key] = value
        if as_new_task:
            recipe = replace(self.recipe, scenario={**self.recipe.scenario, **checked})
        else:
            recipe = replace(self.recipe, overrides={**self.recipe.overrides, **checked})
        scenario = {**self.scenario, **checked}
        return replace(self, scenario=scenario, reference_scenario=reference, recipe=recipe)

    @cached_property
    def prolonged(self) -> Self | None:
        """This task with episodes ten times as long, to look for drift. It costs about as much."""
        usual = self.divisors
        longer = self.lasting(_PROLONGATION * usual.ticks * self.dt)
        if longer:
            longer = replace(longer, weights=USUAL_WEIGHTS, cost_function=None)
            totals = {term: _PROLONGATION * values for term, values in usual.totals.items()}
            vars(longer)["divisors"] = Divisors(  # fills the cached property
                totals, _PROLONGATION * usual.scored_ticks, _PROLONGATION * usual.ticks
            )
        return longer

    def with_baseline(self, pid: Mapping[str, Any]) -> Self:
        """This task with these PID gains as its base PID, and so with new divisors."""
        raise GaingymError(
            f"the baseline of {self.name} is its autopilot's own settings. To go on from tuned PID "
            "gains, search with --params pid, and then with --gains RUN"
        )

    def with_cost(self, cost: object) -> Self:
        """This task with another cost: weights for the terms, or a function of a `Run`."""
        if cost is None:
            return self
        if callable(cost):
            return replace(self, cost_function=cost)
        if not isinstance(cost, Mapping):
            raise GaingymError(
                f"cost must map terms to weights, as in {dict(USUAL_WEIGHTS)}, or be a function of "
                f"a Run; got {cost!r}"
            )
        weights = check_weights(cost, self.channels)
        recipe = replace(self.recipe, cost=weights)
        return replace(self, weights=weights, cost_function=None, recipe=recipe)

    def describe_dynamics(self) -> dict[str, Any]:
        """The plant and the scenarios as plain data.

        A key at its neutral value is left out, so that a new key changes no stored run.
        """
        described = self.describe_plant() | {
            "scenario": self._without_neutral(self.scenario),
            "reference_scenario": self._without_neutral(self.reference_scenario),
        }
        text = json.dumps(described, default=as_plain)
        return dict(json.loads(text))

    def _without_neutral(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in settings.items() if value != self.keys[name].neutral}

    def describe(self) -> dict[str, Any]:
        """The dynamics and the cost as plain data, for a run's identity."""
        cost: dict[str, Any] = {"cost": dict(self.weights)}
        if is_activity_weight_alone(self.weights):
            cost = {"activity_weight": self.activity_weight}
        if self.cost_function:
            cost["the code of its cost function"] = fingerprint(self.cost_function)
        return self.describe_dynamics() | cost

    def draw(self, seed: int | Case) -> Scenario:
        case = seed if isinstance(seed, Case) else Case(seed)
        return self.draw_from({**self.scenario, **dict(case.fixed)}, case.seed)

    def draw_from(self, settings: Mapping[str, ScenarioSetting], seed: int) -> Scenario:
        return draw(self.keys, settings, seed)

    def records(self, rows: Array) -> Records:
        """A view of episodes' rows of words as records with named fields."""
        return rows.view(dtype_of(self.layout))[:, 0]

    def failure_reason(self, episode: Records) -> str:
        """Why this one episode failed, in words."""
        return common_failure(episode[0], self.channels)

    def _new_row(self, scenario: Scenario, divisors: Divisors | None) -> Array:
        """The start of an episode, without gains. Without `divisors`, nothing is charged for."""
        episode = np.zeros(1, dtype_of(self.layout))
        self.set_up(episode, scenario)
        lowest, highest = self.limits
        score = episode["score"]
        score["dt"] = self.dt
        score["memory"] = self.dt / self.action_period
        score["failure_cost"] = failure_cost(self.weights, self.channels)
        if not score["usual_ticks"][0]:
            score["usual_ticks"] = divisors.ticks if divisors else score["last_tick"]
        actuators = episode["drive"]["actuators"][0, : len(lowest)]
        actuators["lowest"] = lowest
        actuators["highest"] = highest
        score["activity"]["play"][0, : len(lowest)] = _PLAY * (highest - lowest)
        for name, key in self.keys.items():
            if key.apply:
                key.apply(episode, scenario.values[name])
        if divisors:
            set_weights(score, divisors, self.weights, self.channels)
        return episode.view(np.float64)

    @cached_property
    def _starts(self) -> dict[Case, Array]:
        """The rows of recent scenarios, since searches ask for the same few again and again."""
        return {}

    def start(self, seed: int | Case) -> Array:
        """The row of a new episode, without gains."""
        case = seed if isinstance(seed, Case) else Case(seed)
        unstressed = Case(case.seed, case.fixed)
        row = self._starts.get(unstressed)
        if row is None:
            if len(self._starts) >= _SCENARIOS_KEPT:
                self._starts.clear()
            row = self._new_row(self.draw(unstressed), self.divisors)
            row.flags.writeable = False
            self._starts[unstressed] = row
        if case != unstressed:
            row = row.copy()
            self._add_stress(self.records(row[None]), case)
        return row

    def _add_stress(self, episode: Records, case: Case) -> None:
        stressed = episode["drive"]
        delay = stressed["delay"] + case.extra_delay / self.dt
        stressed["delay"] = np.minimum(delay, drive.longest_delay(len(self.actuators)))
        # To scale a command before the limits is to widen them, and scale what gets through.
        stressed["gain"] *= case.gain_factor * case.command_factor
        stressed["actuators"]["lowest"] /= case.command_factor
        stressed["actuators"]["highest"] /= case.command_factor
        episode["score"]["activity"]["play"] /= case.command_factor

    @cached_property
    def divisors(self) -> Divisors:
        """Base PID's totals on the reference scenarios, by which the cost's terms are divided."""
        described = self.describe_dynamics()
        del described["scenario"]  # only the reference scenario counts
        key = (type(self).__name__, json.dumps(described), self.users_code)
        if key not in _divisors:
            _divisors[key] = self._measure_divisors()
        return _divisors[key]

    def _scores_under_pid(self, scenarios: Iterable[Scenario]) -> Records:
        """Fly base PID through these scenarios. It needs no divisors, so its costs are 0."""
        rows = np.array([self._new_row(scenario, divisors=None) for scenario in scenarios])
        pid = self.base_pid
        self.gain_table(pid.law).write(rows, pid)
        episodes = self.records(rows)
        self.advance(episodes, TO_THE_END, pid.law)
        return episodes["score"]

    def _measure_divisors(self) -> Divisors:
        scenarios = (self.draw_from(self.reference_scenario, seed) for seed in REFERENCE_SEEDS)
        scores = self._scores_under_pid(scenarios)
        errors, movement = self.floors
        lowest, highest = self.limits
        landing = np.array(touchdown.QUIET if self.lands else ())
        quiet = {  # each kind of channel's least size, and its least change per tick
            "errors": (errors, errors),
            "activity": (_QUIET_EFFORT * (highest - lowest), movement * self.dt),
            "touchdown": (landing, landing),
        }
        return measure_divisors(self.name, scores, quiet)

    def __getstate__(self) -> dict[str, Any]:
        """The state to pickle: no caches but the divisors, which all workers must share."""
        state = {member.name: getattr(self, member.name) for member in fields(self)}
        return {**state, "divisors": self.divisors}


def as_plain(value: Any) -> Any:
    """A `Choice` or a NumPy value in the types that JSON has."""
    return {"one of": value.values} if isinstance(value, Choice) else value.tolist()
