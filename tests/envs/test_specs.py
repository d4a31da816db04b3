"""An env's spec survives JSON, whatever its arguments."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode
from support import SMALL

import gaingym


@pytest.mark.parametrize("controller", ["boundary-layer", "aismc", "pid"])
def test_an_envs_spec_survives_json(controller):
    gains = gaingym.tune("rover", 9, "all", controller=controller, **SMALL).gains
    env = gym.make("gaingym/Rover-v0", gains=gains, payload=np.array([1, 2]), noise=np.float32(2))
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.gains.controller == controller
    assert again.unwrapped.gains == gains
    action = np.full(env.action_space.shape, 0.1, np.float32)
    np.testing.assert_equal(*([each.reset(seed=1), each.step(action)] for each in (env, again)))


def test_a_vector_envs_spec_survives_json():
    Path("g.toml").write_text("sigma = 0.001\n")
    options = {"gains": Path("g.toml"), "autoreset_mode": AutoresetMode.SAME_STEP}
    written = gym.make_vec("gaingym/Rover-v0", 2, **options).spec.to_json()
    again = gym.make_vec(EnvSpec.from_json(written))
    assert (again.num_envs, again.autoreset_mode) == (2, AutoresetMode.SAME_STEP)
    assert again.gains["sigma"] == 0.001
