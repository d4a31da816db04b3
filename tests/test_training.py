import json
import signal
import subprocess
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from support import GAINGYM, run_script, wait_until

import gaingym
from gaingym.formats.arrays import read_arrays, write_arrays
from gaingym.sim.scenario import seeds_for_test
from gaingym.tuning.rl.agents import Agent

FEW = ("--validation-scenarios", "6", "--test-scenarios", "12")


@pytest.mark.parametrize(("algo", "steps"), [("ppo", 250_000), ("sac", 16_000)])
def test_an_agent_learns_and_its_policy_reloads(algo, steps, cli):
    Path("soft.toml").write_text("Lambda = 14\nlambda2 = 25\n")
    summary = cli.json(
        "train",
        "rover",
        "--algo",
        algo,
        "--steps",
        steps,
        "--gains",
        "soft.toml",
        "--out",
        "run",
        *FEW,
    )
    test = summary["test"]
    assert test["policy"]["cost"] < 0.9 * test["base"]["cost"]
    assert test["policy"]["failures"] == 0
    assert (
        cli.json("compare", "rover", "run", "--test-scenarios", 12, "--workers", 3)["test"]["run"]
        == test["policy"]
    )
    assert {"report.html", "gains.png", "learning-curve.png"} <= {
        path.name for path in Path("run").iterdir()
    }

    policy, seed = gaingym.load_policy("run"), seeds_for_test(1)[0]
    env = gym.make("gaingym/Rover-v0", **policy.env_options)
    observation, info = env.reset(seed=seed)
    while info["outcome"] == "running":
        observation, *_, info = env.step(policy(observation))
    assert info["cost"] == cli.json("fly", "run", "--seed", seed)["cost"]
    assert "another plant" in cli.error("fly", "ship", "--gains", "run")


@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_the_plain_policy_and_the_checkpoint_equal_the_model(algo):
    gearing = np.tile([-1.0, 0, 1], (7, 1))
    agent, restored = (Agent(algo, "rover", seed, 10_000, gearing) for seed in (0, 1))
    agent.learn(600)
    observations = agent.env.get_original_obs()
    expected = agent.model.predict(agent.env.normalize_obs(observations), deterministic=True)[0]
    np.testing.assert_allclose(agent.policy()(observations), expected, atol=1e-5)
    restored.restore(read_arrays(write_arrays("state.npz", agent.state())))
    np.testing.assert_equal(restored.state(), agent.state())
    restored.learn(100)
    assert restored.steps > agent.steps


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_training_resumes(stop, cli):
    command = ("train", "rover", "--out", "run", *FEW, "--steps")
    with subprocess.Popen(
        [*GAINGYM, *command, "400000", "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        try:
            wait_until(Path("run/checkpoint.npz").exists)
            process.send_signal(stop)
            out = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    assert stop == signal.SIGKILL or json.loads(out)["interrupted"]
    before = read_arrays("run/checkpoint.npz")["curve"]
    after = cli.json(*command, before[-1][0] + 4096)["curve"]
    assert [list(point.values()) for point in after[:-1]] == before
    assert after[-1]["steps"] == before[-1][0] + 4096


def test_a_policy_file_with_a_pickle_is_refused():
    np.savez("policy.npz", outline=np.array([print], object))
    with pytest.raises(gaingym.GaingymError, match="cannot read it"):
        gaingym.simulate("rover", "policy.npz")


def test_the_adapter_equals_sb3s_own_vec_env():
    ours = gaingym.make_sb3_env("rover", 3, action_period=7)
    theirs = make_vec_env("gaingym/Rover-v0", 3, env_kwargs={"action_period": 7})
    ours.seed(4)
    theirs.seed(4)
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


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_worker_processes_of_another_project(method):
    output = run_script(f"""
import gymnasium as gym
import numpy as np

if __name__ == "__main__":
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv

    name, actions = "gaingym:gaingym/FixedWing-v0", np.zeros((2, 32), np.float32)
    start = {{"start_method": "{method}"}}
    sb3 = make_vec_env(name, 2, seed=0, vec_env_cls=SubprocVecEnv, vec_env_kwargs=start)
    plain = gym.make_vec(name, 2, "async", vector_kwargs={{"context": "{method}"}})
    sb3.reset(), plain.reset(seed=0)
    print((sb3.step(actions)[0] == plain.step(actions)[0]).all())
    sb3.close(), plain.close()
""")
    assert output.stdout == "True\n"
