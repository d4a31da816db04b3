"""Margins and sweeps, against linear theory."""

import csv
import dataclasses
import json
from pathlib import Path

import control
import numpy as np
import pytest

import gaingym
from gaingym.analysis.flights import Flights
from gaingym.analysis.requirements.margins import GainMargin
from gaingym.formats.tasks import load_task
from gaingym.sim.batch import on_threads

DT = 0.002
# Mass, damping and stiffness of the plant; the actuator's lag; Λ, λ1 and λ2.
LOOPS = {
    "a free mass": (1.0, 0.0, 0.0, 0.05, 12.0, 3.0, 2.0),
    "a damped mass": (2.0, 5.0, 0.0, 0.02, 60.0, 8.0, 10.0),
    "a spring": (0.5, 0.2, 20.0, 0.03, 8.0, 4.0, 8.0),
    "an upright pendulum": (1.0, 0.5, -10.0, 0.01, 25.0, 6.0, 6.0),
}


def register_linear(name, mass, damping, stiffness, lag, *pid):
    return gaingym.register_task(
        name,
        M=lambda q: np.array([[mass]]),
        G=lambda q: stiffness * q,
        F=lambda qd: damping * qd,
        reference=lambda t: np.array([0.1 * np.sin(t)]),
        limits=1e4,
        disturbance=0.1,
        lag=lag,
        dt=DT,
        duration=20.0,
        pid=dict(zip(("Lambda", "lambda1", "lambda2"), pid, strict=True)),
    )


@pytest.mark.parametrize("loop", LOOPS)
def test_the_margins_of_a_linear_loop_are_bodes(loop, own_tasks):
    mass, damping, stiffness, lag, gain, lambda1, lambda2 = LOOPS[loop]
    register_linear("linear", *LOOPS[loop])
    delay = 0.02  # without any, the gain margin would rest on the sampling alone
    s = control.tf("s")
    open_loop = gain * (s + lambda1 + lambda2 / s) / (mass * s**2 + damping * s + stiffness)
    open_loop *= control.tf(*control.pade(delay + DT / 2, 6)) / (lag * s + 1)
    gains, phases, _, _, crossovers, _ = control.stability_margins(open_loop, returnall=True)
    found = gaingym.margins("linear", controller="pid", scenarios=10, delay=delay)
    assert found.delay == pytest.approx((np.radians(phases % 360) / crossovers).min(), rel=0.2)
    assert found.gain == pytest.approx(gains[gains > 1].min(), rel=0.2)


def test_a_margin_beyond_the_harshest_stress_is_said_to_be_so():
    class Unshakeable(GainMargin):
        def shaking(self, task, stressed, calm):
            return np.zeros((*calm.cost.shape, 1))

    task = load_task("rover-v1")
    flights = Flights.on_seeds(task, on_threads(1), range(1), per_end=1).of(task.base_pid)
    assert Unshakeable(2.0).assess(flights).finding == "32 or better (2 asked)"
    assert "better" not in GainMargin(2.0).assess(flights).finding


def test_a_delay_is_a_pure_one_and_the_gain_a_factor(own_tasks):
    register_linear("linear", 2.0, 0.0, 0.0, 0.0, 12.0, 3.0, 2.0)
    options = {"delay": 7.25 * DT, "actuator_gain": 1.5, "disturbance": 0, "duration": 1.0}
    trace = gaingym.simulate("linear", **options).trace
    ticks, u = np.arange(len(trace["t"])), trace["u"][:, 0]
    arrived = np.interp(ticks - 7.25, [-1, *ticks], [0, *u])
    assert np.diff(trace["qd"][:, 0]) / DT == pytest.approx(1.5 * arrived[:-1] / 2.0, abs=1e-9)


def test_the_fixed_wings_actuator_gain_is_that_of_a_stronger_airframe():
    task = load_task("fixed-wing")
    airframe = task.vehicle.airframe
    travel = airframe.controls.model_copy(
        update=dict.fromkeys(("aileron", "elevator", "rudder"), 1)
    )
    stronger = airframe.model_copy(update={"controls": travel, "max_thrust": 1.25 * 28.019})
    vehicle = dataclasses.replace(task.vehicle, airframe=stronger)
    scaled, rebuilt = (
        gaingym.simulate(task, actuator_gain=1.25).errors,
        gaingym.simulate(task.refitted(vehicle)).errors,
    )
    assert scaled == pytest.approx(rebuilt, rel=1e-3)
    assert scaled != pytest.approx(gaingym.simulate(task).errors, rel=1e-2)


