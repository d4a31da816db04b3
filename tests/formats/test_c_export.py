"""The exported C, compiled strictly and held against the Python that it stands for."""

import ctypes
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from support import DATA, run
from textbook_plants import QUIET, register

import gaingym
from gaingym.controllers.autopilots.gains import LOOPS
from gaingym.controllers.laws.registry import BUILT_IN
from gaingym.formats.gains import load_gains, write_gains
from gaingym.formats.tasks import load_task
from gaingym.sim.batch import new_episodes
from gaingym.sim.gains import used_gains

STRICT = "-std=c99 -pedantic -Wall -Wextra -Werror -Wdouble-promotion -Wconversion -Wshadow -Wvla"
STORED = DATA / "format-1"
# Each term does a good share of the work on the two-link arm.
ACTIVE = {
    "boundary-layer": {"lambda3": 0.3, "epsilon": 0.01, "sigma": 0.1, "mu": 50, "beta": [1, 2, 3]},
    "aismc": {"mu": 20, "beta": 0.5},
    "super-twisting": {"k1": 1, "k2": 3},
    "pid": {},
}


class Built:
    def __init__(self, cli, source, *flags, name="law"):
        cli("export", source, "--to", f"{name}.c", *flags)
        run("cc", *STRICT.split(), "-O1", "-shared", "-fPIC", f"{name}.c", "-o", "law.so", "-lm")
        self.library, self.name = ctypes.CDLL(str(Path("law.so").resolve())), name.replace("-", "_")
        self.state = np.full(1000, np.nan, np.float32)
        self.call("reset", self.state)

    def call(self, function, *arguments):
        def converted(value):
            if isinstance(value, np.ndarray):
                return np.ascontiguousarray(value, np.float32).ctypes.data_as(ctypes.c_void_p)
            return ctypes.c_float(value) if isinstance(value, float) else int(value)

        code = getattr(self.library, f"{self.name}_{function}")
        code.restype = ctypes.c_float
        return code(*map(converted, arguments))

    def result(self, size, function, *arguments):
        out = np.zeros(size, np.float32)
        self.call(function, *arguments, out)
        return out

    def step(self, e, e_dot, dt):
        return self.result(len(e), "step", self.state, e, e_dot, dt)


def saved(task, given, controller):
    task = load_task(task)
    write_gains("gains.toml", task, gains := load_gains(task, given, controller))
    return task, gains


def by_symbol(task, gains):
    found = {}
    for name, value in used_gains(task, gains).items():
        found.setdefault(name.rpartition(".")[2], []).append(value)
    return {symbol: values[0] if len(values) == 1 else values for symbol, values in found.items()}


def wandering(steps, n, dt):
    """Errors that cross 0, and that grow from well inside ε until the actuators saturate."""
    t, rate = np.arange(steps)[:, None] * dt, np.random.default_rng(0).uniform(2, 9, n)
    size = np.geomspace(1e-3, 1, steps)[:, None]
    return zip(size * np.sin(rate * t), size * rate * np.cos(rate * t), strict=True)


@pytest.mark.parametrize("controller", ACTIVE)
def test_it_follows_the_controller(controller, cli):
    task, gains = saved("two-link-arm", ACTIVE[controller], controller)
    built, limit = Built(cli, "gains.toml"), task.limits.highest
    python = gaingym.Controller(
        2, task.dt, controller=controller, limit=limit, **by_symbol(task, gains)
    )
    steps = [(built.step(*e, task.dt), python.step(*e)) for e in wandering(5000, 2, task.dt)]
    ours, wanted = np.swapaxes(steps, 0, 1)
    assert 0.02 < (np.abs(wanted) == limit).mean() < 0.6
    np.testing.assert_allclose(ours, wanted, rtol=0, atol=1e-3)
    built.call("reset", built.state)
    assert (built.step(*next(wandering(5000, 2, task.dt)), task.dt) == ours[0]).all()


@pytest.mark.parametrize(
    ("name", "controller", "given"),
    [
        *(("two-link-arm", *each) for each in ACTIVE.items()),
        ("two-link-arm", "residual", {"offset": 2}),
        ("ship", "boundary-layer", {"mu": 1e-4, "beta": 0.01}),
    ],
)
def test_it_closes_the_loop_at_the_same_cost(name, controller, given, cli):
    """The C drives the plant through the offsets of a controller whose own gain is next to 0."""
    task, gains = saved(name, given, controller)
    built, n = Built(cli, "gains.toml"), len(task.loops)
    idle = load_gains(task, {"Lambda": 1e-30}, "residual")
    episode = task.records(row := new_episodes(task, idle, [3]))
    while not episode["score"]["outcome"][0]:
        task.advance(ahead := task.records(row.copy()), 1, idle.law)  # to read the sensors
        e, e_dot = (ahead["controller"]["axes"][part][0, :n] for part in ("e", "e_dot"))
        allocation = ahead["port"]["allocation"][0, :n, :n]
        episode["drive"]["actuators"]["offset"][0, :n] = (
            built.result(n, "actuate", built.state, e, e_dot, task.dt, allocation)
            if name == "ship"
            else built.step(e, e_dot, task.dt)
        )
        task.advance(episode, 1, idle.law)
    cost, pid = gaingym.evaluate(task, [gains, task.base_pid], [3])[:, 0]
    assert episode["score"]["cost"][0] == pytest.approx(cost, rel=1e-3)
    assert not episode["score"]["failed"][0]
    assert controller == "pid" or abs(cost / pid - 1) > 0.01


