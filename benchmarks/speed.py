"""The closed loops and the envs, beside JSBSim, MuJoCo and Pendulum."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import gymnasium as gym
import mujoco
import numpy as np
from measuring import best_times, in_new_process, median_time_ratio, run_benchmarks

import gaingym
from gaingym.catalogue import V1_TASKS, env_id
from gaingym.formats.tasks import load_task

sys.path.append(str(Path(__file__).parents[1] / "tests/helpers"))
os.environ["JSBSIM_DEBUG"] = "0"
import jsbsim
from mujoco_arms import two_link_model

# Gains that keep every term of the law at work.
ACTIVE = Path(__file__).parents[1] / "tests/data/tuned-gains.toml"
TIMED_BATCH = """
import gaingym, timeit
def work():
    gaingym.evaluate("two-link-arm", seeds=range({episodes}), duration={duration}, workers=1)
result = min(timeit.repeat(work, number=1, repeat=3))
"""


def cessna(duration):
    """A function that flies JSBSim's trimmed Cessna for `duration` seconds more."""
    model = jsbsim.FGFDMExec(str(Path(jsbsim.__file__).parent))
    model.load_model("c172p")
    model["ic/h-sl-ft"] = 3000
    model["ic/vc-kts"] = 100
    model["propulsion/set-running"] = -1  # all engines
    model.run_ic()
    model["fcs/mixture-cmd-norm"] = 0.9
    model["simulation/do_simple_trim"] = 1

    def fly():
        for _ in range(round(duration / model.get_delta_t())):
            model.run()

    return fly


def against_jsbsim(targets):
    """Compare simulated seconds per second, with each task's default controller."""
    seeds = range(32)
    their_duration = 200
    for task, gains, least in (
        ("fixed-wing", ACTIVE, 50),
        ("arduplane", "default", 30),
        ("arduplane-faults", "default", 30),
    ):
        our_duration = sum(gaingym.simulate(task, gains, seed=s).trace["t"][-1] for s in seeds)
        fly = partial(gaingym.evaluate, task, gains, seeds, 1)
        their_time, our_time = best_times(cessna(their_duration), fly, rounds=40)
        ours = our_duration / our_time
        theirs = their_duration / their_time
        detail = f"{ours:,.0f} and {theirs:,.0f} s/s"
        targets.check(f"speed of `{task}` ÷ JSBSim", ours / theirs, at_least=least, detail=detail)


def flights(count, workers=1):
    gaingym.evaluate("fixed-wing", ACTIVE, range(count), workers)


def threads(targets):
    """Compare two threads with one, and with two processes, which show what two cores can give."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        one_thread, two_threads, two_processes = best_times(
            lambda: flights(96),
            lambda: flights(96, 2),
            lambda: list(pool.map(flights, (48, 48))),
            rounds=12,
        )
    targets.check("speed of two threads ÷ one", one_thread / two_threads, at_least=1.7)
    targets.check("speed of two processes ÷ one", one_thread / two_processes)


def against_mujoco(targets):
    """Compare with MuJoCo's bare arm, which has no controller, at the same integration step."""
    task = load_task("two-link-arm")
    episodes = 64
    our_duration = episodes * task.scenario["duration"]
    their_duration = our_duration / 8
    model = two_link_model()
    model.opt.timestep = task.dt / task.plant.substeps
    model.dof_damping = 0.001
    data = mujoco.MjData(model)
    data.qpos = (1.0, 0.5)
    steps = round(their_duration / model.opt.timestep)

    def from_python():
        for _ in range(steps):
            mujoco.mj_step(model, data)

    our_time, python_time, c_time = best_times(
        lambda: gaingym.evaluate(task, seeds=range(episodes), workers=1),
        from_python,
        lambda: mujoco.mj_step(model, data, steps),
    )
    ours = our_duration / our_time
    for how, time, least in (
        ("stepped from Python", python_time, 5),
        ("looping in C", c_time, None),
    ):
        theirs = their_duration / time
        what = f"speed of `two-link-arm` ÷ MuJoCo {how}"
        detail = f"{ours:,.0f} and {theirs:,.0f} s/s"
        targets.check(what, ours / theirs, at_least=least, detail=detail)


def stepping(env, steps):
    """A function that steps through whole episodes and their resets, on small random actions."""
    shape = (50, *env.action_space.shape)
    actions = np.random.default_rng(0).uniform(-0.1, 0.1, shape).astype(np.float32)
    is_single = isinstance(env, gym.Env)
    env.reset(seed=0)

    def step():
        for k in range(steps):
            _, _, terminated, truncated, _ = env.step(actions[k % 50])
            if is_single and (terminated or truncated):
                env.reset()

    return step


def against_pendulum(targets):
    """Compare steps per second, of one env and of a native vector env."""
    single_steps = 10_000
    vector_steps = 300
    copies = 256
    for name, least_single, least_vector in (("FixedWing", 0.5, 3), ("TwoLinkArm", None, None)):
        env_id = f"gaingym/{name}-v0"
        pendulum_time, single_time, vector_time = best_times(
            stepping(gym.make("Pendulum-v1"), single_steps),
            stepping(gym.make(env_id, action_period=0.1), single_steps),
            stepping(gym.make_vec(env_id, copies, action_period=0.1), vector_steps),
        )
        pendulum = single_steps / pendulum_time
        for which, speed, least in (
            (f"one `{name}` env", single_steps / single_time, least_single),
            (f"{copies} `{name}` copies", copies * vector_steps / vector_time, least_vector),
        ):
            what = f"speed of {which} ÷ `Pendulum-v1`"
            detail = f"{speed:,.0f} and {pendulum:,.0f} steps/s"
            targets.check(what, speed / pendulum, at_least=least, detail=detail)


def v1_against_v0(targets):
    """Compare the steps per second of each v1 vector env with its v0's, both as they come."""
    for task in V1_TASKS:
        versions = (task.removesuffix("-v1"), task)
        envs = [gym.make_vec(env_id(name), 32, workers=1) for name in versions]
        v0, v1 = (stepping(each, 210) for each in envs)
        ratio = median_time_ratio(v0, v1, rounds=15)
        targets.check(f"speed of 32 `{task}` copies ÷ v0's", ratio, at_least=0.9)


def scaling(targets):
    """Compare the time for each simulated second, and the peak memory, at ten times the size."""
    sizes = {"base": (300, 10), "episode length": (300, 100), "batch": (3000, 10)}
    runs = {which: [] for which in sizes}
    for _ in range(3):  # in turns, so that a busy moment hits all alike
        for which, (episodes, duration) in sizes.items():
            source = TIMED_BATCH.format(episodes=episodes, duration=duration)
            runs[which].append(in_new_process(source))
    base_time, base_memory = min(runs.pop("base"))
    for which, own_runs in runs.items():
        time, memory = min(own_runs)
        what = f"time per simulated second at 10 × the {which}"
        targets.check(what, time / base_time / 10, at_most=1.15)
        what = f"peak memory at 10 × the {which}"
        targets.check(what, memory / base_memory, at_most=1.05, detail=f"{memory:.0f} MB")


if __name__ == "__main__":
    run_benchmarks(
        "bench_speed",
        against_jsbsim,
        threads,
        against_mujoco,
        against_pendulum,
        v1_against_v0,
        scaling,
    )
