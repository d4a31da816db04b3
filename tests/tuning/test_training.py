import html
import json
import re
import shlex
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from support import GAINGYM, ROOT, run_script, wait_until
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import gaingym
from gaingym.analysis.soundness import NO_STRESS, Standard
from gaingym.envs.fleet import action_map
from gaingym.formats.arrays import read_arrays, write_arrays
from gaingym.formats.tasks import load_task
from gaingym.sim.batch import on_threads
from gaingym.sim.scenario import seeds_for_test
from gaingym.tuning.judge import Judge
from gaingym.tuning.released import first_settings
from gaingym.tuning.rl.learner import Learner
from gaingym.tuning.rl.picking import pick_policy
from gaingym.tuning.rl.settings import SETTINGS, usual_settings

FEW = ("--validation-scenarios", "6", "--test-scenarios", "12")


@pytest.mark.parametrize(
    ("algo", "steps", "rate"),
    [pytest.param("ppo", 250_000, 1e-3, marks=pytest.mark.draws), ("sac", 24_000, 1e-2)],
)
def test_an_agent_learns_and_its_policy_reloads(algo, steps, rate, cli):
    Path("soft.toml").write_text("Lambda = 14\nlambda2 = 25\n")
    flags = ("--algo", algo, "--steps", steps, "--gains", "soft.toml", "--out", "run", *FEW)
    flags += ("--algo-option", f"learning_rate={rate}")
    summary = cli.json("train", "rover", *flags, "--delay-margin", 0, "--gain-margin", 1)
    test = summary["test"]
    assert test["policy"]["cost"] < 0.9 * test["base"]["cost"]
    assert test["policy"]["failures"] == 0
    measured = cli.json("margins", "run", "--scenarios", 12)["run"]
    assert summary["margins"]["policy"].items() <= measured.items()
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


def learner(algo, settings, seed=0, params=None, controller=None):
    actions = action_map(load_task("rover"), "default", controller, params, None)
    gearing = np.tile([-1.0, 0, 1], (len(actions.parameters), 1))
    return Learner(
        algo, settings, actions, 0.3, gearing, margins=NO_STRESS, seed=seed, total_steps=10_000
    )


@pytest.mark.parametrize("settings", [usual_settings, first_settings])
@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_the_plain_policy_and_the_checkpoint_equal_the_model(algo, settings):
    """The policy gets the env's observation alone, so the actor reads none of the critic's."""
    agent, restored = (learner(algo, settings(algo), seed) for seed in (0, 1))
    agent.learn(600)
    observations = agent.env.get_original_obs()
    expected = agent.model.predict(agent.env.normalize_obs(observations), deterministic=True)[0]
    np.testing.assert_allclose(
        agent.policy()(observations[:, : len(load_task("rover").observation_names)]),
        expected,
        atol=1e-5,
    )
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


@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_the_settings_reach_the_model(algo):
    settings = usual_settings(algo) | {"gamma": 0.5, "batch_size": 32, "ent_coef": 0.25}
    agent = learner(algo, settings | {"net_arch": [5], "n_envs": 8, "learning_rate": 0.01})
    model = agent.model
    assert (model.gamma, model.batch_size, model.ent_coef, model.n_envs) == (0.5, 32, 0.25, 8)
    assert [len(bias) for _, bias in agent.policy().layers] == [5, 7]
    assert model.lr_schedule(1) == 0.01
    agent.learn(1)
    agent.restore(read_arrays(write_arrays("state.npz", agent.state())))
    assert model.lr_schedule(1) == pytest.approx(0.01 * (1 - agent.steps / 10_000))


