import dataclasses
import math

import mujoco
import numpy as np
import pytest
from mujoco_arms import puma_model, two_link_model
from scipy.integrate import solve_ivp
from support import EULER_LAGRANGE

import gaingym
from gaingym import theory
from gaingym.formats.tasks import load_task


def random_states(task, count=20):
    generator, n = np.random.default_rng(1), task.plant.count
    for _ in range(count):
        yield (
            generator.uniform(-1.2, 1.2, n),
            generator.uniform(-2, 2, n),
            generator.choice([0, task.scenario["payload"][1]]),
        )


@pytest.mark.parametrize("name", EULER_LAGRANGE)
def test_mass_matrix_and_skew_symmetry(name):
    task = load_task(name)
    for q, qd, payload in random_states(task):
        terms = task.plant.terms(q, qd, payload)
        np.testing.assert_allclose(terms.M, terms.M.T, atol=1e-12 * terms.M.max())
        assert np.linalg.eigvalsh(terms.M)[0] > 0
        ahead, behind = (task.plant.terms(q + step * qd, qd, payload).M for step in (1e-6, -1e-6))
        skew = (ahead - behind) / 2e-6 - 2 * terms.C
        np.testing.assert_allclose(skew, -skew.T, atol=1e-7 * terms.M.max())


@pytest.mark.parametrize("name", EULER_LAGRANGE)
def test_energy_is_conserved_without_friction_or_input(name):
    task = load_task(name)
    plant, n, payload = task.plant, task.plant.count, task.scenario["payload"][1]

    def rates(_, state):
        terms = plant.terms(state[:n], state[n:], payload)
        return np.append(state[n:], np.linalg.solve(terms.M, -terms.C @ state[n:] - terms.G))

    def energy(state):
        """The potential is G integrated along a straight line, so G must be a gradient."""
        points, weights = np.polynomial.legendre.leggauss(30)
        potential = sum(
            w / 2 * plant.terms((x + 1) / 2 * state[:n], 0, payload).G @ state[:n]
            for x, w in zip(points, weights, strict=True)
        )
        return np.array(
            [state[n:] @ plant.terms(state[:n], 0, payload).M @ state[n:] / 2, potential]
        )

    start = np.append(np.linspace(0.2, 0.6, n), np.linspace(1.5, -0.5, n))
    end = solve_ivp(rates, (0, 0.3), start, rtol=1e-10, atol=1e-12).y[:, -1]
    assert np.abs(end[n:] - start[n:]).max() > 1e-3
    assert energy(end).sum() == pytest.approx(
        energy(start).sum(), abs=1e-7 * np.abs(energy(start)).sum()
    )


@pytest.mark.parametrize("name", EULER_LAGRANGE)
def test_the_allocation_gives_the_wanted_force(name):
    plant = load_task(name).plant
    for q, u, _ in random_states(load_task(name), 5):
        q[1:3] *= name != "quadrotor"  # its thrust lifts in full only when it is level
        force = plant.terms(q, 0, force=plant.allocation(q) @ u).applied - plant.terms(q, 0).applied
        np.testing.assert_allclose(force, u, rtol=1e-9)


