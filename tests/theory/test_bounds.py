"""The paper's constants and bounds, against runs and closed forms."""

import dataclasses

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import EULER_LAGRANGE

import gaingym
from gaingym import theory
from gaingym.formats.tasks import load_task


@pytest.mark.parametrize("name", EULER_LAGRANGE)
@pytest.mark.parametrize("v", [0.8, 1.0])
def test_runs_keep_to_the_papers_bounds(name, v):
    """With its assumptions: μ = 0, no noise, no lag, no limits, no change of mass, a short step."""
    usual = load_task(name)
    wide = 1e3 * usual.plant.highest
    plant = dataclasses.replace(
        usual.plant, lag=0.0, lowest=-wide, highest=wide, dt=usual.dt / 5, substeps=1
    )
    task = dataclasses.replace(usual, plant=plant).with_scenario(
        {"noise": 0, "payload": 0, "duration": usual.scenario["duration"] / 5}
    )
    gains = {"mu": 0.0, "v": v, "beta": 1000.0 if name == "quadrotor" else 1.0}
    run, properties = gaingym.simulate(task, gains), theory.check_properties(task, samples=200)
    assert properties.hold
    assert run.outcome == "completed"
    phi, xi = theory.uncertainty(task, run, gains)
    assert (
        phi
        < np.polynomial.polynomial.polyval(xi, theory.bound_coefficients(task, properties, gains))
    ).all()


def test_phi_closes_the_error_dynamics():
    """M s' = u − C s + φ, with s' from the trace."""
    usual = load_task("rover")
    plant = dataclasses.replace(usual.plant, lag=0.0, dt=2e-4)
    task = dataclasses.replace(usual, plant=plant).with_scenario(
        {"noise": 0, "payload": 0, "duration": 0.3}
    )
    run = gaingym.simulate(task, {"lambda3": 1.0})
    trace, phi = run.trace, theory.uncertainty(task, run, {"lambda3": 1.0})[0]
    for k in range(0, 1400, 100):
        terms = plant.terms(trace["q"][k], trace["qd"][k])
        closing = (
            terms.M @ (trace["s"][k + 1] - trace["s"][k]) / plant.dt
            - trace["u"][k]
            + terms.C @ trace["s"][k]
        )
        assert np.linalg.norm(closing) == pytest.approx(phi[k], rel=0.02)


@pytest.mark.parametrize("v", [0.5, 1.0])
def test_the_settling_time_is_that_of_the_comparison_equation(v):
    eta, omega, iota = 2.0, 0.3, 0.4

    def arrived(_, value):
        return value[0] ** ((1 + v) / 2) - omega / ((1 - iota) * eta)

    arrived.terminal = True
    solved = solve_ivp(
        lambda _, value: -iota * eta * np.abs(value) ** ((1 + v) / 2),
        (0, 100),
        [50.0],
        events=arrived,
        rtol=1e-10,
        atol=1e-12,
    )
    assert theory.settling_time(50, eta, omega, v, iota) == pytest.approx(
        solved.t_events[0][0], rel=1e-6
    )


def test_constants_of_a_plant_with_known_ones():
    arguments = {
        "M": lambda q: np.diag(np.array([2.0, 5.0])),
        "G": lambda q: np.array([3 * np.sin(q[0]), 0.0]),
        "F": lambda qd: 0.7 * qd,
    }
    arguments |= {"reference": lambda t: np.array([np.sin(2 * t), 0.0]), "limits": 50}
    gaingym.register_task("known", **arguments)
    found = theory.check_properties("known", q=(-2, 2))
    assert (found.c, found.g, found.f, found.m1, found.m2, found.q_m, found.q_mm) == pytest.approx(
        (0, 3, 0.7, 2, 5, 2, 4), rel=1e-3
    )
    gaingym.register_task("known", **arguments, C=lambda q, qd: np.diag(qd))
    assert not theory.check_properties("known").hold
