"""A robot file's closed loop, beside bare MuJoCo looping in C.

python benchmarks/robots.py [FILE ...]

The figures are stored only for the usual files, which Gymnasium ships.
"""

import copy
import sys
from pathlib import Path

import gymnasium
import mujoco
from measuring import best_times, run_benchmarks

import gaingym
from gaingym.formats.tasks import load_task

SHIPPED = Path(gymnasium.__file__).parent / "envs/mujoco/assets"
USUAL_FILES = (SHIPPED / "reacher.xml", SHIPPED / "pusher_v5.xml")
EPISODES = 8


def compare(targets, file):
    """Time the loop against the same model and steps, with no controller and a warm start."""
    task = load_task(file)
    model = copy.copy(task.plant.code.robot.model)
    model.opt.timestep = task.dt / task.plant.substeps
    model.opt.disableflags &= ~int(mujoco.mjtDisableBit.mjDSBL_WARMSTART)
    data = mujoco.MjData(model)
    steps = round(task.scenario["duration"] / model.opt.timestep)
    start = task.plant.start(0.0).state

    def bare():
        for _ in range(EPISODES):
            data.qpos = start[: model.nq]
            data.qvel = start[model.nq :]
            mujoco.mj_step(model, data, steps)

    def closed_loop():
        gaingym.evaluate(task, seeds=range(EPISODES), workers=1)

    ours, theirs = best_times(closed_loop, bare)
    to_microseconds = 1e6 / (EPISODES * steps)
    detail = f"{ours * to_microseconds:.1f} and {theirs * to_microseconds:.1f} µs a step"
    what = f"time of `{task.name}` ÷ bare MuJoCo looping in C"
    targets.check(what, ours / theirs, at_most=2, detail=detail)


def against_bare_mujoco(targets):
    for file in sys.argv[1:] or USUAL_FILES:
        compare(targets, file)


if __name__ == "__main__":
    run_benchmarks(None if sys.argv[1:] else "bench_robots", against_bare_mujoco)
