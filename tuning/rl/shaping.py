"""The env as agents learn from it. Results are always reported in the task's own cost."""

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from ...envs.sb3 import GainVecEnv
from ...kernels.records import Array
from .gearing import geared

_LARGEST_REWARD = 5.0  # in usual step costs
_FAILURE_REWARD = -25.0


class Shaped(VecEnvWrapper):
    """Gears the actions, and rewards what a step saves against a twin on the base gains.

    Most of a step's cost comes from gusts and turns, which the twin meets too. Taking that away
    makes the agent's own part much easier to see. The reward is also clipped, and a failure has a
    fixed one, so the best policy for it may differ from the best for the task's cost.
    """

    def __init__(self, env: GainVecEnv, gearing: Array) -> None:
        super().__init__(env)
        self._gearing = gearing
        self._fleet = env.native.fleet
        self._twins = self._fleet.rows.copy()
        self._steps_per_episode = max(self._fleet.task.divisors.scored_ticks / self._fleet.ticks, 1)

    def reset(self) -> VecEnvObs:
        observations = self.venv.reset()
        self._twins[:] = self._fleet.rows
        return observations

    def step_async(self, actions: Array) -> None:
        self.venv.step_async(geared(self._gearing, actions))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        twins = self._fleet.task.records(self._twins)
        before = twins["score"]["cost"].copy()
        self._fleet.advance(twins)
        saved = (rewards + twins["score"]["cost"] - before) * self._steps_per_episode
        saved = np.clip(saved, -_LARGEST_REWARD, _LARGEST_REWARD)
        for index in np.flatnonzero(dones):
            self._twins[index] = self._fleet.rows[index]
            if not infos[index]["is_success"]:
                saved[index] = _FAILURE_REWARD
        return observations, saved.astype(np.float32), dones, infos
