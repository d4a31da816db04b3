"""The native vector environment: all copies advance in one compiled call."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..errors import GaingymError, unknown, whole_number
from ..formats.tasks import TaskLike
from ..sim.batch import check_seed
from ..sim.cost.score import OUTCOMES, RUNNING
from .copies import EnvCopy
from .env import GainAccess
from .fleet import METADATA, Fleet, Observations

Flags = NDArray[np.bool_]
MAX_ENVS = 100_000
_NO_LIMIT = 2**62  # steps
_OUTCOMES = np.array(OUTCOMES, object)


def _mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise unknown("autoreset_mode", mode, (known.value for known in AutoresetMode)) from None


class GainVectorEnv(GainAccess, VectorEnv[Observations, Any, Any]):
    """`num_envs` copies of `GainEnv`, equal to a `SyncVectorEnv` of them bit for bit.

    Args:
        autoreset_mode: Gymnasium's `AutoresetMode`, or "NextStep", "SameStep" or "Disabled".
        max_episode_steps: truncate after this many actions, like `TimeLimit`.
        workers: at most this many threads; small batches use one.
        options: as for `GainEnv`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        task: TaskLike = "fixed-wing",
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        workers: int | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1, MAX_ENVS)
        self.autoreset_mode = _mode(autoreset_mode)
        self.fleet = Fleet(self.num_envs, task, workers=workers, **options)
        self.metadata = {**METADATA, "autoreset_mode": self.autoreset_mode}
        self.render_mode = self.fleet.render_mode
        self.single_observation_space, self.single_action_space = self.fleet.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        if max_episode_steps in (None, -1):  # Gymnasium's two ways to ask for no limit
            max_episode_steps = _NO_LIMIT
        self._step_limit = whole_number("max_episode_steps", max_episode_steps, 1, _NO_LIMIT)
        self.copies = [EnvCopy(self, index) for index in range(self.num_envs)]
        self._generators = [seeding.np_random()[0] for _ in range(self.num_envs)]
        self.steps = np.zeros(self.num_envs, int)  # of each running episode
        self._ended = np.ones(self.num_envs, bool)
        self._started = np.zeros(self.num_envs, bool)

    def restart(
        self, index: int, seed: int | None = None, scenario: dict[str, Any] | None = None
    ) -> None:
        """Begin a new episode in one copy."""
        if seed is not None:
            self._generators[index] = seeding.np_random(check_seed(seed))[0]
        self.fleet.reset(index, seed, self._generators[index], scenario)
        self.steps[index] = 0
        self._ended[index] = False
        self._started[index] = True

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each copy, or read an attribute, as `SyncVectorEnv` does."""
        members = [getattr(copy, name) for copy in self.copies]
        return tuple(each(*args, **kwargs) if callable(each) else each for each in members)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """An attribute of each copy."""
        return self.call(name)

    def info(self, mask: Flags | None = None) -> dict[str, Any]:
        """The info of the copies in `mask`. The others hold zeros, as in Gymnasium's own envs."""
        scores = self.fleet.scores
        has_ended = scores["outcome"] != RUNNING
        info = {
            "cost": scores["cost"].copy(),
            "time": scores["tick"] * self.task.dt,
            "outcome": _OUTCOMES[scores["outcome"]],
            "is_success": has_ended & ~scores["failed"],
            **{name: values.copy() for name, values in self.fleet.hidden.items()},
        }
        if mask is None:
            mask = np.ones(self.num_envs, bool)
        else:
            for values in info.values():
                values[~mask] = None if values.dtype == object else 0
        info |= {f"_{name}": mask.copy() for name in info}
        if not self.task.is_v1:
            ended = mask & has_ended
            if ended.any():
                info["terms"] = self._terms(ended)
                info["_terms"] = ended
        return info

    def _terms(self, ended: Flags) -> dict[str, NDArray[Any]]:
        """Each term of the ended episodes' cost, with its mask."""
        terms: dict[str, NDArray[Any]] = {}
        for name, values in self.fleet.terms(ended).items():
            terms[name] = np.zeros(self.num_envs)
            terms[name][ended] = values
            terms[f"_{name}"] = ended.copy()
        return terms

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observations, dict[str, Any]]:
        """Begin new episodes, copy i with `seed + i`. `options`: scenario keys, `reset_mask`."""
        seeds: Sequence[int | None] = [None] * self.num_envs
        if isinstance(seed, Sequence | np.ndarray):
            seeds = seed
        elif seed is not None:
            seeds = range(check_seed(seed), seed + self.num_envs)
            super().reset(seed=int(seed))
        scenario = dict(options or {})
        mask = np.asarray(scenario.pop("reset_mask", np.ones(self.num_envs)), bool)
        if len(seeds) != self.num_envs or mask.shape != (self.num_envs,):
            raise GaingymError(
                f"a list of seeds, and a reset_mask, must have {self.num_envs} entries"
            )
        if not (self._started | mask).all():
            raise ResetNeeded("the first reset must start every copy")
        for index in np.flatnonzero(mask).tolist():
            self.restart(index, seeds[index], scenario)
        return self.fleet.observe(), self.info(mask)

    def step(
        self, actions: Any
    ) -> tuple[Observations, NDArray[np.float64], Flags, Flags, dict[str, Any]]:
        waits_for_reset = self.autoreset_mode == AutoresetMode.DISABLED and self._ended.any()
        if waits_for_reset or not self._started.all():
            raise ResetNeeded("an episode is not running: call reset() first")
        checked = self.fleet.actions.checked(actions, (self.num_envs,))
        scores = self.fleet.scores
        before = scores["cost"].copy()
        checked[self._ended] = 0.0  # a step that only resets ignores its action
        self.fleet.step(checked)
        self.steps += 1
        for index in np.flatnonzero(self._ended).tolist():
            self.restart(index)
            before[index] = 0.0
        rewards = before - scores["cost"]
        terminated = (scores["outcome"] != RUNNING) & ~scores["truncated"]
        truncated = scores["truncated"] | (self.steps >= self._step_limit)
        self._ended = terminated | truncated
        final = {}
        if self.autoreset_mode == AutoresetMode.SAME_STEP and self._ended.any():
            final = self._reset_ended()
        return self.fleet.observe(), rewards, terminated, truncated, self.info() | final

    def _reset_ended(self) -> dict[str, Any]:
        """Restart the episodes that have ended, and return the info on their last step."""
        ended = self._ended.copy()
        observations = self.fleet.observe()
        last = np.full(self.num_envs, None, object)
        final = {
            "final_obs": last,
            "_final_obs": ended,
            "final_info": self.info(ended),
            "_final_info": ended.copy(),
        }
        for index in np.flatnonzero(ended).tolist():
            last[index] = observations[index]
            self.restart(index)
        return final

    def render(self) -> Any:
        return self.call("render")

    def close_extras(self, **_: Any) -> None:
        if hasattr(self, "fleet"):
            self.fleet.close()