def test_published_values():
    puma = load_task("puma560").plant.terms([0, math.pi / 4, -math.pi, 1, math.pi / 4, 0], 0)
    assert puma.G.tolist() == pytest.approx([0, 31.6334, 6.0286, -0.0119, 0.0218, 0], abs=1e-4)
    assert np.diag(puma.M) == pytest.approx(
        [3.6591, 4.4128, 0.9377, 0.1925, 0.1713, 0.1941], abs=1e-4
    )
    assert puma.M[[0, 0, 1], [1, 2, 2]] == pytest.approx([-0.4042, 0.1013, 0.3504], abs=1e-4)
    arm = load_task("two-link-arm").plant.terms([math.pi / 2, 0], 0)
    assert arm.M.ravel() == pytest.approx(
        [0.134620 + 2 * 0.033319, *[0.023464 + 0.033319] * 2, 0.026681], abs=2e-6
    )
    assert arm.G.tolist() == pytest.approx([3.42485 + 1.08955, 1.08955], abs=2e-5)
    assert load_task("ship").plant.terms(0, [0.5, 0, 0]).F[0] == pytest.approx(1.43, abs=0.005)
    assert load_task("rover").plant.terms(0, 0).M[0] == pytest.approx([0.37955, -0.01455], abs=1e-5)
    assert load_task("rov").plant.terms(0, 0).G[2] == pytest.approx(131.588 - 132.57)
    quadrotor = load_task("quadrotor").plant
    assert quadrotor.terms(0, 0, force=quadrotor.highest).applied[0] == pytest.approx(0.575)
    rolling = np.where([True, False, False, True], quadrotor.highest, quadrotor.lowest)
    assert quadrotor.terms(0, 0, force=rolling).applied[1] == pytest.approx(8.74e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "build"), [("two-link-arm", two_link_model), ("puma560", puma_model)]
)
def test_the_arms_agree_with_mujoco(name, build):
    task = load_task(name)
    for q, qd, payload in random_states(task):
        model = build(payload)
        data, terms = mujoco.MjData(model), task.plant.terms(q, qd, payload)
        data.qpos, data.qvel = q, qd
        mujoco.mj_forward(model, data)
        mass = np.zeros((len(q), len(q)))
        for row, unit in zip(mass, np.eye(len(q)), strict=True):
            mujoco.mj_mulM(model, data, row, unit)
        if name == "two-link-arm":  # MuJoCo's rotors do not ride on their links
            mass -= 6 * 7.6593e-5 * np.array([[0, 1], [1, 0]])
        np.testing.assert_allclose(terms.M, mass, atol=1e-6)
        np.testing.assert_allclose(terms.C @ qd + terms.G, data.qfrc_bias, atol=1e-5)


@pytest.mark.parametrize("name", EULER_LAGRANGE)
def test_the_reference_is_smooth_and_feasible(name):
    task = load_task(name)
    plant, heaviest = task.plant, task.scenario["payload"][1]
    for t in np.linspace(0, 2 * task.scenario["duration"], 200):
        (q, qd), ahead, behind = (plant.reference(t + step) for step in (0, 1e-5, -1e-5))
        rate, acceleration = np.subtract(ahead, behind) / 2e-5
        np.testing.assert_allclose(rate, qd, atol=1e-6)
        terms = plant.terms(q, qd, heaviest)
        force = plant.allocation(q) @ (
            terms.M @ acceleration + terms.C @ qd + terms.G + terms.F - terms.applied
        )
        assert ((plant.lowest < force) & (force < plant.highest)).all()


@pytest.mark.parametrize("name", EULER_LAGRANGE)
def test_halving_the_step_hardly_moves_the_cost(name):
    task = load_task(name)
    finer = dataclasses.replace(
        task, plant=dataclasses.replace(task.plant, substeps=2 * task.plant.substeps)
    )
    vars(finer)["divisors"] = task.divisors
    coarse, fine = (gaingym.evaluate(each, controller="pid").mean() for each in (task, finer))
    assert fine != coarse
    assert fine == pytest.approx(coarse, rel=0.01)


def test_the_closed_loop_follows_an_independent_integration():
    task = load_task("ship", noise=0, disturbance=0, payload=0, duration=5)
    plant, trace = task.plant, gaingym.simulate(task, seed=3).trace
    state = np.concatenate([trace["q"][0], trace["qd"][0], np.zeros(3)])

    def rates(_, state, command):
        terms = plant.terms(state[:3], state[3:6], force=state[6:])
        acceleration = np.linalg.solve(
            terms.M, terms.applied - terms.C @ state[3:6] - terms.G - terms.F
        )
        return np.concatenate([state[3:6], acceleration, (command - state[6:]) / plant.lag])

    for command in trace["u"][:-1]:
        state = solve_ivp(rates, (0, plant.dt), state, args=(command,), rtol=1e-9).y[:, -1]
    np.testing.assert_allclose(state[:3], trace["q"][-1], atol=2e-3)


def test_a_bare_name_sets_every_axis():
    bare = gaingym.simulate("two-link-arm", {"Lambda": [5, 1], "lambda1": 8})
    named = gaingym.simulate(
        "two-link-arm",
        {"shoulder.Lambda": 5, "elbow": {"Lambda": 1, "lambda1": 8}, "shoulder.lambda1": 8},
    )
    assert bare.cost == named.cost != gaingym.simulate("two-link-arm").cost
    arrays = {"Lambda": np.array([5, 1]), "lambda1": np.array(8.0)}
    assert gaingym.simulate("two-link-arm", arrays).cost == bare.cost
    with pytest.raises(gaingym.GaingymError, match="Lambda must be a number"):
        gaingym.simulate("two-link-arm", {"Lambda": {5, 1}})  # a set has no order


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
