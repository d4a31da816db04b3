"""Euler-Lagrange tasks: track a reference through a payload change, disturbances and noise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...controllers.law import INITIAL_THETA
from ...controllers.parameters import Parameter
from ...errors import GaingymError, Interval
from ...kernels.records import Array, Records, dtype_of, view
from ...plants.drawing import Drawing
from ...plants.euler_lagrange.plant import Plant
from ..scenario import Key, Scenario, Setting
from ..task import Signal, Task, Trace
from . import gains, loop, observation

MAX_TICKS = 2_000_000
_NO_TRACE = np.zeros((0, 0), dtype_of(loop.Sample))
_DRAWN_SAMPLES = 200
_SHARED_COLUMNS = ("t", "rho", "theta")

KEYS = {
    "payload": Key("the payload taken on, kg", Interval(0, 1e9)),
    "payload_time": Key("when it is taken on, s", Interval(0, 1e9)),
    "disturbance": Key("times the task's usual disturbance", Interval(0, 1e3)),
    "noise": Key("times the plant's sensor noise", Interval(0, 1e3)),
    "initial_error": Key("times the task's usual initial error", Interval(0, 1e3)),
    "reference_start": Key("how far into the reference the episode starts, s", Interval(0, 1e9)),
    "duration": Key("length of the episode, s", Interval(0, 1e9, open_low=True)),
}
USUAL_SCENARIO: dict[str, Setting] = {"disturbance": (0.5, 1.0), "noise": 1.0, "initial_error": 1.0}


def usual_action_period(duration: float, dt: float) -> float:
    """A hundred actions to an episode."""
    return max(round(duration / 100 / dt), 1) * dt


@dataclass(frozen=True, kw_only=True, eq=False)
class EulerLagrangeTask(Task):
    plant: Plant
    pid: Mapping[str, Array]  # Lambda, lambda1 and lambda2, per axis
    per_axis: tuple[str, ...]  # the gains that each axis has for itself
    seconds_per_action: float

    layout: ClassVar[type] = loop.Episode
    keys: ClassVar[Mapping[str, Key]] = KEYS
    change_time_key: ClassVar[str] = "payload_time"
    trials: ClassVar[int] = 1200
    agent_steps: ClassVar[int] = 1_500_000
    agent_parameters: ClassVar[tuple[str, ...]] = ("adaptive",)
    agent_slowness: ClassVar[int] = 1

    def __post_init__(self) -> None:
        longest = float(np.max(np.array(self.scenario["duration"])))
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
        return 1e-3 * self.plant.initial_error, 1e-3 * (self.plant.highest - self.plant.lowest)

    @property
    def observation_names(self) -> tuple[str, ...]:
        return observation.names(self.loops, self.actuators)

    @property
    def controller_fields(self) -> tuple[str, ...]:
        return ("controller.law.controller",)

    @property
    def families(self) -> Mapping[str, tuple[str, ...]]:
        return {
            symbol: tuple(f"{axis}.{symbol}" for axis in self.loops) for symbol in self.per_axis
        }

    @property
    def users_modules(self) -> set[str]:
        return {function.__module__ for function in self.plant.code.functions.values()}

    def declare_parameters(self) -> list[Parameter]:
        return gains.declare(self.plant, self.pid, self.per_axis)

    def set_up(self, episode: Records, scenario: Scenario) -> None:
        plant, values, n = self.plant, scenario.values, self.plant.count
        episode["port"] = self._blank_port
        state = view(loop.Episode, episode)
        state.score.last_tick = max(round(values["duration"] / plant.dt), 1)
        state.controller.law.theta[:] = INITIAL_THETA
        state.sensor_stream.state, state.disturbance_stream.state = (
            scenario.noise_seed,
            scenario.wind_seed,
        )
        state.disturbance_decay = decay = math.exp(-plant.dt / plant.disturbance_time)
        state.dt, state.substeps = plant.dt, plant.substeps
        state.half_step_lag = (
            math.exp(-plant.dt / plant.substeps / 2 / plant.lag) if plant.lag else 0.0
        )
        state.reference_start, state.payload_after = values["reference_start"], values["payload"]
        state.payload_tick = round(values["payload_time"] / plant.dt)
        q, qd = plant.reference(values["reference_start"])
        offset, direction = scenario.extras.uniform(-1, 1, (2, n))
        disturbance = values["disturbance"] * plant.disturbance
        per_axis = {
            "q": q + values["initial_error"] * plant.initial_error * offset,
            "qd": qd,
            "position_noise": values["noise"] * plant.position_noise,
            "rate_noise": values["noise"] * plant.rate_noise,
            "steady_disturbance": disturbance * direction,
            "disturbance_drive": disturbance / 2 * math.sqrt(1 - decay**2),
            "surface_size": gains.surface_size(plant, self.pid),
        }
        for name, column in per_axis.items():
            episode["coordinates"][name][0, :n] = column
        episode["actuators"]["lowest"][0, :n], episode["actuators"]["highest"][0, :n] = (
            plant.lowest,
            plant.highest,
        )

    @cached_property
    def _blank_port(self) -> Records:
        return self.plant.blank_port()

    def _advance(self, episodes: Records, ticks: int, trace: Records) -> int:
        samples = loop.advance(episodes, ticks, *self.plant.code.addresses, trace)
        self.plant.code.raise_pending()
        return samples

    def advance(self, episodes: Records, ticks: int) -> None:
        self._advance(episodes, ticks, _NO_TRACE)

    def advance_traced(self, episode: Records, ticks: int) -> Trace:
        samples = np.zeros(
            (min(ticks, episode["score"]["last_tick"][0]), self.plant.count), _NO_TRACE.dtype
        )
        samples = samples[: self._advance(episode, ticks, samples)]
        return {
            name: (samples[name][:, 0] if name in _SHARED_COLUMNS else samples[name]).copy()
            for name in loop.Sample.__annotations__
        }

    def observe(self, episodes: Records, out: NDArray[np.float32]) -> None:
        observation.observe(episodes, out)

    def hidden(self, episodes: Records) -> dict[str, Array]:
        return {"payload": episodes["port"]["payload"]}

    def tracking(self, trace: Trace) -> list[Signal]:
        return [
            Signal(name, unit, trace["q"][:, i], trace["q_desired"][:, i])
            for i, (name, unit) in enumerate(self.loops.items())
        ]

    def errors(self, trace: Trace) -> list[Signal]:
        return [Signal(signal.name, signal.unit, signal.error) for signal in self.tracking(trace)]

    def commands(self, trace: Trace) -> list[Signal]:
        return [
            Signal(name, unit, trace["u"][:, i])
            for i, (name, unit) in enumerate(self.actuators.items())
        ]

    def drawing(self, trace: Trace) -> Drawing:
        count = len(trace["t"])
        shown = np.linspace(0, count - 1, min(count, _DRAWN_SAMPLES)).round().astype(int)
        return self.plant.code.draw(trace["q"][shown], trace["q_desired"][shown])

    def describe_plant(self) -> dict[str, Any]:
        """Code cannot be compared, so the equation and the reference are probed instead."""
        plant, probes = self.plant, []
        for t in (0.0, 0.7, 2.9):
            q, qd = plant.reference(t)
            terms = plant.terms(q + plant.initial_error, qd + plant.initial_error, t, plant.highest)
            probes += [float(f"{np.abs(values).sum():.7g}") for values in (q, qd, *terms)]
        numbers = {
            field.name: getattr(plant, field.name)
            for field in fields(plant)
            if field.name != "code"
        }
        return {"plant": {**numbers, "equation and reference": probes}, "pid": dict(self.pid)}
