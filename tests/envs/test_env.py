"""The contract of every registered id."""

import copy
import pickle
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.utils.env_checker import data_equivalence as same
from gymnasium.vector import AutoresetMode
from hypothesis import given, settings
from hypothesis import strategies as st
from stable_baselines3.common.env_checker import check_env as check_sb3_env
from support import finish

import gaingym
from gaingym.formats.tasks import load_task
from gaingym.sim.cost.weights import failure_cost

IDS = [name for name in gym.registry if name.startswith("gaingym/")]
V0_IDS = [name for name in IDS if name.endswith("-v0")]
# One of the v1 plants stands for all six here. test_v1.py tries each.
every_id = pytest.mark.parametrize(
    "name", [*V0_IDS, "gaingym/Rover-v1", "gaingym/ArduPlaneFaults-v1"]
)


def actions(env, count, size=0.3, seed=0):
    return (
        np.random.default_rng(seed)
        .uniform(-size, size, (count, *env.action_space.shape))
        .astype(np.float32)
    )


def test_all_ids_are_registered():
    assert len(V0_IDS) == 11
    assert len(IDS) == 18


@every_id
@pytest.mark.parametrize("period", ["default", None])
def test_both_checkers_pass_without_a_warning(name, period):
    env = gym.make(name, action_period=period).unwrapped
    with warnings.catch_warnings(action="error"):
        check_env(env, skip_render_check=period is None)
        check_sb3_env(env)


@every_id
@pytest.mark.parametrize("period", ["default", None, 0.3])
def test_the_return_is_exactly_minus_the_cost(name, period):
    env = gym.make(name, action_period=period, max_episode_steps=-1)
    env.reset(seed=5)
    steps, run = (
        finish(env, np.zeros(env.action_space.shape, np.float32)),
        gaingym.simulate(env.spec.kwargs["task"], seed=5),
    )
    assert sum(step[1] for step in steps) == -run.cost
    assert steps[-1][4]["outcome"] == run.outcome
    terminated = run.outcome == "landed" or period is None
    assert steps[-1][2:4] == (terminated, not terminated)
    assert period is not None or len(steps) == 1
    assert np.abs([step[0] for step in steps]).mean() < 2


@every_id
def test_a_reused_env_equals_a_fresh_one(name):
    used, fresh = gym.make(name), gym.make(name)
    used.reset(seed=1)
    finish(used, actions(used, 1, 1.0)[0])
    assert same(used.reset(seed=2), fresh.reset(seed=2), exact=True)
    for action in actions(used, 12, 0.1):
        assert same(used.step(action), fresh.step(action), exact=True)


@every_id
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_identically(name, clone):
    env = gym.make(name)
    env.reset(seed=3)
    for action in actions(env, 10, 0.1):
        env.step(action)
    twin = clone(env)
    assert same(finish(env, action), finish(twin, action), exact=True)
    assert same(env.reset(), twin.reset(), exact=True)


@every_id
def test_actions_and_gains_correspond(name):
    env = gym.make(name, params="all", action_period=None).unwrapped
    size = env.action_space.shape
    assert env.gains_from_action(np.zeros(size)) == env.gains
    for end, bound in ((-1, "low"), (1, "high"), (7, "high")):
        gains = env.gains_from_action(np.full(size, end))
        assert [gains[key] for key in env.search_space] == pytest.approx(
            [getattr(span, bound) for span in env.search_space.values()]
        )
    action = np.abs(actions(env, 1, 0.1)[0])
    np.testing.assert_allclose(
        env.action_from_gains(env.gains_from_action(action)), action, atol=1e-6
    )
    env.reset(seed=0)
    assert env.step(action)[1] == -gaingym.simulate(env.task, env.gains_from_action(action)).cost


@every_id
def test_the_box_holds_pid_and_the_default_lies_next_to_it(name):
    env = gym.make(name).unwrapped
    off = {
        key: span.high if key.endswith("mu") else span.low
        for key, span in env.search_space.items()
        if key.endswith(("mu", "sigma", "lambda3"))
    }
    pid = gaingym.evaluate(env.task, controller="pid").mean()
    assert gaingym.evaluate(env.task, [off, "default"]).mean(axis=1) == pytest.approx(pid, rel=0.05)


@every_id
@settings(max_examples=12)
@given(data=st.data())
def test_wild_gains_give_a_finite_graded_cost(name, data):
    task = load_task(gym.spec(name).kwargs["task"])
    gains = {}
    for key in data.draw(st.lists(st.sampled_from(list(task.parameters)), min_size=3, max_size=20)):
        valid = task.parameters[key].valid
        high = min(valid.high, 1e300)
        gains[key] = data.draw(
            st.floats(valid.low, high, exclude_min=valid.open_low, exclude_max=valid.open_high)
        )
    env = gym.make(name, gains=gains)
    env.reset(seed=0)
    steps = finish(env, np.zeros(env.action_space.shape, np.float32))
    assert all(step[0] in env.observation_space for step in steps)
    dearest = 1.5 * failure_cost(task.weights, task.channels)
    assert 0 < -sum(step[1] for step in steps) <= dearest