@pytest.mark.parametrize("task", gaingym.catalogue.TASKS)
def test_every_task_has_both_keys(task):
    plain = gaingym.evaluate(task, seeds=[0])
    assert gaingym.evaluate(task, seeds=[0], actuator_gain=0.8) != plain
    assert gaingym.evaluate(task, seeds=[0], delay=0.013) != plain
    with pytest.raises(gaingym.GaingymError, match="delay must be"):
        gaingym.simulate(task, delay=1e4)


def test_margins_are_those_of_the_worse_end_of_the_load():
    both, light, heavy = (
        gaingym.margins("fixed-wing", controller="pid", scenarios=5, mass_after=mass)
        for mass in ([1, 4], 1, 4)
    )
    assert light.delay < heavy.delay
    assert both == (light.delay, min(light.gain, heavy.gain))


def test_a_policy_that_holds_its_gains_has_their_margins_and_costs():
    agent = gaingym.Agent(lambda observation: np.zeros(1), params="sigma")
    assert gaingym.margins("rover", agent, scenarios=5) == gaingym.margins("rover", scenarios=5)
    swept = gaingym.sweep("rover", {"agent": agent, "fixed": "default"}, delay=np.array([0, 0.02]))
    assert swept.costs["agent"] == pytest.approx(swept.costs["fixed"])


def test_the_margins_command(cli):
    Path("soft.toml").write_text("Lambda = 14\nlambda1 = 2\nlambda2 = 6\n")
    found = cli.json("margins", "rover", "soft.toml", "--scenarios", 5)
    soft = gaingym.margins("rover", "soft.toml", scenarios=5)
    assert found["soft.toml"] == {
        "delay": soft.delay,
        "gain": soft.gain,
        "gain_down": soft.gain_down,
    }
    assert found["soft.toml"] != found["pid"]
    assert "delay margin" in cli("margins", "rover", "--scenarios", 2).out


def test_a_sweep_is_a_grid_of_comparisons(cli):
    Path("=soft.toml").write_text("Lambda = 0.1\n")
    vary = ("--vary", "payload=0:4:3", "--vary", "delay=0:0.01:2", "--scenarios", 3)
    outputs = ("--csv", "grid.csv", "--plot", "grid.png")
    swept = cli.json("sweep", "rover", "=soft.toml", *vary, *outputs)
    point = gaingym.compare("rover", ["=soft.toml"], scenarios=3, payload=2, delay=0.01)
    assert swept["costs"]["=soft.toml"][1][1] == point.row("=soft.toml")["cost"]
    rows = list(csv.DictReader(Path("grid.csv").read_text().splitlines()))
    assert (len(rows), rows[7]["payload"], rows[7]["gains"]) == (12, "2", "'=soft.toml")
    assert float(rows[7]["cost"]) == pytest.approx(point.row("=soft.toml")["cost"])
    assert Path("grid.png").read_bytes().startswith(b"\x89PNG")
    assert "exists already" in cli.error("sweep", "rover", *vary, *outputs)
    in_python = gaingym.sweep("rover", scenarios=3, payload=np.linspace(0, 4, 3), noise=[1, 1])
    assert json.loads(json.dumps(in_python.summary()))["costs"]["pid"] == [
        row[0] for row in swept["costs"]["pid"]
    ]
    assert "payload" in str(in_python).splitlines()[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--vary", "payload"), "KEY=LOW:HIGH"),
        (("--vary", "payload=0:1:2:3"), "KEY=LOW:HIGH"),
        (("--vary", "paylod=0:1"), "Did you mean 'payload'"),
        (("--vary", "payload=-1:1"), "payload must be"),
        (("--vary", "noise=0:1:1000", "--vary", "delay=0:0.01:1000"), "10,000"),
        (("--vary", "noise=0:1", "--vary", "delay=0:0.1", "--vary", "payload=0:1"), "one or two"),
    ],
)
def test_a_bad_sweep_is_named(words, message, cli):
    assert message in cli.error("sweep", "rover", *words)
