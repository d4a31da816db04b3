"""The v1 tasks keep the rules by which they were set up, and work with the tools of RL."""

import warnings
from functools import partial

import gymnasium as gym
import minari
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.stats import binomtest
from stable_baselines3.common.env_checker import check_env as check_env_for_sb3
from support import finish

import gaingym
from gaingym.analysis.flights import Flights
from gaingym.analysis.soundness import Standard
from gaingym.catalogue import MARGIN_SCENARIOS, V1_TASKS, env_id
from gaingym.formats.tasks import load_task
from gaingym.sim.batch import on_threads
from gaingym.sim.scenario import seeds_for_test

PLANTS = [name for name in V1_TASKS if not name.startswith("arduplane")]


def zero(env):
    return np.zeros(env.action_space.shape, np.float32)


def share_needed(plant, payload, seconds):
    """The most of any actuator that the reference needs, by inverse dynamics."""
    shares = []
    for t in np.linspace(0, seconds, 300):
        q, qd = plant.reference(t)
        qdd = (plant.reference(t + 1e-5)[1] - plant.reference(t - 1e-5)[1]) / 2e-5
        free = plant.terms(q, qd, payload)
        pushed = [plant.terms(q, qd, payload, force).applied for force in np.eye(plant.count)]
        wanted = free.M @ qdd + free.C @ qd + free.G + free.F - free.applied
        forces = np.linalg.solve((pushed - free.applied).T, wanted)
        shares += [forces / plant.highest, forces / plant.lowest]
    return np.max(shares)


@pytest.mark.parametrize("name", PLANTS)
def test_the_scenarios_follow_the_rules(name):
    task = load_task(name)
    least, most = task.scenario["payload"]
    seconds = 2 * task.scenario["duration"]  # episodes start up to one length into the reference
    assert least == 0
    assert share_needed(task.plant, 0, seconds) < 0.5
    assert share_needed(task.plant, most, seconds) == pytest.approx(0.6, abs=0.01)
    assert task.scenario["delay"] == (0, task.dt)
    assert task.scenario["actuator_gain"] == (0.8, 1.25)
    assert task.anti_windup


@pytest.mark.parametrize("name", V1_TASKS)
def test_the_zero_action_is_a_sound_pid(name):
    task = load_task(name)
    held = gym.make(env_id(name)).unwrapped.gains
    flights = Flights.on_seeds(task, on_threads(1), seeds_for_test(96), MARGIN_SCENARIOS)
    assert Standard.for_task(task, {}).objection(flights.of(task.base_pid)) == ""
    of_pid, of_zero = gaingym.evaluate(name, [task.base_pid, held], range(8)).mean(axis=1)
    assert of_zero == pytest.approx(of_pid, rel=0.01)


@pytest.mark.parametrize("name", V1_TASKS)
def test_random_actions_seldom_fail(name):
    envs = gym.make_vec(env_id(name), 300)
    envs.action_space.seed(0)
    envs.reset(seed=0)
    outcomes = {}
    while len(outcomes) < envs.num_envs:
        *_, terminated, truncated, info = envs.step(envs.action_space.sample())
        for index in np.flatnonzero(terminated | truncated):
            outcomes.setdefault(index, info["is_success"][index])
    # The aircraft's rate is 3.9 % over 2,000 episodes, so a few hundred may show 5 % by chance.
    failures = envs.num_envs - int(sum(outcomes.values()))
    assert binomtest(failures, envs.num_envs, 0.05, alternative="greater").pvalue > 0.05


@pytest.mark.parametrize("name", V1_TASKS)
def test_the_checkers_pass_and_the_spec_knows_the_length(name):
    env = gym.make(env_id(name))
    with warnings.catch_warnings(action="error"):
        check_env(env.unwrapped, skip_render_check=True)
        check_env_for_sb3(env)
    assert {gain.group for gain in env.unwrapped.fleet.actions.parameters} == {"pid", "adaptive"}
    timed = gym.wrappers.TimeAwareObservation(env)
    _, first_info = timed.reset(seed=0)
    steps = finish(timed, zero(env))
    assert steps[-1][0][-1] == len(steps)
    assert steps[-1][4]["is_success"]
    assert all(step[4].keys() == first_info.keys() for step in steps)
    longest = env.unwrapped.task.scenario["duration"] / env.unwrapped.action_period
    assert gym.spec(env_id(name)).max_episode_steps == np.ceil(longest - 1e-9)