@every_id
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_env_equals_sync_vector_env(name, mode):
    task = load_task(gym.spec(name).kwargs["task"])
    options = {
        "action_period": task.divisors.ticks * task.dt / 6.5,
        "max_episode_steps": 7 if "Rov" in name else None,
    }
    native = gym.make_vec(name, 5, autoreset_mode=mode, **options)
    plain = gym.make_vec(name, 5, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert type(native).__name__ == "GainVectorEnv"
    assert same(native.reset(seed=7), plain.reset(seed=7), exact=True)
    ends = 0
    for batch in actions(native, 26, 1.0) * np.float32([[0], [0.1], [0.3], [0.7], [1]]):
        step = native.step(batch)
        assert same(step, plain.step(batch), exact=True)
        ends += step[2] | step[3]
    assert ends.min() >= 3


def test_a_masked_reset_equals_sync_vector_env():
    mode = {"autoreset_mode": AutoresetMode.DISABLED}
    envs = (
        gym.make_vec("gaingym/Rover-v0", 3, **mode),
        gym.make_vec("gaingym/Rover-v0", 3, "sync", vector_kwargs=mode),
    )
    results = [
        (
            env.reset(seed=1),
            env.step(actions(env, 1)[0]),
            env.reset(options={"reset_mask": np.array([False, True, False])}),
            env.step(actions(env, 1)[0]),
        )
        for env in envs
    ]
    assert same(*results, exact=True)


def test_results_do_not_depend_on_threads():
    one, three = (
        gaingym.evaluate("fixed-wing", ["default", "paper"], range(5), workers)
        for workers in (1, 3)
    )
    assert one.shape == (2, 5)
    assert (one == three).all()
    envs = [gym.make_vec("gaingym/FixedWing-v0", 64, workers=workers) for workers in (1, 3)]
    assert envs[1].fleet.threads == 3
    assert same(*((env.reset(seed=0), env.step(actions(env, 1)[0])) for env in envs), exact=True)


def test_the_published_gains_widen_the_bounds():
    env = gym.make("gaingym/FixedWing-v0", gains="paper").unwrapped
    assert env.search_space["roll.gamma"].low == 0.001
    assert len(env.search_space) == 32
    assert "yaw.gamma" not in env.search_space


def test_the_mass_is_in_info_and_cannot_be_seen_before_it_changes():
    envs = [
        gym.make("gaingym/FixedWing-v0", mass_after=mass, mass_change_time=30, action_period=29)
        for mass in (1.5, 4)
    ]
    for env in envs:
        env.reset(seed=0)
    before, after = ([env.step(np.zeros(32, np.float32)) for env in envs] for _ in range(2))
    assert (before[0][0] == before[1][0]).all()
    assert [step[4]["mass"] for step in (*before, *after)] == [2, 2, 1.5, 4]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.zeros(3), "shape"),
        (np.zeros((1, 32)), "shape"),
        (np.full(32, np.nan), "NaN"),
        ("up", "numbers"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(action, message):
    env, twin = (gym.make("gaingym/FixedWing-v0").unwrapped for _ in range(2))
    assert same(env.reset(seed=0), twin.reset(seed=0))
    with pytest.raises(gaingym.GaingymError, match=message):
        env.step(action)
    assert same(env.step(np.zeros(32)), twin.step(np.zeros(32)), exact=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wind_sped": 3}, "Did you mean 'wind_speed'"),
        ({"wind_speed": -1}, r"wind_speed must be .* \[0, 100\]"),
        ({"gains": {"roll.gama": 0.5}}, "Did you mean 'roll.gamma'"),
        ({"gains": {"roll": {"gamma": np.nan}}}, "roll.gamma must be a finite"),
        ({"gains": "papr"}, "Did you mean 'paper'"),
        ({"params": ["rol.*"]}, "unknown parameter"),
        ({"params": "adaptive", "controller": "pid"}, "no effect"),
        ({"action_period": 0}, "action_period must be"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gym.make("gaingym/FixedWing-v0", **options)


@every_id
def test_frames_move_and_leave_the_episode_alone(name):
    drawn, plain = gym.make(name, render_mode="rgb_array"), gym.make(name)
    drawn.reset(seed=0)
    plain.reset(seed=0)
    first = drawn.render()
    for action in actions(drawn, 10, 0.1):
        assert same(drawn.step(action), plain.step(action), exact=True)
    later = drawn.render()
    assert (first.shape, later.dtype) == ((480, 800, 3), np.uint8)
    assert (first != later).any()


def test_record_video():
    env = gym.wrappers.RecordVideo(
        gym.make("gaingym/TwoLinkArm-v0", render_mode="rgb_array", action_period=2), "videos"
    )
    env.reset(seed=0)
    finish(env, np.zeros(env.action_space.shape, np.float32))
    env.close()
    assert next(Path("videos").glob("*.mp4")).stat().st_size > 5000
