"""What the arm's policy has learnt, and whether it holds on a reference that it has not seen."""

from fnmatch import fnmatch

import gymnasium
import numpy as np

import gaingym

from .cells import UNSOUND
from .searches import FOLDER, judge, training

TASK = "two-link-arm-v1"
# Moves from pose to pose with pauses, where the task's own reference is two sines.
POSES = """time (s), shoulder (deg), elbow (deg)
0, 0, 20
1.5, 60, 70
2.5, 60, 70
4, -20, 40
5, -20, 40
6.5, 45, -10
8, 45, -10
10, 0, 20
"""
HELD = {
    "the policy": (),
    "with the integral gains held": ("*.lambda2",),
    "with the other PID gains held": ("*.Lambda", "*.lambda1"),
    "with the law's gains held": ("gamma", "epsilon", "lambda3", "beta", "mu", "v", "sigma"),
    "with all gains held": ("*",),
}


class PartlyHeld:
    """A model that acts as a policy does, but holds the gains that match at their usual values."""

    def __init__(self, policy, usual_action, patterns):
        self._policy = policy
        self._usual_action = usual_action
        self._held = [any(fnmatch(name, each) for each in patterns) for name in policy.bounds]

    def predict(self, observations, **_):
        return np.where(self._held, self._usual_action, self._policy(observations)), None


def mean_action(policy):
    """The policy's mean action over whole episodes of its own task."""
    envs = gymnasium.make_vec("gaingym/TwoLinkArm-v1", 64)
    observations, _ = envs.reset(seed=0)
    actions = []
    for _ in range(envs.spec.max_episode_steps):
        actions.append(policy(observations))
        observations, *_ = envs.step(actions[-1])
    return np.mean(actions, axis=(0, 1))


def arm_policy():
    policy = gaingym.load_policy(training(TASK, "train-all")["out"])
    usual_action = mean_action(policy)
    poses = FOLDER / "poses.csv"
    poses.write_text(POSES)
    rows = []
    for title, patterns in HELD.items():
        agent = gaingym.Agent(PartlyHeld(policy, usual_action, patterns))
        cells = []
        for options in ({}, {"reference": poses}):
            summary = judge(TASK, agent, **options)
            mark = "" if summary["sound"] else UNSOUND
            cells.append(f"{summary['test']['own']['ratio']:.3f}{mark}")
        rows.append([title, *cells])
    return ["", "on its own reference", "on moves with pauses"], rows
