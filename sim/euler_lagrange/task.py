"""Euler-Lagrange tasks: track a reference through a payload change, disturbances and noise."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...controllers.laws.base import ControlLaw
from ...controllers.laws.state import switch_on_law
from ...controllers.parameters import Parameter
from ...errors import FINITE, GaingymError, Interval
from ...kernels.records import Array, Records, dtype_of, view
from ...kernels.users import raise_pending
from ...plants.euler_lagrange.plant import BuiltIn, Plant
from ...plants.euler_lagrange.port import RUNAWAY
from ...plants.euler_lagrange.waypoints import Waypoints
from ..defaults import Defaults
from ..family import Assumption, Limits, Probe, Tolerances
from ..keys import COMMON_KEYS
from ..scenario import Case, Key, Scenario, ScenarioSetting, span
from ..steps import steps_in
from ..task import Task
from ..views import Trace, View
from . import gains, loop, observation
from .assumptions import assumptions
from .probes import brief_probes, probe_plant
from .view import PlantView

MAX_TICKS = 2_000_000
_NO_TRACE = np.zeros((0, 0), dtype_of(loop.AxisSample))
_NO_STATES = np.zeros((0, 0))
_REFERENCE_SAMPLES = 400
_SWINGS_PER_EPISODE = 30.0  # full ranges, besides those that the reference asks for
# A search settles where half of its stressed scenarios are shaken, but a margin allows a fifth.
_HARD_QUANTILE = 0.8
_SHARED_COLUMNS = ("t", "rho", "theta")

KEYS = {
    "payload": Key("the payload taken on, kg", Interval(0, 1e9)),
    "payload_time": Key("when it is taken on, s", Interval(0, 1e9)),
    "disturbance": Key("times the task's usual disturbance", Interval(0, 1e3)),
    "noise": Key("times the plant's sensor noise", Interval(0, 1e3)),
    "initial_error": Key("times the task's usual initial error", Interval(0, 1e3)),
    "reference_start": Key("how far into the reference the episode starts, s", Interval(0, 1e9)),
    "duration": Key("length of the episode, s", Interval(0, 1e9, open_low=True)),
    "anti_windup": Key("anti-windup, and bumpless changes of the PID gains", None, neutral=False),
}
USUAL_SCENARIO: dict[str, ScenarioSetting] = {
    "disturbance": (0.5, 1.0),
    "noise": 1.0,
    "initial_error": 1.0,
}
STARTING_EXACTLY: dict[str, ScenarioSetting] = {"initial_error": 0.0, "reference_start": 0.0}


def checked_x0(x0: ArrayLike) -> Array:
    values = np.array(x0, object, ndmin=1)
    return np.array([FINITE.check("each number of x0", value) for value in values.ravel()])


def usual_action_period(duration: float, dt: float) -> float:
    """The period, in whole steps, that gives an episode about a hundred actions."""
    return max(round(duration / 100 / dt), 1) * dt


@dataclass(frozen=True, kw_only=True, eq=False)
class EulerLagrangeTask(Task):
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
        longest = span(self.scenario["duration"]).high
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
        return 1e-3 * self.plant.initial_error, 1e-3 * ranges / seconds

    @property
    def _usual_duration(self) -> float:
        return span(self.reference_scenario["duration"]).high

    def _reference_over(self, seconds: float) -> Array:
        """Positions and rates, of shape (2, samples, axes), from the earliest start to the end."""
        first, last = span(self.scenario["reference_start"])
        times = np.linspace(first, last + seconds, _REFERENCE_SAMPLES)
        return np.array([self.plant.reference(t) for t in times]).swapaxes(0, 1)

    def _travel(self, path: Array) -> Array:
        """The span of each output, from where the plant starts and along a reference."""
        start = self.plant.start(span(self.scenario["reference_start"]).low)
        return np.asarray(np.ptp([start.q, *path], axis=0))

    @cached_property
    def tolerances(self) -> Tolerances:
        """The checks' limits: a tenth of the travel, and a swing more for each turn of the path."""
        duration = span(self.scenario["duration"]).high
        path, rates = self._reference_over(duration)
        turns = (np.diff(np.sign(rates), axis=0) != 0).sum(axis=0).max()
        sampled = duration + np.ptp(span(self.scenario["reference_start"]))
        errors = np.maximum(self._travel(path) / 10, self.plant.initial_error)
        return Tolerances(errors, float(_SWINGS_PER_EPISODE / duration + turns / sampled))

    @property
    def assumptions(self) -> Sequence[Assumption] | None:
        if self.left_out is None:
            return None
        if span(self.scenario["delay"]).high > 0:
            return assumptions(self.plant, self.left_out - {"delay"})
        return assumptions(self.plant, self.left_out)

    @property
    def quiet_cases(self) -> Sequence[Case]:
        fixed = dict.fromkeys(("noise", "disturbance", "initial_error", "payload_time"), 0.0)
        fixed["reference_start"] = span(self.scenario["reference_start"]).low
        fixed |= {key: span(self.scenario[key]).high for key in ("delay", "duration")}
        varied = ("payload", "actuator_gain")
        ends = [sorted(set(span(self.scenario[key]))) for key in varied]
        corners = (zip(varied, values, strict=True) for values in itertools.product(*ends))
        return [Case(seed=0, fixed=(*fixed.items(), *corner)) for corner in corners]

    @cached_property
    def has_steps(self) -> bool:
        first = span(self.scenario["reference_start"]).low
        times = first + np.linspace(0, span(self.scenario["duration"]).high, _REFERENCE_SAMPLES)
        path = np.array([self.plant.reference(t)[0] for t in times])
        return any(map(steps_in, path.T, self.plant.start(first).q))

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

        def top_speeds(duration: float) -> Array:
            _, rates = self._reference_over(duration)
            return np.asarray(np.abs(rates).max(axis=0))

        try:
            usual = top_speeds(span(self.scenario["duration"]).high)
            longer = top_speeds(seconds)
            task = replace(self, scenario={**self.scenario, "duration": seconds})
        except GaingymError:
            return None
        return task if (longer <= 1.5 * usual + 1e-9).all() else None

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
        return self.plant.axes

    @cached_property
    def stages(self) -> Sequence[gains.Stage]:
        each_alone = {axis: range(i, i + 1) for i, axis in enumerate(self.plant.axes)}
        stage = gains.Stage("controller", "", each_alone, self.pid, self.plant.initial_error)
        return [stage._replace(scales=self._scales) if self.scale_free else stage]

    @property
    def _scales(self) -> gains.Scales:
        path, _ = self._reference_over(self._usual_duration)
        travel = self._travel(path)
        quickest = self.plant.lateness + span(self.reference_scenario["delay"]).high
        pace = 1 / math.sqrt(quickest * self._usual_duration)
        return gains.Scales(np.maximum(travel, self.plant.initial_error), pace)

    @cached_property
    def surface_sizes(self) -> Array:
        return self.stages[0].surface

    @cached_property
    def cascade_address(self) -> int:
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
        early, late = (stretch * t for t in span(self.reference_scenario["payload_time"]))
        return self._remade(
            {"duration": waypoints.duration, "reference_start": 0.0, "payload_time": (early, late)},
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
        plant = self.plant
        values = scenario.values
        n = plant.count
        episode["port"] = plant.blank_port()
        state = view(loop.Episode, episode)
        state.score.last_tick = max(round(values["duration"] / plant.dt), 1)
        switch_on_law(state.controller.law, n)
        state.sensor_stream.state = scenario.noise_seed
        state.disturbance_stream.state = scenario.wind_seed
        decay = math.exp(-plant.dt / plant.disturbance_time)
        state.disturbance_decay = decay
        state.dt = plant.dt
        state.substeps = plant.substeps
        state.anti_windup = bool(values.get("anti_windup"))
        state.rates_from_positions = plant.rate_filter is not None
        state.rate_filter = plant.rate_filter or 0.0
        state.runaway = RUNAWAY
        if self.scale_free:
            state.runaway *= plant.initial_error.max() / plant.dt
        half_step = plant.dt / plant.substeps / 2
        state.half_step_lag = math.exp(-half_step / plant.lag) if plant.lag else 0.0
        state.reference_start = values["reference_start"]
        state.payload_after = values["payload"]
        state.payload_tick = round(values["payload_time"] / plant.dt)
        offset, direction = scenario.extras.uniform(-1, 1, (2, n))
        initial_error = values["initial_error"] * plant.initial_error * offset
        start = plant.start(values["reference_start"], initial_error)
        state.port.state[: len(start.state)] = start.state
        disturbance = values["disturbance"] * plant.disturbance
        per_axis = {
            "q": start.q,
            "qd": start.qd,
            "position_noise": values["noise"] * plant.position_noise,
            "rate_noise": values["noise"] * plant.rate_noise,
            "steady_disturbance": disturbance * direction,
            "disturbance_drive": disturbance / 2 * math.sqrt(1 - decay**2),
            "surface_size": self.surface_sizes,
        }
        for name, column in per_axis.items():
            episode["coordinates"][name][0, :n] = column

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
        end = span(self.scenario["reference_start"]).high + span(self.scenario["duration"]).high
        return probe_plant(self.plant, end, span(self.scenario["payload"]).high)

    def describe_plant(self) -> dict[str, Any]:
        plant = self.plant
        probes = brief_probes(plant)
        numbers = {
            field.name: getattr(plant, field.name)
            for field in fields(plant)
            if field.name not in ("code", "users_reference")
            and getattr(plant, field.name) is not None
        }
        numbers |= plant.code.describe()
        if plant.users_reference:
            numbers |= plant.users_reference.describe()
        return {"plant": {**numbers, "equation and reference": probes}, "pid": dict(self.pid)}
