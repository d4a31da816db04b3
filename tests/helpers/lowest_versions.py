"""What must work on the lowest stated versions of the core dependencies. `make lowest` runs it."""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
from support import GAINGYM, SMALL, SMALL_FLAGS, run

import gaingym


def check_envs(task, name):
    env = gym.make(name, render_mode="rgb_array")
    copies = gym.make_vec(name, 2)
    env.reset(seed=0)
    copies.reset(seed=0)
    action, total, ended = np.zeros(env.action_space.shape, np.float32), 0.0, False
    while not ended:
        _, reward, terminated, truncated, _ = env.step(action)
        assert copies.step(np.stack([action, action]))[1][0] == reward
        total, ended = total + reward, terminated or truncated
    assert total == -gaingym.simulate(task).cost
    assert env.render().ndim == 3


def check_searches():
    for sampler in ("loopwise", "tpe", "cmaes"):
        study = gaingym.tune("rover", 25, "all", sampler, **SMALL).study
        assert len({trial.value for trial in study.trials}) > 20
    for total in (9, 17):
        stored = ("--trials", total, "--storage", "sqlite:///studies.db", "--out", "run")
        printed = run(*GAINGYM, "tune", "rover", *stored, *SMALL_FLAGS, "--json").stdout
        assert json.loads(printed)["trials"] == total
    assert Path("run/report.html").exists()
    assert "rover" in run(*GAINGYM, "list").stdout
    assert "--trials" in run(*GAINGYM, "tune", "--help").stdout


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        check_envs("rover", "gaingym/Rover-v0")
        check_envs("fixed-wing", "gaingym/FixedWing-v0")
        check_searches()
    print(f"The lowest versions work, on Python {sys.version.split()[0]}.")