@pytest.mark.usefixtures("own_tasks")
@pytest.mark.parametrize(("kd", "rate_filter"), [(0, None), (25, 4)])
def test_an_oven_of_the_tests_own_gives_our_trace(kd, rate_filter, cli):
    pid = {"Kp": 5, "Ki": 0.04, "Kd": kd}
    task, gains = saved(register("oven", pid=pid, lag=0, rate_filter=rate_filter), {}, "pid")
    trace, built = gaingym.simulate(task, gains, **QUIET).trace, Built(cli, "gains.toml")
    memory, rate = np.zeros(10, np.float32), np.zeros(1)
    temperatures, commands = [0.0], [0.0] * 40  # 20 s of dead time
    for wanted in trace["q_desired"]:
        reading = np.array(temperatures[-1:])
        if rate_filter:
            rate = built.result(1, "rate", memory, reading, 0.5)
        commands.append(float(built.step(reading - wanted, rate, 0.5)[0]))
        settled = 0.8 * commands[-41]
        temperatures.append(settled + (temperatures[-1] - settled) * np.exp(-0.5 / 120))
    assert commands.count(100) > 40
    np.testing.assert_allclose(commands[40:], trace["u"][:, 0], rtol=0, atol=1e-3)
    np.testing.assert_allclose(temperatures[:-1], trace["q"][:, 0], rtol=0, atol=1e-3)


def test_its_gains_change_without_a_bump(cli):
    task = load_task("two-link-arm", anti_windup=True)
    write_gains("gains.toml", task, load_gains(task, {"Kp": 1, "Ki": 2, "Kd": 0}, "pid"))
    built, still = Built(cli, "gains.toml"), np.zeros(2)
    built.step(np.array([0.1, -0.2]), still, 1.0)
    for gain in (0.5, 0.0, 7.0):
        built.state[2:8] = gain  # Kp, Ki and Kd of both axes follow the offsets
        assert built.step(still, still, 1.0) == pytest.approx([-0.2, 0.4])
    assert built.step(np.array([0.01, 0]), still, 1.0)[0] == pytest.approx(-0.2 - 0.14)


@pytest.mark.parametrize(
    ("pid", "remark"), [({}, "/* Kp / Kd */"), ({"Kp": 1, "Ki": 2, "Kd": 3}, "/* each step overw")]
)
def test_the_header_says_which_gains_act(cli, pid, remark):
    task = load_task("two-link-arm", anti_windup=True)
    write_gains("gains.toml", task, load_gains(task, pid, "pid"))
    cli("export", "gains.toml", "--to", "law.c")
    assert f"float lambda1[2]; {remark}" in Path("law.h").read_text()


def test_the_add_ons_of_a_fixed_wing_follow_the_controller(cli):
    gains, built = load_gains(load_task("fixed-wing"), "paper"), Built(cli, "paper", name="my-wing")
    for name in LOOPS:
        own = {gain.name: gains[f"{name}.{gain.name}"] for gain in gains.law.gains}
        python, integral = gaingym.Controller(1, 0.02, Lambda=1, lambda1=1, lambda2=1, **own), 0.0
        for (e,), (e_dot,) in wandering(2000, 1, 0.02):
            integral += e * 0.02
            wanted = -python.step(e, e_dot)[0] - (e + e_dot + integral)
            ours = built.call(name, built.state, e, e_dot, integral, 0.02, False)
            assert ours == pytest.approx(wanted, rel=1e-3, abs=1e-4)
    assert "MY_WING_BASE_ROLL_FF" in Path("my-wing.h").read_text()


@pytest.mark.parametrize("controller", BUILT_IN)
@pytest.mark.parametrize("task", ["fixed-wing", "quadrotor"])
def test_every_law_builds_and_needs_only_maths(task, controller, cli):
    saved(task, {}, controller)
    Built(cli, "gains.toml")
    text = Path("law.c").read_text() + Path("law.h").read_text()
    assert re.findall(r"#include (.*)", text) == ['"law.h"', "<math.h>"]
    needed = re.findall(r" U (\w+)", run("nm", "-D", "law.so").stdout)
    assert set(needed) <= {"powf", "sqrtf", "memcpy", "memset", "__stack_chk_fail"}


