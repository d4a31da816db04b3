"""A robot file's closed loop, beside bare MuJoCo looping in C.

python benchmarks/robots.py [FILE ...]
"""

import copy
import sys
from pathlib import Path

import gymnasium
import mujoco
from measuring import Targets, best_times

import gaingym
from gaingym.formats.tasks import load_task

SHIPPED = Path(gymnasium.__file__).parent / "envs/mujoco/assets"
EPISODES = 8


def against_bare_mujoco(targets, file):
    """The same model and steps, with contacts off too, but with no controller and a warm start."""
    task = load_task(file)
    model = copy.copy(task.plant.code.robot.model)
    model.opt.timestep = task.dt / task.plant.substeps
    model.opt.disableflags &= ~int(mujoco.mjtDisableBit.mjDSBL_WARMSTART)
    data, steps = mujoco.MjData(model), round(task.scenario["duration"] / model.opt.timestep)
    start = task.plant.start(0.0).state

    def bare():
        for _ in range(EPISODES):
            data.qpos, data.qvel = start[: model.nq], start[model.nq :]
            mujoco.mj_step(model, data, steps)

    ours, theirs = best_times(
        lambda: gaingym.evaluate(task, seeds=range(EPISODES), workers=1), bare
    )
    detail = (
        f"{1e6 * ours / EPISODES / steps:.1f} and {1e6 * theirs / EPISODES / steps:.1f} µs a step"
    )
    targets.check(
        f"time of {task.name} ÷ bare MuJoCo in C", ours / theirs, at_most=2, detail=detail
    )


if __name__ == "__main__":
    targets = Targets()
    for file in sys.argv[1:] or (SHIPPED / "reacher.xml", SHIPPED / "pusher_v5.xml"):
        against_bare_mujoco(targets, file)
    targets.finish()
