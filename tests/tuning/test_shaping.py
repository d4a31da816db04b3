"""What agents learn from: geared actions, the shaped reward, and the score of a take-off."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from support import finish

import gaingym
from gaingym.analysis.soundness import Margins
from gaingym.sim.batch import run_batch
from gaingym.tuning.rl.gearing import ENV_ACTIONS, geared, measure_gearing
from gaingym.tuning.rl.shaping import Shaped, Shaping

OPTIONS = {"params": "Lambda", "controller": "pid", "action_period": 1.0}


def rewards_of(env, action, seed):
    env.reset(seed=seed)
    steps = finish(env, action)
    return np.array([step[1] for step in steps]), steps[-1][4]


def shaped(size, task="rover", steps=None, **options):
    """The shaped rewards of one steady action, and the plain ones of it and of the zero action."""
    single = gym.make("gaingym/Rover-v0", task=task, **OPTIONS | options)
    action = np.full(single.action_space.shape, size, np.float32)
    (own, info), (twin, _) = (rewards_of(single, each, 3) for each in (action, 0 * action))
    halving = np.tile(ENV_ACTIONS / 2, (len(action), 1))  # the env gets twice the agent's action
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


def grouped(shaping, margins=(0.0, 1.0), count=4, task="rover", **options):
    plain = gaingym.make_sb3_env(task, count, **OPTIONS | options)
    gearing = np.tile(ENV_ACTIONS, (plain.action_space.shape[0], 1))
    env = Shaped(plain, gearing, shaping, Margins(*margins))
    env.seed(3)
    return env, env.reset(), plain.native.fleet


def test_a_member_of_a_group_earns_what_it_saves_against_the_others():
    single = gym.make("gaingym/Rover-v0", **OPTIONS | {"action_period": 0.5})
    sizes = (0.0, 0.1, -0.1)
    own = np.array([rewards_of(single, [size], 3)[0] for size in sizes])
    saved = (own - (own.sum(axis=0) - own) / 2) * own.shape[1]
    env, _, fleet = grouped(Shaping(group_size=3), count=3, action_period=0.5)
    steps = [env.step(np.array(sizes)[:, None]) for _ in range(32)]
    found = np.array([step[1] for step in steps]).T
    assert found == pytest.approx(0.3 * np.arcsinh(saved[:, :32] / 0.3), abs=1e-5)
    assert [step[2].all() for step in steps] == [False] * 31 + [True]
    assert all(info["TimeLimit.truncated"] for info in steps[-1][3])
    assert (fleet.rows.view(int) == fleet.rows[0].view(int)).all()


def test_groups_fly_their_own_scenarios_and_the_critic_sees_the_hidden_state():
    env, inputs, fleet = grouped(Shaping(group_size=2, informed_critic=True), payload_time=0)
    for _ in range(40):
        inputs, rewards, *_ = env.step(np.zeros((4, 1)))
        assert not rewards.any()
    payloads, seen = fleet.hidden["payload"], len(fleet.task.observation_names)
    assert payloads[0] == payloads[1] != payloads[2] == payloads[3]
    assert inputs[:, 2 * seen] == pytest.approx(payloads)


def test_only_shaking_under_stress_is_charged():
    def charged(share, size):
        rewards = []
        for weight in (0.0, 1.0):
            soft = {"Lambda": 14, "lambda2": 25}
            env, _, _ = grouped(Shaping(1, False, share, weight), (0.0, 2.0), 1, gains=soft)
            rewards.append(sum(env.step(np.full((1, 1), size))[1][0] for _ in range(8)))
        return rewards[0] - rewards[1]

    assert charged(1, -0.1) == charged(0, 0.3) == 0
    assert charged(1, 0.3) > 1


def test_swings_are_charged_as_the_check_measures_them():
    gains = gym.make("gaingym/Rover-v0", **OPTIONS).unwrapped.gains_from_action([0.25])
    totals = []
    for weight in (0.0, 1e-4):
        env, _, fleet = grouped(Shaping(swing_penalty=weight), count=1)
        totals.append(sum(env.step(np.full((1, 1), 0.25))[1][0] for _ in range(30)))
    task = fleet.task
    swings = run_batch(task, [gains], [3]).stretch_swings[0, 0]
    shares = swings / 3 / np.subtract(*task.limits[::-1]) / task.tolerances.swings  # 3 s a tenth
    wanted = 1e-4 * 30 * (np.maximum(shares - 0.6, 0) ** 2).sum()
    assert totals[0] - totals[1] == pytest.approx(wanted, rel=0.01)
    assert wanted > 1e-3


def test_geared_actions_follow_their_knots():
    gearing = np.array([[-4, -0.5, 0, 0.1, 1], [-1, -0.5, 0, 0.5, 1]])
    actions = np.array([[0, 0], [0.1, 0.1], [0.55, -0.75], [-1, 3]])
    expected = [[0, 0], [0.5, 0.1], [0.75, -0.75], [-0.5 - 0.5 / 7, 1]]
    assert geared(gearing, actions) == pytest.approx(np.array(expected))


def test_a_full_geared_action_stops_short_of_what_ruins_the_cost():
    env = gym.make("gaingym/TwoLinkArm-v0", params="sigma").unwrapped
    gearing = measure_gearing(env.fleet.actions, 0.1, range(3), 1)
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
    # The pitch limit makes it climb far more slowly than TECS_CLMB_MAX.
    Path("slow.param").write_text("TECS_CLMB_MAX,20\nPTCH_LIM_MAX_DEG,6\n")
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