def test_an_episode_that_the_ids_limit_cuts_short_is_warned_of():
    env = gym.make("gaingym/Rover-v1", action_period=0.1)
    env.reset(seed=0)
    finish(env, zero(env))
    with pytest.warns(gaingym.GaingymWarning, match="max_episode_steps=300"):
        env.reset()
    env = gym.make("gaingym/Rover-v1", action_period=0.1, max_episode_steps=300)
    env.reset(seed=0)
    assert finish(env, zero(env))[-1][4]["outcome"] == "completed"


def reset_after(env, steps):
    env.reset(seed=0)
    for _ in range(steps):
        env.step(zero(env))
    env.reset()


MAKERS = {
    "single": gym.make,
    "native": gym.make_vec,
    "sync": partial(gym.make_vec, vectorization_mode="sync"),
    "from its spec": lambda name, **options: gym.make(gym.make(name, **options).spec),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_only_a_reset_at_the_ids_limit_is_warned_of(make):
    with pytest.warns(gaingym.GaingymWarning, match="unfinished after 100 steps"):
        reset_after(make("gaingym/Rover-v1", action_period=0.1), 100)
    with warnings.catch_warnings(action="error", category=gaingym.GaingymWarning):
        for steps in (99, 101):
            reset_after(make("gaingym/Rover-v1", action_period=0.1, max_episode_steps=-1), steps)


@pytest.mark.parametrize("name", ["rover-v1", "arduplane-faults-v1"])
def test_train_has_the_actions_of_the_env(name, monkeypatch):
    monkeypatch.setattr("gaingym.tuning.rl.training.run_training", lambda job, *_, **__: job)
    trained = gaingym.train(name).parameters
    assert trained == gym.make(env_id(name)).unwrapped.fleet.actions.parameters
    searched = gaingym.search_space(name, "pid")
    assert any(gain.high < searched[gain.name].high for gain in trained if gain.group == "pid")


def test_a_users_bounds_are_not_narrowed():
    space = gym.make("gaingym/Rover-v1", bounds={"Lambda": (1, 50)}).unwrapped.search_space
    assert (space["Lambda"].low, space["Lambda"].high) == (1, 50)
    assert space["lambda1"].high == pytest.approx(4.71 * 10**0.35, rel=1e-5)


def test_get_attr_and_call_answer_as_gymnasiums_own_vector_env_does():
    native = gym.make_vec("gaingym/Rover-v1", 3)
    plain = gym.make_vec("gaingym/Rover-v1", 3, vectorization_mode="sync")
    action = np.full(native.single_action_space.shape, 0.5)
    for envs in (native, plain):
        envs.reset(seed=4)
    for name in ("scenario_seed", "action_names", "action_space", "action_period"):
        assert native.get_attr(name) == plain.get_attr(name)
    assert native.call("gains_from_action", action) == plain.call("gains_from_action", action)
    with pytest.raises(AttributeError):
        native.get_attr("no_such_thing")


@pytest.mark.parametrize("name", ["rover-v1", "arduplane-faults-v1"])
def test_minari_records_episodes_with_their_infos(name, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make(env_id(name)), record_infos=True)
    for seed in range(2):
        env.reset(seed=seed)
        finish(env, zero(env))
    with warnings.catch_warnings(action="ignore"):  # of the author and the like, left out here
        dataset = env.create_dataset("gaingym/zero-v0")
    episode = dataset[1]
    assert episode.rewards.sum() == pytest.approx(-gaingym.simulate(name, seed=1).cost)
    assert episode.infos["cost"][-1] == pytest.approx(-episode.rewards.sum())
    assert dataset.recover_environment().spec.id == env_id(name)


def test_another_aircraft_has_its_own_base_pid():
    v0, v1 = (
        load_task(name, airframe="aerosonde")
        for name in ("arduplane-faults", "arduplane-faults-v1")
    )
    assert v1.base_pid == v0.base_pid
    assert load_task("arduplane-faults-v1").base_pid != load_task("arduplane-faults").base_pid


# The return of 30 steps from seed 0, with every action at 0.1, when the tasks were fixed.
FROZEN = {
    "arduplane-faults-v1": -0.1312948,
    "two-link-arm-v1": -0.1869465,
    "puma560-v1": -0.3013936,
    "ship-v1": -0.2617385,
    "rov-v1": -0.1691175,
    "quadrotor-v1": -0.2279459,
    "rover-v1": -0.2033231,
}


@pytest.mark.parametrize("name", V1_TASKS)
def test_the_tasks_stay_as_they_were_fixed(name):
    env = gym.make(env_id(name))
    env.reset(seed=0)
    rewards = [env.step(zero(env) + 0.1)[1] for _ in range(30)]
    assert sum(rewards) == pytest.approx(FROZEN[name], rel=1e-3)
