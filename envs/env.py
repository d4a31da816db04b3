"""The Gymnasium environment."""

import os
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..controllers.gains import Gains
from ..formats.gains import GainsLike
from ..formats.tasks import TaskLike
from ..sim.batch import check_seed
from ..sim.cost.score import OUTCOMES, RUNNING
from ..sim.selection import Params
from ..sim.task import Task
from .fleet import METADATA, ActionPeriod, Fleet, Observations
from .search_space import distributions

if TYPE_CHECKING:
    from optuna.distributions import FloatDistribution

Action = NDArray[np.float32]


def _plain(value: Any) -> Any:
    """The same argument, in the types that JSON has."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Enum):
        return value.value
    return value


class GainAccess:
    """What single and vector envs both tell about their task and their actions."""

    fleet: Fleet
    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        """How Gymnasium made it, with arguments that `to_json` can write."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec:
            # `gymnasium.make` does not tell an env which limit is in force, only its id.
            registered = gymnasium.registry.get(spec.id, spec)
            self.fleet.limit_of_id = registered.max_episode_steps
            arguments = dict(spec.kwargs)
            if isinstance(arguments.get("gains"), Gains):  # a plain mapping has no controller
                arguments |= {"gains": self.gains, "controller": self.gains.law.locator}
            spec = replace(spec, kwargs=_plain(arguments))
        self._spec = spec

    @property
    def task(self) -> Task:
        return self.fleet.task

    @property
    def gains(self) -> Gains:
        """The gains of the zero action."""
        return self.fleet.gains

    @property
    def action_period(self) -> float | None:
        return self.fleet.action_period

    @property
    def action_names(self) -> list[str]:
        """The gain that each component of an action sets."""
        return [parameter.name for parameter in self.fleet.actions.parameters]

    @property
    def observation_names(self) -> list[str]:
        return list(self.task.observation_names)

    @property
    def search_space(self) -> "dict[str, FloatDistribution]":
        """Each action's name and bounds, in order, as Optuna distributions."""
        return distributions(self.fleet.actions.parameters)

    def gains_from_action(self, action: Any) -> Gains:
        """The gains that an action sets."""
        return self.fleet.actions.gains(action)

    def action_from_gains(self, gains: Mapping[str, Any]) -> Action:
        """The action that sets these gains. One that is left out keeps its base value."""
        return self.fleet.actions.action(gains).astype(np.float32)


class GainEnv(GainAccess, gymnasium.Env[Observations, Action]):
    """A plant under the adaptive controller, whose gains the agent sets.

    Actions:
        float32 in [−1, 1], one for each of `action_names`. 0 is the value in `gains`, and ±1 the
        bounds in `search_space`, on the gain's own scale (mostly logarithmic). Larger values are
        clipped.

    Observations:
        float32 of order 1, within ±10, one for each of `observation_names`: errors (now, and over
        the last second or so, relative to base PID's), s, θ, actuator use, flight condition and
        phase. They hold only what the vehicle could measure.

    Reward:
        Minus the cost that the step adds, so that the return is minus the episode's cost. Base PID
        costs about 1.1. A failure costs 20 + 10 × the fraction of the task left.

    Start:
        `reset(seed=s)` starts the scenario that `gaingym.simulate(seed=s)` flies. `options` may
        hold scenario keys for this one episode.

    End:
        Terminated by a landing, a crash, a cost of 20 or a state that is not finite. Truncated
        when time runs out, except with one action per episode, which always terminates.

    Info:
        `cost` so far, `time` (s), `outcome`, `is_success`, and the true `mass` or `payload` (kg).
        In a v0 env, the last step also has `terms`: each term of the cost, before its weight.

    Args:
        task: a task's name, `module:task`, or a task file.
        gains: "default", "paper", a mapping (partial is fine), a gains file or a run folder.
        controller: a built-in one, or one of your own; by default, that of `gains`.
        params: the gains that are actions: "adaptive", "pid", "all", or a list of names and globs.
            By default, the add-on's in a v0 env, and PID's as well in a v1 env.
        action_period: seconds between actions, rounded to whole control ticks; 1 on the fixed
            wing, and a hundredth of the episode elsewhere. None is one action per episode.
        render_mode: "rgb_array" or None.
        task_options: scenario keys, such as `wind_speed=3` or `mass_after=[1, 2]`; the files
            `airframe`, `mission`, `autopilot` and `reference`; `cost`, the weights of its terms;
            and `bounds`, (low, high) by gain.
    """

    metadata = METADATA

    def __init__(
        self,
        task: TaskLike = "fixed-wing",
        *,
        gains: GainsLike = "default",
        controller: str | None = None,
        params: Params = None,
        action_period: ActionPeriod = "default",
        render_mode: str | None = None,
        **task_options: Any,
    ) -> None:
        self.fleet = Fleet(
            1, task, gains, controller, params, action_period, render_mode, **task_options
        )
        self.observation_space, self.action_space = self.fleet.spaces()
        self.render_mode = render_mode
        self._cost: float | None = None  # None while no episode runs

    @property
    def scenario_seed(self) -> int:
        """The seed with which `gaingym.simulate` flies the current scenario."""
        return self.fleet.seeds[0]

    def _info(self) -> dict[str, Any]:
        scores = self.fleet.scores
        outcome = scores["outcome"].item()
        info = {
            "cost": scores["cost"].item(),
            "time": scores["tick"].item() * self.task.dt,
            "outcome": OUTCOMES[outcome],
            "is_success": outcome != RUNNING and not scores["failed"].item(),
        }
        for name, values in self.fleet.hidden.items():
            info[name] = values.item()
        return info

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        if seed is not None:
            seed = check_seed(seed)
        super().reset(seed=seed)
        self.fleet.reset(0, seed, self.np_random, options)
        self._cost = 0.0
        return self.fleet.observe()[0], self._info()

    def step(self, action: Action) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        if self._cost is None:
            raise ResetNeeded("no episode is running: call reset() first")
        self.fleet.step(self.fleet.actions.checked(action))
        info = self._info()
        reward = self._cost - info["cost"]
        ended = info["outcome"] != "running"
        self._cost = None if ended else info["cost"]
        if ended and not self.task.is_v1:
            terms = self.fleet.terms(slice(1))
            info["terms"] = {name: values.item() for name, values in terms.items()}
        truncated = ended and self.fleet.scores["truncated"].item()
        terminated = ended and not truncated
        return self.fleet.observe()[0], reward, terminated, truncated, info

    def render(self) -> Any:
        return self.fleet.render(0) if self.render_mode else None

    def close(self) -> None:
        self.fleet.close()
