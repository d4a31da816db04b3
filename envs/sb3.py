"""The native vector env, in the form that Stable-Baselines3 expects. Needs the `rl` extra."""

import time
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ..errors import GaingymError
from ..formats.tasks import TaskLike
from .copies import EnvCopy, split_info
from .fleet import Observations
from .vector import GainVectorEnv


class GainVecEnv(VecEnv):
    """A `VecEnv` with the arguments of `GainVectorEnv`. It logs episodes as a `Monitor` would."""

    def __init__(self, task: TaskLike, num_envs: int, **options: Any) -> None:
        self.native = GainVectorEnv(
            num_envs, task, autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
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
        self.reset_infos = split_info(self.native.info())
        return self.native.fleet.observe()

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        lengths = self.native.steps + 1  # the step begins new episodes, which count from 0
        observations, rewards, terminated, truncated, info = self.native.step(self._actions)
        dones = terminated | truncated
        infos = split_info(info)
        if dones.any():
            finals = split_info(info["final_info"])
            for index in np.flatnonzero(dones).tolist():
                self.reset_infos[index] = infos[index]
                infos[index] = finals[index] | {
                    "terminal_observation": info["final_obs"][index],
                    "TimeLimit.truncated": bool(truncated[index] and not terminated[index]),
                    "episode": {
                        "r": -finals[index]["cost"],
                        "l": int(lengths[index]),
                        "t": time.monotonic() - self._began,
                    },
                }
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.native.close()

    def get_images(self) -> Any:
        return self.native.render()

    def _chosen(self, indices: VecEnvIndices) -> list[EnvCopy]:
        return [self.native.copies[index] for index in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(copy, attr_name) for copy in self._chosen(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is None:
            setattr(self.native, attr_name, value)
        elif hasattr(self.native, attr_name) and attr_name not in vars(self.native.copies[0]):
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
        """Claim a `Monitor`, or SB3's evaluation would add up the normalised rewards."""
        return [issubclass(Monitor, wrapper_class) for _ in self._get_indices(indices)]
