"""Measures the reference scores of the v1 envs. `make tables` then writes them into the docs.

python benchmarks/scores.py [CONTROLLER ...]

It takes about an hour and a half on one core. Start it again to resume, or twice to use two cores.
"""

import contextlib
import json
import sys

import filelock
import gymnasium
import numpy as np
import torch
from result_tables.searches import FOLDER, judge, lock_on, search, training
from stable_baselines3 import PPO
from stored import load, store

import gaingym
from gaingym.catalogue import V1_TASKS, env_id
from gaingym.formats.files import write_json

STOCK_STEPS = 300_000
SCENARIOS_PER_BATCH = 4  # an add-on's default; PID's search gets as many
SEEDS = 3


class RandomActions:
    """A model whose actions are uniformly random."""

    def __init__(self, size, seed):
        self._size = size
        self._generator = np.random.default_rng(seed)

    def predict(self, observations, **_):
        return self._generator.uniform(-1, 1, (len(observations), self._size)), None


def scores_in(summary, label):
    """What the table takes from the summary of a search or a training."""
    return {
        "cost": summary["test"][label]["cost"],
        "failures": summary["test"][label]["failures"],
        "delay_margin": summary["margins"][label]["delay"],
        "gain_margin": summary["margins"][label]["gain"],
        "sound": summary["sound"],
        "unmet": [name for name, finding in summary["requirements"].items() if not finding["met"]],
        "episodes": summary.get("episodes"),
        "steps": summary.get("steps"),
    }


def tested(task, contender):
    return scores_in(judge(task, contender), "own")


def zero_action(task, seed):
    return tested(task, gymnasium.make(env_id(task)).unwrapped.gains)


def random_actions(task, seed):
    (size,) = gymnasium.make(env_id(task)).action_space.shape
    return tested(task, gaingym.Agent(RandomActions(size, seed)))


def best_pid(task, seed):
    return scores_in(search(task, seed, params="pid", scenarios=SCENARIOS_PER_BATCH), "tuned")


def best_with_law(task, seed):
    return scores_in(search(task, seed, params="all", scenarios=SCENARIOS_PER_BATCH), "tuned")


def stock_ppo(task, seed):
    """Its last policy. Whole rollouts of 2,048 steps stay within the budget."""
    steps = STOCK_STEPS // 2048 * 2048
    model = PPO("MlpPolicy", env_id(task), seed=seed, device="cpu").learn(steps)
    return tested(task, gaingym.Agent(model)) | {"steps": steps}


def train_law(task, seed):
    return scores_in(training(task, "train-law", seed, params="adaptive"), "policy")


def train_all(task, seed):
    return scores_in(training(task, "train-all", seed), "policy")


# How each controller is measured, and with how many seeds.
CONTROLLERS = {
    "zero": (zero_action, 1),
    "random": (random_actions, 1),
    "pid": (best_pid, 1),
    "law": (best_with_law, 1),
    "stock-ppo": (stock_ppo, 2),
    "train-law": (train_law, SEEDS),
    "train-all": (train_all, SEEDS),
}


def identity(run):
    return run["task"], run["controller"], run["seed"]


def record(run):
    """Put one run among the stored ones, in place of its earlier measurement."""
    with lock_on(FOLDER / "scores"):
        others = [other for other in load("scores")["runs"] if identity(other) != identity(run)]
        store("scores", runs=sorted([*others, run], key=identity))


def measure(task, controller, seed):
    """Measure one run, unless this code has done so or another process is at it."""
    finished = FOLDER / f"{task}-{controller}-{seed}.json"
    with contextlib.suppress(filelock.Timeout), lock_on(finished).acquire(blocking=False):
        if not finished.exists():
            score, _ = CONTROLLERS[controller]
            run = {"task": task, "controller": controller, "seed": seed, **score(task, seed)}
            write_json(finished, run)
            print(run, flush=True)
        record(json.loads(finished.read_text()))


def main(controllers):
    if unknown := set(controllers) - CONTROLLERS.keys():
        sys.exit(f"{__doc__}\n{min(unknown)} is none of {', '.join(CONTROLLERS)}.")
    torch.set_num_threads(1)
    for seed in range(SEEDS):
        for controller in controllers:
            _, seeds = CONTROLLERS[controller]
            if seed < seeds:
                for task in V1_TASKS:
                    measure(task, controller, seed)


if __name__ == "__main__":
    main(sys.argv[1:] or list(CONTROLLERS))
