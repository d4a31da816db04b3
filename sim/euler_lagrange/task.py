"""Euler-Lagrange tasks: track a reference through a payload change, disturbances and noise."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...controllers.laws.base import ControlLaw
from ...controllers.parameters import Parameter
from ...errors import GaingymError
from ...kernels.records import Array, Records, dtype_of
from ...kernels.users import raise_pending
from ...plants.euler_lagrange.plant import BuiltIn, Plant
from ...plants.euler_lagrange.waypoints import Waypoints
from ..defaults import Defaults
from ..family import Assumption, Limits, Probe, Tolerances
from ..keys import COMMON_KEYS
from ..scenario import Case, Key, Scenario, ScenarioSetting, span
from ..task import Task
from ..views import Trace, View
from . import gains, loop, observation
from .assumptions import assumptions
from .launch import enter_scenario
from .probes import describe, probe_plant
from .reference_survey import ReferenceSurvey
from .scenarios import KEYS, STARTING_EXACTLY, quiet_cases
from .settings import checked_x0
from .view import PlantView

MAX_TICKS = 2_000_000
_NO_TRACE = np.zeros((0, 0), dtype_of(loop.AxisSample))
_NO_STATES = np.zeros((0, 0))
_QUIET_SHARE = 1e-3  # of the initial error and of an actuator's range: the least divisors
# A search settles where half of its stressed scenarios are shaken, but a margin allows a fifth.
_HARD_QUANTILE = 0.8
_SHARED_COLUMNS = ("t", "rho", "theta")  # of a trace; they are the same for every axis


def usual_action_period(duration: float, dt: float) -> float:
    """The period, in whole steps, that gives an episode about a hundred actions."""
    return max(round(duration / 100 / dt), 1) * dt


@dataclass(frozen=True, kw_only=True, eq=False)
class EulerLagrangeTask(Task):
    """A plant that tracks a reference under the stand-alone law."""

    plant: Plant
    pid: gains.Pid  # an entry for each of `pid_owners`
    per_axis: tuple[str, ...]  # the gains that each axis has for itself
    seconds_per_action: float
    # Whether bounds and floors follow the plant's own scales. The released ones depend on units.
    scale_free: bool = False
    left_out: frozenset[str] | None = None  # the arguments that the user of a plant did not give

    layout: ClassVar[type] = loop.Episode
    own_keys: ClassVar[Mapping[str, Key]] = KEYS
    change_time_key: ClassVar[str] = "payload_time"
    load_key: ClassVar[str] = "payload"
    file_keys: ClassVar[tuple[str, ...]] = ("reference",)
    defaults: ClassVar[Defaults] = Defaults(trials=1200)

    def __post_init__(self) -> None:
        super().__post_init__()
        longest = self._longest_duration
        if longest / self.dt > MAX_TICKS:
            raise GaingymError(
                f"duration must be at most {MAX_TICKS * self.dt:g} s ({MAX_TICKS:,} steps), got "
                f"{longest:g}"
            )

    @property
    def dt(self) -> float:
        return self.plant.dt

    @property
    def action_period(self) -> float:
        return self.seconds_per_action

    @property
    def loops(self) -> Mapping[str, str]:
        return self.plant.axes

    @property
    def actuators(self) -> Mapping[str, str]:
        return self.plant.actuators

    @property
    def floors(self) -> tuple[Array, Array]:
        seconds = self._usual_duration / 10 if self.scale_free else 1.0
        ranges = self.plant.highest - self.plant.lowest
        return _QUIET_SHARE * self.plant.initial_error, _QUIET_SHARE * ranges / seconds

    @property
    def _usual_duration(self) -> float:
        return span(self.reference_scenario["duration"]).high

    @property
    def _survey(self) -> ReferenceSurvey:
        return ReferenceSurvey(self.plant, span(self.scenario["reference_start"]))

    @property
    def _longest_duration(self) -> float:
        return span(self.scenario["duration"]).high

    @cached_property
    def tolerances(self) -> Tolerances:
        return self._survey.tolerances(self._longest_duration)

    @property
    def assumptions(self) -> Sequence[Assumption] | None:
        if self.left_out is None:
            return None
        if span(self.scenario["delay"]).high > 0:
            return assumptions(self.plant, self.left_out - {"delay"})
        return assumptions(self.plant, self.left_out)

    @property
    def quiet_cases(self) -> Sequence[Case]:
        return quiet_cases(self.scenario)

    @cached_property
    def has_steps(self) -> bool:
        return self._survey.has_steps(self._longest_duration)

    @property
    def steering_keys(self) -> Mapping[str, float]:
        """A long delay and strong actuators, where the scenarios draw them."""
        drawn = [key for key in COMMON_KEYS if isinstance(self.scenario[key], tuple)]
        return {key: self.keys[key].draw(self.scenario[key], _HARD_QUANTILE) for key in drawn}

    @property
    def delay_margin(self) -> float:
        """The usual delay margin: one control step, and on a user's plant its lag too."""
        if isinstance(self.plant.code, BuiltIn):
            return self.dt
        return float(f"{self.plant.lag + self.dt:.3g}")

    def lasting(self, seconds: float) -> Self | None:
        """This task with longer episodes; None if its reference ends or speeds up in them."""
        try:
            if self._survey.keeps_its_pace(self._longest_duration, seconds):
                return replace(self, scenario={**self.scenario, "duration": seconds})
        except GaingymError:
            pass
        return None

    @property
    def observation_names(self) -> tuple[str, ...]:
        return observation.names(self.loops, self.actuators)

    @property
    def limits(self) -> Limits:
        return Limits(self.plant.lowest, self.plant.highest)

    @property
    def anti_windup(self) -> bool | None:
        if self.scenario.get("anti_windup"):
            return True
        if self.scale_free or self.reference_scenario.get("anti_windup"):
            return False
        return None

    @property
    def allocates(self) -> bool:
        return bool(self.plant.code.addresses.allocate)

    @property
    def view(self) -> View:
        return PlantView(self.plant)

    @property
    def users_modules(self) -> set[str]:
        own = {function.__module__ for function in self.plant.functions.values()}
        return super().users_modules | own

    @property
    def pid_owners(self) -> Collection[str]:
        """The names of the axes, or of the groups of them, that each have their own base PID."""
        return self.plant.axes

    @cached_property
    def stages(self) -> Sequence[gains.Stage]:
        """Each copy of the law. Only a cascade has more than one."""
        each_alone = {axis: range(i, i + 1) for i, axis in enumerate(self.plant.axes)}
        error = self.plant.initial_error
        return [gains.Stage("controller", "", each_alone, self.pid, error, self._scales)]

    @property
    def _scales(self) -> gains.Scales | None:
        if not self.scale_free:
            return None
        travel = self._survey.travel(self._usual_duration)
        quickest = self.plant.lateness + span(self.reference_scenario["delay"]).high
        pace = 1 / math.sqrt(quickest * self._usual_duration)  # midway, on a logarithmic scale
        return gains.Scales(np.maximum(travel, self.plant.initial_error), pace)

    @cached_property
    def surface_sizes(self) -> Array:
        """A typical |s| of each axis."""
        return self.stages[0].surface

    @cached_property
    def cascade_address(self) -> int:
        """The compiled function that commands the actuators in a cascade; 0 for a single loop."""
        return 0

    def declare_parameters(self, law: ControlLaw) -> list[Parameter]:
        pid = gains.declare_pid(self.stages, self.per_axis, parallel="Kp" in self.pid)
        return pid + gains.declare_law(self.stages, self.per_axis, law)

    def declare_other_form(self) -> list[Parameter]:
        return gains.declare_pid(self.stages, self.per_axis, parallel="Kp" not in self.pid)

    def with_baseline(self, pid: Mapping[str, Any]) -> Self:
        base = gains.checked_pid(pid, self.pid_owners)
        apart = [gain for gain in base if np.ptp(base[gain]) > 0 and gain not in self.per_axis]
        plain = {gain: values.tolist() for gain, values in base.items()}
        return replace(
            self,
            pid=base,
            pid_is_a_guess=False,
            per_axis=(*self.per_axis, *apart),
            recipe=replace(self.recipe, plant={**self.recipe.plant, "pid": plain}),
        )

    def with_x0(self, x0: ArrayLike) -> Self:
        """This task, starting at `x0` as the reference begins, unless keys say otherwise."""
        given = checked_x0(x0)
        plant = replace(self.plant, x0=self.plant.code.complete_x0(given, self.plant.count))
        recipe = replace(self.recipe, plant={**self.recipe.plant, "x0": given.tolist()})
        return self._remade(STARTING_EXACTLY, plant=plant, recipe=recipe)

    def with_waypoints(self, waypoints: Waypoints) -> Self:
        """This task, following a table to its end. The payload's time is scaled to match."""
        stretch = waypoints.duration / span(self.reference_scenario["duration"]).high
        early, late = span(self.reference_scenario["payload_time"])
        payload_time = (stretch * early, stretch * late)
        return self._remade(
            {"duration": waypoints.duration, "reference_start": 0.0, "payload_time": payload_time},
            plant=replace(self.plant, users_reference=waypoints),
            seconds_per_action=usual_action_period(waypoints.duration, self.dt),
        )

    def _remade(self, settings: Mapping[str, ScenarioSetting], **changes: Any) -> Self:
        """A new task with these settings and fields. Keys that the user has set stay."""
        recipe = self.recipe
        own = {key: value for key, value in settings.items() if key not in recipe.scenario}
        task = replace(
            self,
            scenario={**self.scenario, **own},
            reference_scenario={**self.reference_scenario, **own},
            **changes,
        )
        return task.with_scenario(recipe.overrides)

    def set_up(self, episode: Records, scenario: Scenario) -> None:
        enter_scenario(episode, self.plant, scenario, self.surface_sizes, self.scale_free)

    def _advance(
        self, episodes: Records, ticks: int, law: ControlLaw | None, trace: Records, states: Array
    ) -> int:
        law = law or self.law_in(episodes)
        code = self.plant.addresses[:]  # numba takes a plain tuple faster
        samples = loop.advance(
            episodes, ticks, law.address, self.cascade_address, code, trace, states
        )
        raise_pending()
        return samples

    def advance(self, episodes: Records, ticks: int, law: ControlLaw | None = None) -> None:
        self._advance(episodes, ticks, law, _NO_TRACE, _NO_STATES)

    def advance_traced(self, episode: Records, ticks: int, law: ControlLaw | None = None) -> Trace:
        longest = min(ticks, episode["score"]["last_tick"][0])
        samples = np.zeros((longest, self.plant.count), _NO_TRACE.dtype)
        states = np.zeros((longest, self.plant.code.order))
        written = self._advance(episode, ticks, law, samples, states)
        trace = {name: samples[name][:written].copy() for name in loop.AxisSample.__annotations__}
        for name in _SHARED_COLUMNS:
            trace[name] = trace[name][:, 0].copy()
        if self.plant.code.order:
            trace["state"] = states[:written]
        return trace

    def observe(self, episodes: Records, out: NDArray[np.float32]) -> None:
        observation.observe(episodes, out)

    def hidden(self, episodes: Records) -> dict[str, Array]:
        return {"payload": episodes["port"]["payload"]}

    @property
    def users_code(self) -> object | None:
        return (self.plant.code, self.plant.users_reference) if self.plant.functions else None

    def probes(self) -> dict[str, Probe]:
        if self.users_code is None:
            return {}
        end = span(self.scenario["reference_start"]).high + self._longest_duration
        return probe_plant(self.plant, end, span(self.scenario["payload"]).high)

    def describe_plant(self) -> dict[str, Any]:
        return {"plant": describe(self.plant), "pid": dict(self.pid)}
