"""Controllers of a user's own, and the built-in ones that use the same door."""

import json
import pickle
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from support import GAINGYM, SMALL, SMALL_FLAGS, history, run, run_script

import gaingym

RANGE = (1e-4, 1e-3, 10)
TWISTING = """
import numpy as np
import gaingym

def twisting(s, dt, state, k1, K2):
    state[0] += K2 * np.sign(s) * dt
    return k1 * np.sqrt(np.abs(s)) * np.sign(s) + state[0]

ranges = {"k1": (1e-4, 1e-3, 10), "K2": (1e-4, 1e-3, 10)}
gaingym.register_controller("twisting", twisting, states=1, gains=ranges)
"""


@pytest.fixture(autouse=True)
def _leave_the_registry_as_it_was(monkeypatch):
    monkeypatch.setattr("gaingym.controllers.laws.registry.registered", {})


def papers_law(
    e, e_dot, integral, s, Lambda, state, dt, saturated, gamma, epsilon, lambda3, beta, mu, v, sigma
):
    """Each row of `state` holds one θ − θ(0), in every column."""
    sig_e = np.abs(e) ** gamma * np.sign(e)
    inside = (2 - gamma) * epsilon ** (gamma - 1) * e
    inside += (gamma - 1) * epsilon ** (gamma - 2) * np.sign(e) * e**2
    terminal = lambda3 * np.where(np.abs(e) > epsilon, sig_e, inside)
    s = s + terminal
    xi = np.sqrt(np.sum((e + sig_e) ** 2 + e_dot**2 + integral**2))
    growth, rho = 0.0 if saturated else np.sqrt(np.sum(s**2)), 0.0
    for i in range(3):
        theta = max(state[i, 0] + 1e-5, 0.0)
        rho += theta * xi**i
        state[i] = max(theta + dt * (growth * xi**i - beta * theta**v), 0.0) - 1e-5
    switching = np.minimum(np.maximum(s / mu, -1.0), 1.0)
    return Lambda * terminal + rho * switching + sigma * np.abs(s) ** v * np.sign(s)


@pytest.mark.filterwarnings("error", "ignore:.*-v0 is out of date")
def test_the_papers_law_as_a_function_gives_the_built_in_costs():
    names = ("gamma", "epsilon", "lambda3", "beta", "mu", "v", "sigma")
    gaingym.register_controller("mine", papers_law, states=3, gains=dict.fromkeys(names, RANGE))
    changes = {
        "two-link-arm": {"lambda3": 0.2, "sigma": 0.3, "mu": 2.0, "beta": 2.0},
        "fixed-wing": {"tecs_throttle.lambda3": 0.5, "yaw.sigma": 0.3, "tecs_pitch.mu": 0.5},
    }
    for task, changed in changes.items():
        gains = dict(gym.make(gaingym.catalogue.env_id(task)).unwrapped.gains) | changed
        built_in, own, pid = (
            gaingym.evaluate(task, gains, range(3), controller=name)
            for name in ("boundary-layer", "mine", "pid")
        )
        assert own == pytest.approx(built_in, rel=1e-3 if task == "fixed-wing" else 1e-6)
        assert abs(own / pid - 1).max() > 0.02


@pytest.mark.parametrize("task", ["two-link-arm", "fixed-wing"])
def test_an_add_on_of_zero_is_pid(task):
    gaingym.register_controller("nothing", lambda s: 0 * s)
    nothing, residual, pid = (
        gaingym.evaluate(task, seeds=range(3), controller=name).tolist()
        for name in ("nothing", "residual", "pid")
    )
    assert nothing == residual == pid


@pytest.mark.filterwarnings("ignore:numba cannot compile")
def test_the_arguments_are_what_the_docs_say():
    seen = []

    def spy(t, dt, e, e_dot, integral, s, lambda1, lambda2, q, qd, q_desired, qd_desired):
        seen.append([t, dt, *map(np.copy, (e, e_dot, integral, s, q, qd, q_desired, qd_desired))])
        assert s == pytest.approx(e_dot + lambda1 * e + lambda2 * integral) or t == 0
        return np.zeros(len(e))

    gaingym.register_controller("spy", spy)
    trace = gaingym.simulate("two-link-arm", controller="spy", duration=0.1, noise=0).trace
    t, dt, e, e_dot, integral, s, *rest = map(np.array, zip(*seen[-len(trace["t"]) :], strict=True))
    assert t == pytest.approx(trace["t"])
    assert dt == pytest.approx(np.diff(t)[0])
    assert e == pytest.approx(trace["q"] - trace["q_desired"])
    assert e_dot == pytest.approx(trace["qd"] - trace["qd_desired"])
    assert integral == pytest.approx(np.cumsum(e, axis=0) * dt[0])
    assert s == pytest.approx(trace["s"])
    for values, name in zip(rest, ("q", "qd", "q_desired", "qd_desired"), strict=True):
        assert values == pytest.approx(trace[name])


