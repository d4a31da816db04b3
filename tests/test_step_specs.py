"""The phase margin, overshoot and settling time, against python-control and closed forms."""

import math

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from textbook_plants import PLANTS, SIMC, register

from gaingym.formats.tasks import load_task
from gaingym.sim.steps import step_response, steps_in

pytestmark = pytest.mark.usefixtures("own_tasks")
S = control.tf("s")
BY_HAND = {"Kp": 2.5, "Ki": 2, "Kd": 0.2}  # for the motor


def driven(task, system):
    """The plant behind the lag, the dead time and half a step of sampling, in continuous time."""
    late = control.tf(*control.pade(task.scenario["delay"] + task.dt / 2, 6))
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
