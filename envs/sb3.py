"""The native vector env, in the form that Stable-Baselines3 expects. Needs the `rl` extra."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ..formats.tasks import TaskLike
from .fleet import Observations
from .vector import GainVectorEnv


def _split(info: dict[str, Any]) -> list[dict[str, Any]]:
    names = [name for name in info if not name.startswith(("_", "final_", "terms"))]
    return [
        dict(zip(names, values, strict=True))
        for values in zip(*(info[name].tolist() for name in names), strict=True)
    ]


class GainVecEnv(VecEnv):
    """Takes the arguments of `GainVectorEnv`. Episodes are logged without a `Monitor`."""

    def __init__(self, task: TaskLike, num_envs: int, **options: Any) -> None:
        self.native = GainVectorEnv(
            num_envs, task, autoreset_mode=AutoresetMode.SAME_STEP, **options
        )
        super().__init__(
            num_envs, self.native.single_observation_space, self.native.single_action_space
        )
        self._actions: Any = None
        self._lengths = np.zeros(num_envs, int)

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
                        "t": final["time"],
                    },
                }
            self._lengths[dones] = 0
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.native.close()

    def get_images(self) -> Any:
        return self.native.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.native, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """The copies share their attributes, so this sets it for all."""
        setattr(self.native, attr_name, value)

    def env_method(
        self,
        method_name: str,
        *method_args: Any,
        indices: VecEnvIndices = None,
        **method_kwargs: Any,
    ) -> list[Any]:
        """The copies share their methods, so this calls it once."""
        result = getattr(self.native, method_name)(*method_args, **method_kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