@pytest.mark.parametrize("squash", [False, True])
def test_a_policy_gives_the_same_gains(squash, cli):
    shutil.copytree(STORED / "training", "run")
    policy = gaingym.load_policy("run")
    *hidden, (weights, bias) = policy.layers
    weights = np.random.default_rng(0).normal(0, 0.2, weights.shape)  # over the whole range
    gains = policy.gains | {"beta": [1, 2, 3]}
    policy = replace(policy, layers=[*hidden, (weights, bias)], squash=squash, gains=gains)
    policy.save(Path("run"))
    built, env = Built(cli, "run"), gym.make("gaingym/Rover-v0", **policy.env_options)
    observation, info = env.reset(seed=0)
    while info["outcome"] == "running":
        wanted = env.unwrapped.gains_from_action(action := policy(observation))
        ours = built.result(9, "policy", observation)
        np.testing.assert_allclose(ours, np.hstack([wanted[n] for n in policy.bounds]), rtol=1e-4)
        observation, *_, info = env.step(action)
    built.call("set_gains", built.state, ours)
    task = env.unwrapped.task
    python = gaingym.Controller(2, task.dt, limit=task.limits.highest, **by_symbol(task, wanted))
    for e in wandering(200, 2, task.dt):
        np.testing.assert_allclose(built.step(*e, task.dt), python.step(*e), rtol=1e-3, atol=1e-4)


def test_a_task_of_the_users_is_named_and_never_imported_unasked(cli, monkeypatch):
    shutil.copytree(STORED / "own-plant", "run")
    Path("run/task.toml").write_text('task = "unasked:unasked"\n')
    Path("unasked.py").write_text("open('ran', 'w')")
    monkeypatch.syspath_prepend(STORED)
    assert "--task" in cli.error("export", "run", "--to", "law.c")
    assert not Path("ran").exists()
    built = Built(cli, "run", "--task", "slider:slider")
    assert built.step(np.ones(1), np.zeros(1), 0.005) == -20


@pytest.mark.parametrize("run", ["search", "training"])
def test_a_verdict_heads_only_the_c_of_the_task_that_it_judged(run, cli, caplog):
    verdict = json.loads((STORED / run / "result.json").read_text())["verdict"]
    own = STORED / run / "task.toml"
    Path("other.toml").write_text(own.read_text().replace("[scenario]", "[scenario]\nnoise = 7"))
    for flags, repeated in (([], True), (["--task", own], True), (["--task", "other.toml"], False)):
        printed = cli("export", STORED / run, "--to", "law.c", "--force", *flags).out
        for text in (printed, Path("law.c").read_text(), Path("law.h").read_text()):
            assert (verdict in text) == repeated
        assert ("its verdict is left out" in caplog.text) != repeated


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ('task = "arduplane"\ncontroller = "pid"\nroll.p = 0.1', True),
        ('task = "arduplane"\ncontroller = "aismc"\nroll.p = 0.1', False),
        ('task = "rover"\ncontroller = "pid"\nLambda = 1', False),
    ],
)
def test_c_that_adds_nothing_gets_a_warning(text, warned, cli, caplog):
    Path("gains.toml").write_text(text)
    cli("export", "gains.toml", "--to", "law.c")
    assert ("returns 0" in caplog.text) == warned


def test_a_users_task_keeps_its_verdict_until_it_is_edited(cli, monkeypatch):
    shutil.copytree(STORED / "own-plant", "run")
    monkeypatch.syspath_prepend(STORED)
    words = ("export", "run", "--task", "slider:slider", "--to", "law.c", "--force")
    assert cli.json(*words)["verdict"].startswith("Better than PID")
    with Path("run/task.toml").open("a") as file:
        file.write("noise = 7\n")
    assert not cli.json(*words)["verdict"]


@pytest.mark.parametrize(
    ("text", "to", "cause"),
    [
        ('task = "rover"\ncontroller = "mine"\nk = 1', "law.c", "cannot translate"),
        ("sigma = 1", "law.c", "which task"),
        ('task = "rover"\nepsilon = 1e-50', "law.c", "epsilon is 1e-50"),
        ('task = "rover"\nmu = 1e50', "law.c", "mu is 1e+50"),
        ('task = "rover"\nmu = 1', "2nd.c", "begin with a letter"),
        ('task = "rover"\nmu = 1', "taken.c", "taken.h exists"),
    ],
)
def test_what_cannot_be_exported_is_refused(text, to, cause, cli):
    Path("gains.toml").write_text(text)
    Path("taken.h").write_text("mine")
    assert cause in " ".join(cli.error("export", "gains.toml", "--to", to).split())
    assert {path.name for path in Path().iterdir()} == {"gains.toml", "taken.h"}


def test_names_stay_text(cli):
    Path("task.toml").write_text('task = "rover"\nname = "*/ #error é\\n"\n')
    Built(cli, "default", "--task", "task.toml")
    assert "#error" not in Path("law.h").read_text("ascii")
