"""Kp, Ki and Kd go wherever Lambda, lambda1 and lambda2 do."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL
from textbook_plants import SIMC, register

import gaingym
from gaingym.formats.gains import load_gains, write_gains
from gaingym.formats.tasks import load_task

GAIN = st.sampled_from([0.0, 0.03, 1.0, 40.0])


@pytest.mark.parametrize("task", ["two-link-arm", "ship", "quadrotor-position"])
@pytest.mark.parametrize("controller", ["pid", "boundary-layer"])
def test_both_forms_fly_alike(task, controller):
    paper = load_gains(load_task(task), {}, controller)
    parallel = load_gains(load_task(task), paper.other_form, controller)
    for name in paper.other_form:
        if name.endswith("Kp"):
            owner = name.removesuffix("Kp")
            lambda1 = paper.get(f"{owner}lambda1") or paper["lambda1"]
            assert paper[name] == pytest.approx(paper[f"{owner}Lambda"] * lambda1)
    assert not any(name.endswith("Lambda") for name in parallel)
    costs = gaingym.evaluate(task, [paper, parallel], [0], duration=1)
    assert costs[1] == pytest.approx(costs[0], rel=1e-6)


@given(GAIN, GAIN, GAIN)
def test_the_controller_is_the_textbook_sum_with_any_gain_at_zero(kp, ki, kd):
    law = gaingym.Controller(1, 0.1, controller="pid", Kp=kp, Ki=ki, Kd=kd)
    errors, rates = np.random.default_rng(0).normal(size=(2, 20))
    commands = [law.step(e, rate)[0] for e, rate in zip(errors, rates, strict=True)]
    assert commands == pytest.approx(-(kp * errors + ki * 0.1 * errors.cumsum() + kd * rates))


def test_a_file_keeps_a_pi_controller(cli):
    task = load_task("rover")
    gains = load_gains(task, {"Kd": 0}, "pid")
    write_gains("pi.toml", task, gains)
    assert "Kp = " in Path("pi.toml").read_text()
    assert load_gains(task, "pi.toml") == gains
    assert gains.other_form == {}
    cli("export", "pi.toml", "--to", "pi.h")
    assert "KD 0.0f" in Path("pi.h").read_text()


def test_names_choose_the_form_that_is_searched():
    def symbols(*params, **options):
        return {n.rpartition(".")[2] for n in gaingym.search_space("rover", *params, **options)}

    assert symbols("pid") == {"Lambda", "lambda1", "lambda2"}
    assert symbols("pid,-Kd") == symbols("Kp,Ki") == {"Kp", "Ki"}
    assert symbols("pid", bounds={"Ki": (0, 1)}) == {"Kp", "Ki", "Kd"}
    assert symbols("pid", gains={"Kd": 0}) == {"Kp", "Ki", "Kd"}


def test_an_action_sets_kp_alone():
    env = gym.make("gaingym/Rover-v0", params="Kp", action_period=None)
    base, action = env.unwrapped.task.base_pid, np.full(env.action_space.shape, 0.3, np.float32)
    gains = env.unwrapped.gains_from_action(action)
    for name, value in base.other_form.items():
        assert (gains[name] == value) != name.endswith("Kp")
    env.reset(seed=1)
    assert -env.step(action)[1] == pytest.approx(gaingym.simulate("rover", gains, seed=1).cost)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"params": "Kp,lambda2"}, "in one form"),
        ({"gains": {"Kp": 1, "lambda2": 1}}, "in one form"),
        ({"params": "lambda1", "gains": {"Kd": 0}}, "with Kd = 0"),
        ({"gains": {"Ki": -1}}, r"Ki must be a finite number in \[0"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.search_space("rover", **arguments)


def test_a_users_law_keeps_a_gain_named_kd(monkeypatch):
    monkeypatch.setattr("gaingym.controllers.laws.registry.registered", {})
    gaingym.register_controller("damped", lambda e_dot, kd: kd * e_dot, gains={"kd": (0, 0, 1)})
    task = load_task("rover")
    write_gains("own.toml", task, load_gains(task, {"kd": 0.5}, "damped"))
    loaded = load_gains(task, "own.toml")
    assert loaded["kd"] == 0.5
    assert loaded["lambda1"] == task.base_pid["lambda1"]


@pytest.mark.usefixtures("own_tasks")
@pytest.mark.parametrize(
    ("base", "start", "params"),
    [
        (None, {"Kd": 0}, "Kp,Ki"),
        (None, {"Kd": 0}, "pid"),
        (None, {"Kd": 0}, "sigma"),
        (SIMC, {"Kd": 10}, "lambda1"),
    ],
)
def test_a_search_may_start_in_a_form_that_base_pid_lacks(base, start, params):
    register("oven", pid=base)
    result = gaingym.tune("oven", 13, params, gains=start, out="run", **SMALL)
    assert result.gains["Kd"] == start["Kd"] or params == "pid"
    assert load_gains(load_task("oven"), "run")["Kp"] == result.summary()["pid_gains"]["Kp"]
