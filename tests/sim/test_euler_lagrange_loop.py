"""The closed loop of the built-in Euler-Lagrange plants."""

import dataclasses

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import EULER_LAGRANGE

import gaingym
from gaingym.formats.tasks import load_task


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
