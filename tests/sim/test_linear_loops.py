"""Dead time, one-sided limits, a filtered rate and discrete models, against python-control."""

from pathlib import Path

import control
import numpy as np
import pytest
from scipy import signal
from textbook_plants import PLANTS, QUIET, SIMC, register, step

import gaingym
from gaingym.formats.gains import write_gains
from gaingym.formats.tasks import load_task

pytestmark = pytest.mark.usefixtures("own_tasks")


def test_a_sampled_loop_with_dead_time_and_a_filtered_rate_is_exact():
    pid = SIMC | {"Kd": 20}
    register("oven", pid=pid, lag=0, rate_filter=3, limits=1000)
    trace = gaingym.simulate("oven", controller="pid", **QUIET).trace
    z = control.tf([1, 0], [1], 0.5)
    plant = control.c2d(PLANTS["oven"]["system"], 0.5)
    plant, on_error = (
        control.ss(plant) * control.ss(z**-40),
        pid["Kp"] + pid["Ki"] * 0.5 * z / (z - 1),
    )
    damped = control.feedback(plant, control.ss(pid["Kd"] * (z - 1) / (3.5 * z - 3)))
    closed = control.feedback(damped * control.ss(on_error))
    theirs = control.forced_response(closed, trace["t"], trace["q_desired"][:, 0]).outputs
    np.testing.assert_allclose(trace["q"][:, 0], theirs, atol=1e-6)


@pytest.mark.parametrize("library", [control.tf, lambda *poly, dt: signal.dlti(*poly, dt=dt)])
def test_a_discrete_system_is_its_difference_equation(library):
    system = library([0.1, 0.05], [1, -0.9, 0, 0], dt=0.5)
    register("oven", system=system, delay=None, dt=None, duration=60)
    trace = gaingym.simulate("oven", controller="pid", **QUIET).trace
    theirs = signal.lfilter([0, 0, 0.1, 0.05], [1, -0.9], trace["u"][:, 0])
    np.testing.assert_allclose(trace["q"][:, 0], theirs, atol=1e-9)
    assert trace["q"][-1, 0] == pytest.approx(30, rel=0.01)


def test_a_heater_cannot_cool():
    register("oven", system=control.ss(-1 / 120, 0.8 / 120, 1, 0), x0=[80], pid=SIMC)
    commands = gaingym.simulate("oven").trace["u"]
    assert commands.min() == 0 < commands.max() <= 100


def test_a_dead_time_needs_no_dt():
    register("oven", dt=None, duration=200)
    assert gaingym.simulate("oven").outcome == "completed"


def test_the_guess_and_its_bounds_allow_for_a_dead_time_that_is_set_later():
    given = load_task(register("oven"))
    later = load_task(register("oven", delay=None), delay=20)
    assert later.base_pid == given.base_pid
    assert later.base_pid["Kp"] == pytest.approx(SIMC["Kp"], rel=0.5)
    assert load_task(later, delay=0).base_pid == load_task("oven").base_pid != given.base_pid
    assert load_task("oven", delay=0.5).base_pid == load_task("oven").base_pid
    assert gaingym.simulate(later).errors["q1"] < 2.5


@pytest.mark.parametrize("dt", [None, 0.05])
def test_the_guess_holds_a_slow_plant(dt):
    assert gaingym.simulate(register("kiln", dt=dt), controller="pid").errors["q1"] < 0.05


def test_the_way_from_x0_counts_as_travel(cli):
    assert load_task(register("kettle")).tolerances.errors == pytest.approx([7])
    assert cli.json("fly", "kettle")["failed_checks"] == {}


def test_a_jump_of_the_reference_has_no_rate():
    register("motor", reference=step(1.0, 0.2 + 1e-7), duration=0.5)
    assert not gaingym.simulate("motor").trace["qd_desired"].any()


@pytest.mark.parametrize("anti_windup", [True, False])
def test_stored_gains_fly_as_they_were_made(anti_windup):
    task = load_task(register("tank"), anti_windup=anti_windup)
    write_gains("gains.toml", task, task.base_pid)
    assert ("anti_windup" in Path("gains.toml").read_text()) == anti_windup
    run = gaingym.simulate("tank", "gains.toml")
    assert run.cost == gaingym.simulate(task, task.base_pid).cost
    assert (run.trace["q"].max() > 0.9) != anti_windup
    assert gaingym.simulate("tank", "gains.toml", anti_windup=True).trace["q"].max() < 0.55


@pytest.mark.parametrize(
    ("text", "anti_windup"),
    [
        ("", False),
        ("[scenario]\nanti_windup = true", True),
        ("[plant]\npid = {Kp = 300, Ki = 7, Kd = 1000}", True),
    ],
)
def test_a_task_file_without_the_key_is_as_it_was_released(text, anti_windup):
    Path("task.toml").write_text(f'task = "{register("tank")}"\n{text}')
    assert load_task("task.toml").scenario["anti_windup"] == anti_windup


def test_gains_of_both_kinds_are_compared_with_a_warning():
    task = load_task(register("tank"))
    write_gains("new.toml", task, task.base_pid)
    Path("old.toml").write_text("Lambda = 1000")
    with pytest.warns(gaingym.GaingymWarning, match="all fly with anti_windup=true"):
        gaingym.evaluate("tank", ["new.toml", "old.toml"], [0])
