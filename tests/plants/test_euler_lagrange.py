import math

import mujoco
import numpy as np
import pytest
from mujoco_arms import puma_model, two_link_model
from scipy.integrate import solve_ivp
from support import EULER_LAGRANGE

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