def test_a_positive_add_on_lowers_the_command_on_both_families():
    gaingym.register_controller("bias", lambda s, size: size + 0 * s, gains={"size": (0, 0, 5)})
    for task, name, column in (
        ("two-link-arm", "size", "u"),
        ("fixed-wing", "roll.size", "aileron"),
    ):
        plain, biased = (
            gaingym.simulate(task, {name: size}, "bias").trace[column][0] for size in (0, 0.01)
        )
        assert biased - plain == pytest.approx(-0.01)


def test_a_residual_offset_is_added_to_its_actuator():
    for task, name, column in (("ship", "sway", "u"), ("fixed-wing", "rudder", "rudder")):
        plain, moved = (
            gaingym.simulate(task, {f"{name}.offset": size}, "residual").trace[column][0]
            for size in (0, 0.01)
        )
        assert moved - plain == pytest.approx([0, 0.01, 0] if task == "ship" else 0.01)
    env = gym.make("gaingym/Quadrotor-v0", controller="residual").unwrapped
    assert env.action_names == [f"rotor{i}.offset" for i in range(1, 5)]


def test_super_twisting_equals_its_written_equations():
    law = gaingym.Controller(
        2, 0.01, controller="super-twisting", Lambda=2, lambda1=3, lambda2=0, k1=[1, 2], k2=5
    )
    w = np.zeros(2)
    for e, e_dot in np.random.default_rng(0).normal(size=(30, 2, 2)):
        s = e_dot + 3 * e
        w += 5 * np.sign(s) * 0.01
        assert law.step(e, e_dot) == pytest.approx(-2 * s - [1, 2] * abs(s) ** 0.5 * np.sign(s) - w)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda edot: edot, {}, "argument of the controller 'bad': 'edot'. Did you mean 'e_dot'"),
        (lambda s: 1.0, {}, r"must return shape \(2,\).* got \(\)"),
        (lambda s: np.outer(s, s), {}, r"must return shape \(2,\).* got \(2, 2\)"),
        (lambda s, state: state[1], {"states": 1}, "failed: IndexError"),
        (lambda s, state: s, {}, "states above 0"),
        (lambda **all: 0, {}, "names each of its arguments"),
        (lambda s: s, {"gains": {"k": RANGE}}, "has a gain k, but no argument"),
        (lambda s, k: s, {"gains": {"k": (1, 2)}}, r"\(low, default, high\)"),
        (lambda s, k: s, {"gains": {"k": (1, 5, 2)}}, "low ≤ default ≤ high"),
        (lambda s, k, K: s, {"gains": {"k": RANGE, "K": RANGE}}, "letter case"),
        (lambda s: s, {"gains": {"s": RANGE}}, "a gain's name"),
        (lambda s: s, {"gains": {"k); import os; (": RANGE}}, "a gain's name"),
        (lambda s, k: s, {"gains": {"k": RANGE}, "per_axis": ["j"]}, "gain in per_axis"),
        ("twisting", {}, "must be a function"),
    ],
)
def test_a_bad_controller_is_named_at_once(function, options, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.register_controller("bad", function, **options)


def test_a_controller_that_does_not_fit_its_task_is_named_before_it_flies():
    gaingym.register_controller("three", lambda s: np.zeros(3))
    gaingym.register_controller("placed", lambda q: 0 * q)
    gaingym.register_controller("clashing", lambda s, p: s, gains={"p": RANGE})
    for task, name, message in (
        ("rover", "three", r"shape \(2,\)"),
        ("fixed-wing", "placed", "asks for q"),
        ("fixed-wing", "clashing", "own use for the name pitch.p"),
    ):
        with pytest.raises(gaingym.GaingymError, match=message):
            gaingym.simulate(task, controller=name)


@pytest.mark.filterwarnings("error")
def test_an_exception_or_nan_in_compiled_code_is_never_a_good_score():
    def fragile(s, t, kind):
        if t > 1 and kind > 0.5:
            raise LookupError("no table")
        return s * (np.nan if t > 1 else 0.0)

    gaingym.register_controller("fragile", fragile, gains={"kind": (0, 0, 1)})
    for task in ("rover", "fixed-wing"):
        flown = gaingym.simulate(task, controller="fragile")
        assert (flown.outcome, flown.failed, flown.cost > 20) == ("diverged", True, True)
        with pytest.raises(LookupError, match=r"the controller 'fragile' failed.*no table"):
            gaingym.evaluate(task, {"kind": 1}, range(4), workers=2, controller="fragile")
        assert gaingym.simulate(task).cost < 2  # nothing is left pending


def test_python_gives_what_compiled_code_gives():
    def square(x):
        return x * np.abs(x)

    gains = {"gains": {"k": (1e-3, 0.5, 10)}, "per_axis": True}
    gaingym.register_controller("fast", lambda s, k: k * s * np.abs(s), **gains)
    gaingym.register_controller("slow", lambda s, k: k * square(s), **gains)
    flown = {"gains": {"left.k": 2.0}, "seeds": range(2), "duration": 1.0}
    with warnings.catch_warnings(action="error"):
        fast = gaingym.evaluate("rover", controller="fast", **flown)
    with pytest.warns(gaingym.GaingymWarning, match="the controller 'slow', so it runs as Python"):
        assert gaingym.evaluate("rover", controller="slow", **flown) == pytest.approx(fast)


def test_it_goes_through_envs_searches_and_training():
    exec(TWISTING, {"__name__": "__main__"})
    envs = [
        gym.make_vec("gaingym/Rover-v0", 2, mode, controller="twisting")
        for mode in ("sync", "vector_entry_point")
    ]
    [env.reset(seed=0) for env in envs]
    assert np.array_equal(*(env.step(np.full((2, 2), 0.7, np.float32))[1] for env in envs))
    options = {"controller": "twisting", "delay_margin": 0, "gain_margin": 1, **SMALL}
    options["gains"] = {"Lambda": 14, "lambda1": 2, "lambda2": 6}  # base PID has no room for more
    found = [gaingym.tune("rover", 26, workers=n, **options) for n in (1, 2)]
    assert history(found[0].study) == history(found[1].study)
    assert found[0].gains["k1"] != 1e-3
    few = {"validation_scenarios": 2, "test_scenarios": 2}
    gaingym.train("rover", steps=1, out="agent", gains=found[0].gains, **few)
    assert "gain.K2" in gaingym.simulate("agent", "agent").trace


def test_a_changed_controller_is_another_study():
    for factor in (1.0, 1.0, 2.0):
        gaingym.register_controller("stiff", lambda s, k, f=factor: f * k * s, gains={"k": RANGE})
        if factor == 1:
            gaingym.tune("rover", 2, controller="stiff", out="run", **SMALL)
    with pytest.raises(gaingym.GaingymError, match="the code of the controller"):
        gaingym.tune("rover", 2, controller="stiff", out="run", **SMALL)


def test_it_works_on_the_command_line_and_in_spawned_workers(cli):
    Path("laws.py").write_text(TWISTING)
    flags = ("--controller", "laws:twisting", "--trials", 9, "--out", "run", "--json")
    tuned = json.loads(run(*GAINGYM, "tune", "rover", *flags, *SMALL_FLAGS).stdout)
    assert "--controller laws:twisting" in Path("run/report.html").read_text()
    assert "--import module" in cli.error("fly", "run")  # a run folder never imports code
    cli("export", "run", "--to", "gains.h")
    words = ("--import", "laws", "compare", "run", "--test-scenarios", 4, "--json")
    compared = json.loads(run(*GAINGYM, *words).stdout)
    assert compared["test"]["run"]["cost"] == tuned["test"]["tuned"]["cost"]
    output = run_script("""
import gymnasium as gym
import numpy as np

if __name__ == "__main__":
    options = {"gains": "run", "controller": "laws:twisting"}
    spawn = {"vector_kwargs": {"context": "spawn"}}
    spawned = gym.make_vec("gaingym:gaingym/Rover-v0", 1, "async", **spawn, **options)
    envs = [spawned, gym.make_vec("gaingym/Rover-v0", 1, **options)]
    [env.reset(seed=0) for env in envs]
    print(np.array_equal(*(env.step(np.ones((1, 2), np.float32))[1] for env in envs)))
    envs[0].close()
""")
    assert output.stdout == "True\n"


def test_a_gains_file_runs_no_code():
    Path("trap.py").write_text("open('sprung', 'w')\n")
    Path("gains.toml").write_text('controller = "trap:law"\nsigma = 1\n')
    with pytest.raises(gaingym.GaingymError, match="a controller's name"):
        gaingym.simulate("rover", "gains.toml")
    assert not Path("sprung").exists()


def test_a_copy_of_an_env_keeps_the_laws_state():
    env = gym.make("gaingym/Rover-v0", controller="super-twisting")
    env.reset(seed=0)
    action = np.full(env.action_space.shape, 0.6, np.float32)
    env.step(action)
    assert pickle.loads(pickle.dumps(env)).step(action)[1] == env.step(action)[1]


def test_another_law_starts_from_the_pid_gains_of_a_run():
    gains = gaingym.tune("rover", 9, "pid", **SMALL).gains | {"Lambda": 0.123}
    env = gym.make("gaingym/Rover-v0", gains=gains, controller="super-twisting").unwrapped
    assert (env.gains["Lambda"], "sigma" in env.gains) == (0.123, False)
