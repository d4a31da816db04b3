"""What a task gives through the public interface, in a form that a later release can be held to.

Each `data/*/pins.json` is this script's output under a release, for the tasks that were new in it:
`python release_pins.py TASK...`. Never regenerate one.
"""

import json
import sys

import gymnasium as gym
import numpy as np

import gaingym

IDS = {
    "fixed-wing": "FixedWing",
    "fixed-wing-paper": "FixedWingPaper",
    "two-link-arm": "TwoLinkArm",
    "puma560": "Puma560",
    "ship": "Ship",
    "rov": "Rov",
    "quadrotor": "Quadrotor",
    "rover": "Rover",
    "arduplane": "ArduPlane",
    "arduplane-faults": "ArduPlaneFaults",
    "quadrotor-position": "QuadrotorPosition",
}
SEEDS = (0, 1, 2**40 + 7)


def make(task, **options):
    return gym.make(f"gaingym/{IDS[task]}-v0", **options)


def draws(task):
    return [gaingym.simulate(task, seed=seed).scenario for seed in SEEDS]


def spaces(task):
    env = make(task).unwrapped
    boxes = (env.observation_space, env.action_space)
    return {
        "boxes": [[*box.shape, float(box.low.min()), float(box.high.max())] for box in boxes],
        "observations": env.observation_names,
        "actions": env.action_names,
        "action_period": env.action_period,
        "gains": dict(env.gains),
        "bounds": [
            [name, d.low, d.high, d.log] for name, d in gaingym.search_space(task, "all").items()
        ],
    }


def fixed_costs(task):
    """PID, AISMC and the law at their defaults, and the law with every term turned up."""
    env = make(task).unwrapped
    signs = [-1 if name.endswith(("mu", "beta")) else 1 for name in env.action_names]
    strong = env.gains_from_action(0.2 * np.array(signs))
    flown = {"pid": {"controller": "pid"}, "aismc": {"controller": "aismc"}, "default": {}}
    flown["strong"] = {"gains": dict(strong)}
    return {
        name: gaingym.evaluate(task, seeds=SEEDS, **options).tolist()
        for name, options in flown.items()
    }


def stepped(task, seed):
    """One episode under a fixed sequence of actions on all gains."""
    env = make(task, params="all")
    seen, total, steps, ended = [env.reset(seed=seed)[0]], 0.0, 0, False
    phases = np.arange(env.action_space.shape[0])
    while not ended:
        action = (0.1 * np.sin(0.3 * steps + phases)).astype(np.float32)
        observation, reward, terminated, truncated, info = env.step(action)
        seen.append(observation)
        total, steps, ended = total + reward, steps + 1, terminated or truncated
    return {
        "return": total,
        "end": [steps, terminated, truncated, info["outcome"]],
        "observations": [np.round(seen[i].astype(float), 5).tolist() for i in (0, 20)],
    }


if __name__ == "__main__":
    pins = {
        task: {
            "draws": draws(task),
            "spaces": spaces(task),
            "costs": fixed_costs(task),
            "stepped": [stepped(task, seed) for seed in SEEDS[:2]],
        }
        for task in sys.argv[1:]
    }
    print(json.dumps(pins))
