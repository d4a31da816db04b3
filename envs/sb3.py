"""The native vector env, in the form that Stable-Baselines3 expects. Needs the `rl` extra."""

import time
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ..errors import GaingymError
from ..formats.tasks import TaskLike
from .fleet import Observations
from .vector import GainVectorEnv


def _split(info: dict[str, Any]) -> list[dict[str, Any]]:
    """One dict for each copy. A nested dict goes only to the copies that its mask names."""
    names = [name for name in info if not name.startswith(("_", "final_"))]
    flat = [name for name in names if not isinstance(info[name], dict)]
    infos = [
        dict(zip(flat, values, strict=True))
        for values in zip(*(info[name].tolist() for name in flat), strict=True)
    ]
    for name in set(names).difference(flat):
        for index in np.flatnonzero(info[f"_{name}"]).tolist():
            infos[index][name] = _entry(info[name], index)
    return infos


def _entry(table: dict[str, Any], index: int) -> dict[str, Any]:
    return {
        name: _entry(values, index) if isinstance(values, dict) else values.item(index)
        for name, values in table.items()
        if not name.startswith("_") and table[f"_{name}"][index]
    }


class _Copy:
    """One copy of a vector env, as the single env that `get_attr` and `env_method` address."""

    def __init__(self, native: GainVectorEnv, index: int, lengths: NDArray[np.int_]) -> None:
        self._native, self._index, self._lengths = native, index, lengths
        self.observation_space = native.single_observation_space
        self.action_space = native.single_action_space

    def __getattr__(self, name: str) -> Any:
        """What the copies share."""
        if name == "_native":  # not there yet, while this is being copied or unpickled
            raise AttributeError(name)
        return getattr(self._native, name)

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name)

    @property
    def scenario_seed(self) -> int:
        return self._native.fleet.seeds[self._index]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        self._native.restart(self._index, seed, options)
        self._lengths[self._index] = 0
        return self._native.fleet.observe()[self._index], _split(self._native.info())[self._index]

    def step(self, action: Any) -> None:
        raise GaingymError("the copies of this vector env step together; call its own step()")

    def render(self) -> Any:
        return self._native.fleet.render(self._index) if self._native.render_mode else None


class GainVecEnv(VecEnv):
    """Takes the arguments of `GainVectorEnv`. It logs episodes as a `Monitor` on each would."""

    def __init__(self, task: TaskLike, num_envs: int, **options: Any) -> None:
        self.native = GainVectorEnv(
            num_envs, task, autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
        self._lengths = np.zeros(self.native.num_envs, int)
        self._copies = [_Copy(self.native, index, self._lengths) for index in range(num_envs)]
        super().__init__(
            num_envs, self.native.single_observation_space, self.native.single_action_space
        )
        self._actions: Any = None
        self._began = time.monotonic()

    def reset(self) -> Observations:
        for index, (seed, options) in enumerate(zip(self._seeds, self._options, strict=True)):
            self.native.restart(index, seed, options)
        self._reset_seeds()
        self._reset_options()
        self._lengths[:] = 0
        self.reset_infos = _split(self.native.info())
        return self.native.fleet.observe()

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.native.step(self._actions)
        dones, infos = terminated | truncated, _split(info)
        self._lengths += 1
        if dones.any():
            finals = _split(info["final_info"])
            for index in np.flatnonzero(dones).tolist():
                self.reset_infos[index], final = infos[index], finals[index]
                infos[index] = final | {
                    "terminal_observation": info["final_obs"][index],
                    "TimeLimit.truncated": bool(truncated[index] and not terminated[index]),
                    "episode": {
                        "r": -final["cost"],
                        "l": int(self._lengths[index]),
                        "t": time.monotonic() - self._began,
                    },
                }
            self._lengths[dones] = 0
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.native.close()

    def get_images(self) -> Any:
        return self.native.render()

    def _chosen(self, indices: VecEnvIndices) -> list[_Copy]:
        return [self._copies[index] for index in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(copy, attr_name) for copy in self._chosen(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is None:
            setattr(self.native, attr_name, value)
        elif hasattr(self.native, attr_name) and attr_name not in vars(self._copies[0]):
            raise GaingymError(f"the copies share {attr_name}, so it cannot be set for some alone")
        for copy in self._chosen(indices):
            setattr(copy, attr_name, value)

    def env_method(
        self,
        method_name: str,
        *method_args: Any,
        indices: VecEnvIndices = None,
        **method_kwargs: Any,
    ) -> list[Any]:
        methods = self.get_attr(method_name, indices)
        return [method(*method_args, **method_kwargs) for method in methods]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """Without a `Monitor`, SB3's evaluation would add up the normalised rewards."""
        return [issubclass(Monitor, wrapper_class) for _ in self._get_indices(indices)]