def test_the_settings_in_the_docs_are_the_declared_ones():
    page = (ROOT / "docs/reference/training.md").read_text()
    for name, setting in SETTINGS.items():
        cells = (setting.defaults.get(algo, "–") for algo in ("ppo", "sac"))
        listed = " | ".join(str(cell).lower() for cell in cells)
        assert f"| `{name}` | {listed} | {setting.meaning} |" in page


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"learning_rat": 1}, "Did you mean 'learning_rate'"),
        ({"tau": 0.1}, "setting of ppo"),
        ({"learning_rate": lambda _: 1}, "learning_rate must be a number"),
        ({"policy_kwargs": {"net_arch": {"pi": [8]}}}, "net_arch must list"),
        ({"policy_kwargs": {"net_arch": [8]}, "net_arch": [8]}, "twice"),
        ({"n_envs": 6}, "multiple of group_size"),
        ({"n_envs": 4096, "n_steps": 100_000}, "n_envs × n_steps"),
        ({"ent_coef": "auto"}, "ent_coef must be a number"),
        ("gamma=1", "must map"),
    ],
)
def test_a_wrong_setting_is_refused_before_anything_is_written(options, cause):
    with pytest.raises(gaingym.GaingymError, match=cause):
        gaingym.train("rover", out="run", algo_options=options)
    assert not Path("run").exists()


def test_the_residual_baseline_trains_with_logs_and_its_command_resumes(cli):
    flags = ("--algo-option", "net_arch=[8]", "--algo-option", "n_epochs=2", "--tensorboard", *FEW)
    first = cli.json("train", "rover", "--controller", "residual", "--steps", 8192, *flags)
    folder = Path(first["out"])
    assert all(name.endswith(".offset") for name in gaingym.load_policy(folder).bounds)
    logs = EventAccumulator(str(folder / "tensorboard")).Reload()
    assert {"train/value_loss", "train/policy_gradient_loss"} <= set(logs.Tags()["scalars"])
    logged = {event.step: event.value for event in logs.Scalars("validation/cost")}
    assert logged == pytest.approx({p["steps"]: p["validation_cost"] for p in first["curve"]})
    command = re.search("<pre>gaingym (.*)</pre>", (folder / "report.html").read_text())[1]
    again = cli.json(*shlex.split(html.unescape(command)))
    assert (again["out"], again["curve"]) == (first["out"], first["curve"])
    other = ("--controller", "residual", "--out", folder, *FEW)
    assert "net_arch was [8]" in " ".join(cli.error("train", "rover", *other).split())


def test_a_policy_that_spends_the_margins_is_weakened():
    """Its one output is a constant that raises the rover's gain until the gain margin is gone."""
    task, seeds, evaluate = load_task("rover"), range(8), on_threads(1)
    policy = learner("ppo", usual_settings("ppo"), params="Lambda", controller="pid").policy()
    policy = replace(policy, gains=policy.gains | {"Lambda": 14.0, "lambda2": 25.0}).weakened(0)
    policy.layers[-1][1][:] = 0.3
    actions, standard = policy.action_map(task), Standard.for_task(task, {"delay_margin": 0})
    judge = Judge(task, actions.base, actions.parameters, standard, seeds, evaluate)
    pick = pick_policy(policy, judge)
    assert 0 < pick.strength < 1
    assert pick.passed_over
    assert gaingym.margins(task, policy).gain < 2 <= gaingym.margins(task, pick.policy).gain


def test_a_policy_file_with_a_pickle_is_refused():
    np.savez("policy.npz", outline=np.array([print], object))
    with pytest.raises(gaingym.GaingymError, match="cannot read it"):
        gaingym.simulate("rover", "policy.npz")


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


def test_sac_does_not_follow_an_untrained_critic_off_the_cliff():
    """Without the critic's head start, these steps took the arm's cost to 25 times its start's."""
    few = {"validation_scenarios": 4, "test_scenarios": 1, "delay_margin": 0, "gain_margin": 1}
    result = gaingym.train("two-link-arm-v1", "sac", 12_000, **few)
    costs = [point.validation_cost for point in result.curve]
    assert max(costs) < 1.5 * costs[0]
