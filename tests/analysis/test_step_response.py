"""The phase margin, overshoot and settling time, against python-control and closed forms."""

import math
from pathlib import Path

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL, SMALL_FLAGS
from textbook_plants import PLANTS, SIMC, register

import gaingym
from gaingym.analysis.requirements.step_response import worst_response
from gaingym.formats.tasks import load_task
from gaingym.sim.steps import step_response, steps_in

pytestmark = pytest.mark.usefixtures("own_tasks")
S = control.tf("s")
BY_HAND = {"Kp": 2.5, "Ki": 2, "Kd": 0.2}  # for the motor


def driven(task, system, order=6):
    """The plant behind the lag, the dead time and half a step of sampling, in continuous time."""
    late = control.tf(*control.pade(task.scenario["delay"] + task.dt / 2, order))
    return system * late / (task.plant.lag * S + 1)


def open_loop(task, system, gains):
    return (gains["Kp"] + gains["Ki"] / S + gains["Kd"] * S) * driven(task, system)


@pytest.mark.parametrize(
    ("name", "pid"), [("motor", BY_HAND), ("oven", SIMC), ("tank", None), ("kiln", None)]
)
def test_the_classical_margins_are_python_controls(name, pid):
    task = load_task(register(name, pid=pid))
    gain, phase, _, crossover = control.margin(
        open_loop(task, PLANTS[name]["system"], task.base_pid)
    )
    ours = task.bode(task.base_pid).margins
    assert ours.phase == pytest.approx(phase, abs=0.3)
    assert ours.crossover == pytest.approx(crossover, rel=0.01)
    assert ours.delay == pytest.approx(math.radians(phase) / crossover, rel=0.02)
    assert ours.gain == pytest.approx(gain, rel=0.06)  # half a step is a rough model up there


def test_a_first_order_plant_under_a_large_kd_has_the_sampled_loops_phase_margin():
    """Its loop gain is nearly flat at the crossover, so a continuous model is 6° off."""
    pid = {"Kp": 0.194, "Ki": 7.06, "Kd": 0.00656}
    task = load_task(register("speed", pid=pid))
    z = np.exp(1j * np.geomspace(1, 600, 5000) * task.dt)
    output = control.c2d(20 / (0.1 * S + 1) / (0.02 * S + 1), task.dt)(z)
    rate = control.c2d(20 * S / (0.1 * S + 1) / (0.02 * S + 1), task.dt)(z)
    loop = (pid["Kp"] + pid["Ki"] * task.dt * z / (z - 1)) * output + pid["Kd"] * rate
    theirs = np.degrees(np.angle(-loop[np.argmax(np.abs(loop) < 1)]))
    assert task.bode(task.base_pid).margins.phase == pytest.approx(theirs, abs=1)


def test_an_unstable_plant_has_a_margin_downwards_and_an_unstable_loop_has_none():
    task = load_task(register("motor", system=1 / (S**2 - 10), pid={"Kp": 40, "Kd": 10}))
    assert task.bode(task.base_pid).margins.gain_down == pytest.approx(10 / 40, rel=0.01)
    assert task.bode(task.base_pid | {"Ki": 3}).margins.gain_down == pytest.approx(0.2575, rel=0.01)
    assert not task.bode(task.base_pid | {"Kp": 9}).margins.stable


def test_a_sharp_resonance_is_not_stepped_over():
    system = 1 / (S + 1) / (S**2 / 900 + 1e-3 * S / 30 + 1)
    task = load_task(register("motor", system=system, pid={"Kp": 0.05, "Ki": 0.2}, lag=0.04))
    theirs = control.stability_margins(open_loop(task, system, task.base_pid), returnall=True)[1]
    assert len(theirs) == 3
    assert task.bode(task.base_pid).margins.phase == pytest.approx(np.abs(theirs).min(), abs=1)


@given(st.floats(0.1, 0.9), st.sampled_from([-1e3, -1, 1e-3, 1]), st.sampled_from([0, 300]))
def test_a_second_order_response_has_its_textbook_overshoot(damping, size, wait):
    root, t = math.sqrt(1 - damping**2), np.arange(6000) * 0.01
    answer = 1 - np.exp(-damping * t) * np.sin(root * t + math.acos(damping)) / root
    output, desired = (7 + size * np.append(np.zeros(wait), x) for x in (answer, np.ones(6000)))
    response = step_response(output, desired, 0.01)
    assert response.overshoot == pytest.approx(math.exp(-math.pi * damping / root), abs=1e-4)
    assert response.settling_time == pytest.approx(t[np.abs(answer - 1) > 0.05][-1], abs=0.011)


