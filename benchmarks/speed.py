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
from measuring import Targets, best_times, in_new_process

import gaingym
from gaingym.formats.tasks import load_task

sys.path.append(str(Path(__file__).parents[1] / "tests/helpers"))
os.environ["JSBSIM_DEBUG"] = "0"
import jsbsim
from mujoco_arms import two_link_model

# Gains that keep every term of the law at work.
ACTIVE = Path(__file__).parents[1] / "tests/data/tuned-gains.toml"


def cessna(duration):
    model = jsbsim.FGFDMExec(None)
    model.load_model("c172p")
    model["ic/h-sl-ft"], model["ic/vc-kts"], model["propulsion/set-running"] = 3000, 100, -1
    model.run_ic()
    model["fcs/mixture-cmd-norm"], model["simulation/do_simple_trim"] = 0.9, 1

    def fly():
        for _ in range(round(duration / model.get_delta_t())):
            model.run()

    return fly


def flights(count, workers=1):
    gaingym.evaluate("fixed-wing", ACTIVE, range(count), workers)


def against_jsbsim(targets):
    """Each task's default controller: PID on `arduplane`, and the paper's law on the others."""
    for task, gains in (
        ("fixed-wing", ACTIVE),
        ("arduplane", "default"),
        ("arduplane-faults", "default"),
    ):
        flown = sum(gaingym.simulate(task, gains, seed=s).trace["t"][-1] for s in range(32))
        fly = partial(gaingym.evaluate, task, gains, range(32), 1)
        theirs, one = best_times(cessna(200), fly, rounds=15)
        ours, jsb = flown / one, 200 / theirs
        detail = f"{ours:,.0f} and {jsb:,.0f} s/s"
        least = 50 if task == "fixed-wing" else 30
        targets.check(
            f"{task} ÷ JSBSim's c172p, per core", ours / jsb, at_least=least, detail=detail
        )


def threads(targets):
    """Two processes share nothing, so they show what this machine's two cores can give."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        one, two, apart = best_times(
            lambda: flights(96),
            lambda: flights(96, 2),
            lambda: list(pool.map(flights, (48, 48))),
            rounds=12,
        )
    targets.check("two threads ÷ one", one / two, at_least=1.7)
    targets.check("two processes ÷ one", one / apart)


def against_mujoco(targets):
    """MuJoCo steps the bare arm, with no controller, at the rate at which we integrate it."""
    task, episodes = load_task("two-link-arm"), 64
    model, duration = two_link_model(), task.scenario["duration"]
    model.opt.timestep, model.dof_damping = task.dt / task.plant.substeps, 0.001
    data, steps = mujoco.MjData(model), round(8 * duration / model.opt.timestep)
    data.qpos = (1.0, 0.5)

    def from_python():
        for _ in range(steps):
            mujoco.mj_step(model, data)

    ours, *theirs = best_times(
        lambda: gaingym.evaluate(task, seeds=range(episodes), workers=1),
        from_python,
        lambda: mujoco.mj_step(model, data, steps),
    )
    ours, (looped, native) = episodes * duration / ours, (8 * duration / each for each in theirs)
    targets.check(
        "two-link-arm ÷ MuJoCo, stepped from Python",
        ours / looped,
        at_least=5,
        detail=f"{ours:,.0f} and {looped:,.0f} s/s",
    )
    targets.check("two-link-arm ÷ MuJoCo, looping in C", ours / native, detail=f"{native:,.0f} s/s")


def stepping(env, steps):
    """Whole episodes with their resets, on small random actions."""
    actions = (
        np.random.default_rng(0)
        .uniform(-0.1, 0.1, (50, *env.action_space.shape))
        .astype(np.float32)
    )
    single = isinstance(env, gym.Env)
    env.reset(seed=0)

    def step():
        for k in range(steps):
            _, _, terminated, truncated, _ = env.step(actions[k % 50])
            if single and (terminated or truncated):
                env.reset()

    return step


def against_pendulum(targets):
    for name, goals in (("FixedWing", (0.5, 3)), ("TwoLinkArm", (None, None))):
        envs = (
            gym.make("Pendulum-v1"),
            gym.make(f"gaingym/{name}-v0", action_period=0.1),
            gym.make_vec(f"gaingym/{name}-v0", 256, action_period=0.1),
        )
        times = best_times(*map(stepping, envs, (10_000, 10_000, 300)))
        pendulum, one, many = np.divide((10_000, 10_000, 300 * 256), times)
        targets.check(
            f"one {name} env ÷ Pendulum-v1",
            one / pendulum,
            at_least=goals[0],
            detail=f"{one:,.0f} and {pendulum:,.0f} steps/s",
        )
        targets.check(
            f"256 native {name} copies ÷ Pendulum-v1",
            many / pendulum,
            at_least=goals[1],
            detail=f"{many:,.0f} steps/s",
        )


def scaling(targets):
    """Time for each simulated second, and peak memory, at ten times the size."""
    source = (
        "import gaingym, timeit\n"
        "work = lambda: gaingym.evaluate('two-link-arm', seeds=range({}), duration={}, workers=1)\n"
        "result = min(timeit.repeat(work, number=1, repeat=3))"
    )
    base_time, base_memory = in_new_process(source.format(300, 10))
    for what, size in (("episode length", (300, 100)), ("batch", (3000, 10))):
        time, memory = in_new_process(source.format(*size))
        targets.check(f"time per unit at 10 × the {what}", time / base_time / 10, at_most=1.15)
        targets.check(
            f"peak memory at 10 × the {what}",
            memory / base_memory,
            at_most=1.05,
            detail=f"{memory:.0f} MB",
        )


if __name__ == "__main__":
    targets = Targets()
    for benchmark in (against_jsbsim, threads, against_mujoco, against_pendulum, scaling):
        benchmark(targets)
    targets.finish()
