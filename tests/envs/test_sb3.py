"""`make_sb3_env`, against SB3's own vector env of single, monitored envs."""

import time

import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

import gaingym


@pytest.fixture
def pair():
    ours = gaingym.make_sb3_env("rover", 3, action_period=7)
    theirs = make_vec_env("gaingym/Rover-v0", 3, env_kwargs={"action_period": 7})
    for env in (ours, theirs):
        env.seed(4)
    return ours, theirs


class Idle:
    def predict(self, observations, **_):
        return np.zeros((len(observations), 7), np.float32), None


def test_evaluation_gives_true_returns_under_normalisation(pair):
    (returns, lengths), (expected, expected_lengths) = (
        evaluate_policy(Idle(), VecNormalize(env), 3, return_episode_rewards=True) for env in pair
    )
    assert returns == pytest.approx(-gaingym.evaluate("rover", seeds=[4, 5, 6]))
    assert (returns, lengths) == (pytest.approx(expected, abs=1e-5), expected_lengths)


def test_attributes_are_those_of_a_single_env(pair):
    ours, theirs = pair
    ours.reset(), theirs.reset()
    for name in ("observation_space", "action_space", "action_names", "scenario_seed"):
        assert ours.get_attr(name, [2, 0]) == theirs.get_attr(name, [2, 0])
        assert ours.env_method("get_wrapper_attr", name, indices=1) == theirs.get_attr(name, 1)
    assert not ours.has_attr("colour")
    ours.set_attr("colour", "red")
    ours.set_attr("colour", "blue", [1])
    assert ours.get_attr("colour") == ["red", "blue", "red"]


def test_a_method_reaches_the_chosen_copies_alone(pair):
    actions, found = np.zeros((3, 7), np.float32), []
    for env in pair:
        env.reset()
        env.step(actions)
        [(observation, _)] = env.env_method("reset", seed=9, indices=[1])
        steps = [env.step(actions) for _ in range(5)]
        lengths = [info["episode"]["l"] for step in steps for info in step[3] if "episode" in info]
        found.append((observation, [step[:3] for step in steps], lengths))
    np.testing.assert_equal(*found)
    assert len(found[0][2]) >= 3


def test_an_episodes_time_is_by_the_clock():
    began = time.monotonic()
    env = gaingym.make_sb3_env("ship", 1, action_period=None)
    env.reset()
    [info] = env.step(np.zeros((1, *env.action_space.shape)))[3]
    assert 0 < info["episode"]["t"] <= time.monotonic() - began


def test_the_last_step_has_the_terms_of_the_cost(pair):
    found = []
    for env in pair:
        env.reset()
        steps = [env.step(np.zeros((3, 7), np.float32)) for _ in range(5)]
        found.append([info.get("terms") for step in steps for info in step[3]])
    assert found[0] == found[1]
    assert {type(terms) for terms in found[0]} == {dict, type(None)}


def test_every_step_equals_that_of_sb3s_own_vec_env(pair):
    ours, theirs = pair
    assert (ours.reset() == theirs.reset()).all()
    for actions in np.random.default_rng(0).uniform(-1, 1, (12, 3, 7)).astype(np.float32):
        (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(arrays, expected)
        for done, info, wanted in zip(arrays[2], infos, expected_infos, strict=True):
            assert info["cost"] == wanted["cost"]
            if done:
                assert (info["terminal_observation"] == wanted["terminal_observation"]).all()
                assert info["TimeLimit.truncated"] == wanted["TimeLimit.truncated"]
                assert info["episode"]["r"] == pytest.approx(wanted["episode"]["r"], abs=1e-5)