@pytest.mark.parametrize(
    ("corners", "sizes"),
    [
        ({0: 0, 20: 0, 25: 2, 60: 2, 61: 1, 100: 1}, [2, -1]),
        ({0: 0, 10: 0, 80: 1, 100: 1}, []),  # a ramp
        ({0: 0, 10: 0, 12: 5, 14: 1, 100: 1}, []),  # a detour
        ({0: 3, 100: 3}, []),
    ],
)
def test_a_step_is_a_quick_move_between_two_levels(corners, sizes):
    path = np.interp(np.arange(101), list(corners), list(corners.values()))
    assert [step.size for step in steps_in(path, path[0])] == sizes


def test_which_references_step():
    assert load_task(register("motor")).has_steps
    assert not load_task("two-link-arm").has_steps


def test_an_unsaturated_step_is_python_controls():
    task = load_task(register("motor", pid=BY_HAND))
    plant = control.ss(driven(task, PLANTS["motor"]["system"], order=1))
    s_plant = control.ss(driven(task, S * PLANTS["motor"]["system"], order=1))
    damped = plant * control.feedback(1, 0.2 * s_plant)
    closed = control.feedback(damped * control.ss(2.5 + 2 / S))
    answer = control.step_response(closed, np.arange(0, 1.8, 0.001))
    theirs = control.step_info(answer.outputs, answer.time, yfinal=1, SettlingTimeThreshold=0.05)
    ours = worst_response(task, task.base_pid)
    assert ours.overshoot == pytest.approx(theirs["Overshoot"] / 100, abs=0.002)
    assert ours.settling_time == pytest.approx(theirs["SettlingTime"], rel=0.02)


def test_a_poorly_damped_motor_is_not_sound_and_says_why(cli):
    register("motor", pid={"Kp": 6, "Ki": 30, "Kd": 0.08})
    bounds = ("--params", "Ki", "--bounds", "Ki=[29,31]", "--require", "settling_time=0.01")
    result = cli.json("tune", "motor", *bounds, "--trials", 1, *SMALL_FLAGS)
    found = result["requirements"]
    assert not result["sound"]
    assert found["phase_margin"] == {
        "asked": 45,
        "measured": pytest.approx(16, abs=3),
        "met": False,
    }
    assert found["overshoot"]["asked"] is None
    assert f"overshoot {100 * found['overshoot']['measured']:.1f} %" in result["verdict"]
    assert "has too little phase margin, settles too slowly" in result["verdict"]
    assert result["pid_gains"]["lambda1"] == 75


@pytest.mark.draws
def test_pi_under_an_overshoot_beats_the_simc_rule_on_the_oven():
    register("oven", pid={"Kp": 3.4, "Ki": 0.03})
    asked = {"overshoot": 0.1, "settling_time": 150}
    result = gaingym.tune("oven", 240, "Kp,Ki", out="run", require=asked, workers=1, **SMALL)
    assert result.test.is_sound("tuned")
    assert (result.gains.controller, result.gains["Kd"]) == ("pid", 0)
    assert f"Kp {result.gains['Kp']:.4g}, Ki" in str(result)
    ours, simc = gaingym.evaluate("oven", ["run", SIMC], controller="pid").mean(axis=1)
    assert ours < simc
    first_screen = Path("run/report.html").read_text().partition("<section>")[0]
    for part in ("The gains", "Output against reference", "Bode plot", "time constant</td><td>2 s"):
        assert part in first_screen


def test_an_add_on_is_not_asked_for_a_phase_margin_that_its_pid_lacks():
    register("motor", pid={"Kp": 6, "Ki": 6, "Kd": 0.2})
    found = gaingym.tune("motor", 1, **SMALL).summary()["requirements"]["phase_margin"]
    assert found["met"]
    assert found["asked"] == math.floor(found["measured"]) < 45


def test_margins_says_that_noise_limits_the_tanks_gain(cli):
    register("tank", pid={"Lambda": 99.2, "lambda1": 1.3, "lambda2": 0.0049})
    assert "sensor noise moves the actuator" in cli("margins", "tank", "--scenarios", 5).out
    found = cli.json("margins", "tank", "--scenarios", 5)["pid"]
    assert found["classical"]["gain"] > 3 * found["gain"]


@pytest.mark.parametrize(
    ("name", "message"), [("phase_margin", "with one input"), ("overshoot", "reference that steps")]
)
def test_a_requirement_that_cannot_be_measured_is_refused(name, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.tune("rover", require={name: 0.5})
