"""What agents learn from: geared actions, the shaped reward, and the score of a take-off."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import gaingym
from gaingym.tuning.rl.gearing import ENV_ACTIONS, geared, measure_gearing
from gaingym.tuning.rl.shaping import Shaped

OPTIONS = {"params": "Lambda", "controller": "pid", "action_period": 1.0}


def rewards_of(env, action, seed):
    env.reset(seed=seed)
    steps = [env.step(action)]
    while not any(steps[-1][2:4]):
        steps.append(env.step(action))
    return np.array([step[1] for step in steps]), steps[-1][4]


def shaped(size, task="rover", steps=None, **options):
    """The shaped rewards of one steady action, and the plain ones of it and of the zero action."""
    single = gym.make("gaingym/Rover-v0", task=task, **OPTIONS | options)
    action = np.full(single.action_space.shape, size, np.float32)
    (own, info), (twin, _) = (rewards_of(single, each, 3) for each in (action, 0 * action))
    halving = (
        np.tile(2 * ENV_ACTIONS, (len(action), 1)) / 4
    )  # the env gets twice the agent's action
    env = Shaped(gaingym.make_sb3_env(task, 1, **OPTIONS | options), halving)
    env.seed(3)
    env.reset()
    found = [env.step(action[None] / 2)[1][0] for _ in range(steps or len(own))]
    return np.array(found), own, twin, info


def test_the_base_gains_earn_nothing_in_any_episode():
    found, own, _, _ = shaped(0.0, steps=70)
    assert len(own) < 35
    assert found == pytest.approx(0, abs=1e-5)


def test_the_reward_is_the_saving_in_usual_step_costs():
    found, own, twin, _ = shaped(0.125)
    assert found == pytest.approx((own - twin) * len(twin), abs=1e-5)
    assert np.abs(found).max() > 0.01


def test_a_large_loss_is_clipped_and_a_failure_is_worse():
    found, own, twin, info = shaped(-1.0, "two-link-arm")
    assert not info["is_success"]
    losses = (own[:-1] - twin[: len(own) - 1]) * len(twin)
    assert losses.min() < -5
    assert found == pytest.approx([*losses.clip(-5, 5), -25], abs=1e-4)


def test_geared_actions_follow_their_knots():
    gearing = np.array([[-4, -0.5, 0, 0.1, 1], [-1, -0.5, 0, 0.5, 1]])
    actions = np.array([[0, 0], [0.1, 0.1], [0.55, -0.75], [-1, 3]])
    expected = [[0, 0], [0.5, 0.1], [0.75, -0.75], [-0.5 - 0.5 / 7, 1]]
    assert geared(gearing, actions) == pytest.approx(np.array(expected))


def test_a_full_geared_action_stops_short_of_what_ruins_the_cost():
    env = gym.make("gaingym/TwoLinkArm-v0", params="sigma").unwrapped
    gearing = measure_gearing(env.fleet.actions, range(3), 1)
    assert (np.diff(gearing) > 0).all()
    actions = [[0.0], geared(gearing, np.array([0.5])), geared(gearing, np.array([1.0])), [1.0]]
    contenders = [env.gains_from_action(action) for action in actions]
    base, half, full, raw = np.median(gaingym.evaluate("two-link-arm", contenders, range(3)), 1)
    assert 0.02 < abs(half - base) < 0.15
    assert abs(full - base) < 0.3 < raw - base


def take_off(height):
    """The second in which the cost first rises, and the height at its end."""
    Path("climb.waypoints").write_text(
        f"QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 400 1\n1 0 3 22 5 0 0 0 0 0 {height} 1\n"
        f"2 0 3 16 0 0 0 0 47.1 8 {height} 1\n"
    )
    Path("slow.param").write_text(
        "TECS_CLMB_MAX,20\nPTCH_LIM_MAX_DEG,6\n"
    )  # so it climbs far more slowly
    options = {"mission": "climb.waypoints", "autopilot": "slow.param"}
    env = gym.make("gaingym/FixedWing-v0", **options)
    rewards, _ = rewards_of(env, np.zeros(env.action_space.shape, np.float32), 0)
    trace = gaingym.simulate("fixed-wing", **options).trace
    second = np.flatnonzero(rewards)[0]
    return second, np.interp(second + 1, trace["t"], trace["height"])


def test_a_take_off_is_free():
    second, height = take_off(40)
    assert second < 30
    assert 40 <= height < 50


def test_a_take_off_is_scored_once_it_is_overdue():
    """It has 30 s, and three times what the climb would take at TECS_CLMB_MAX."""
    second, height = take_off(1500)
    assert second == 30 + 3 * 1500 / 20
    assert height < 1500
