import math
import pickle

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaingym
from gaingym.controllers.autopilots.state import loop_add_on
from gaingym.controllers.laws.registry import find_law
from gaingym.controllers.laws.state import Loop, update_add_ons
from gaingym.kernels.powers import powers
from gaingym.kernels.records import fill, view, zeros

gammas = st.floats(0.01, 0.99)
epsilons = st.floats(1e-3, 30)
errors = st.floats(-100, 100)


def sig(x, a):
    return np.abs(x) ** a * np.sign(x)


def written_delta(e, gamma, epsilon):
    inside = (2 - gamma) * epsilon ** (gamma - 1) * e + (gamma - 1) * epsilon ** (
        gamma - 2
    ) * np.sign(e) * e**2
    return np.where(np.abs(e) > epsilon, sig(e, gamma), inside)


def written_law(
    controller, inputs, dt, Lambda, lambda1, lambda2, gamma, epsilon, lambda3, beta, mu, v, sigma
):
    """The paper's equations, as they are printed."""
    integral, theta = 0.0, np.full(3, 1e-5)
    for e, e_dot in inputs:
        integral = integral + e * dt
        s = e_dot + lambda1 * e + lambda2 * integral
        xi, leak = np.linalg.norm([e, e_dot, integral]), theta
        if controller == "boundary-layer":
            s = s + lambda3 * written_delta(e, gamma, epsilon)
            xi, leak = np.linalg.norm([e + sig(e, gamma), e_dot, integral]), theta**v
        u = -Lambda * s
        if controller != "pid":
            u -= theta @ [1, xi, xi**2] * (np.clip(s / mu, -1, 1) if mu else np.sign(s))
            theta = np.maximum(
                0, theta + dt * (np.linalg.norm(s) * xi ** np.arange(3) - beta * leak)
            )
        if controller == "boundary-layer":
            u -= sigma * sig(s, v)
        yield u, theta


def random_gains(generator, n):
    def positive(size=None):
        return 10 ** generator.uniform(-1.5, 1, size)

    per_axis = {name: positive(n) for name in ("Lambda", "lambda1", "lambda2", "lambda3", "sigma")}
    shared = {
        "gamma": generator.uniform(0.05, 0.95),
        "v": generator.choice([1, generator.uniform(0.1, 1)]),
    }
    return (
        per_axis
        | shared
        | {"epsilon": positive(), "beta": positive(3), "mu": generator.choice([0, positive()])}
    )


@pytest.mark.parametrize("controller", ["pid", "aismc", "boundary-layer"])
@pytest.mark.parametrize("seed", range(12))
def test_the_law_equals_its_written_equations(controller, seed):
    generator = np.random.default_rng(seed)
    n = 1 + seed % 4
    gains, inputs = random_gains(generator, n), generator.normal(size=(50, 2, n))
    ours = gaingym.Controller(n, 0.01, controller=controller, **gains)
    for (e, e_dot), (u, theta) in zip(
        inputs, written_law(controller, inputs, 0.01, **gains), strict=True
    ):
        np.testing.assert_allclose(ours.step(e, e_dot), u, rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose(ours.theta, theta, rtol=1e-9, atol=1e-12)


def test_the_add_on_is_the_modular_form():
    record = zeros(Loop)
    loop = view(Loop, record)
    fill(
        loop.law,
        {
            "address": find_law("boundary-layer").address,
            "count": 1,
            "gains_changed": True,
            "gamma": 0.6,
            "epsilon": 2.0,
            "v": 0.8,
            "theta": [1, 2, 3],
        },
    )
    fill(
        loop.axes[0],
        {"Lambda": 1, "lambda1": 1, "lambda2": 1, "lambda3": 0.4, "mu": 50, "sigma": 0.3},
    )
    e, d, i = 1.5, -0.2, 0.7
    terminal = 0.4 * written_delta(e, 0.6, 2.0)
    s, xi = e + d + i + terminal, math.hypot(e + e**0.6, d, i)
    expected = terminal + (1 + 2 * xi + 3 * xi**2) * s / 50 + 0.3 * s**0.8
    compiled = numba.njit(lambda loops: loop_add_on(loops[0], e, d, i, 0.02, False))
    assert compiled(record) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["boundary-layer", "aismc"])
def test_three_loops_at_once_come_out_as_they_do_one_by_one(name):
    law, generator = find_law(name), np.random.default_rng(0)
    update = numba.njit(lambda loops: update_add_ons((loops[0], loops[1], loops[2])))
    for _ in range(50):
        together = zeros(Loop, 3)
        for part in (together["law"], together["axes"]):
            for field in part.dtype.names:
                if part[field].dtype == float:
                    part[field] = generator.uniform(0.1, 1, part[field].shape)
        together["axes"]["e"] = generator.normal(size=(3, 1))
        together["adapts"], together["law"]["saturated"] = generator.random((2, 3)) < 0.7
        laws = together["law"]
        laws["count"], laws["address"], laws["gains_changed"] = 1, law.address, True
        apart = together.copy()
        laws["trio_address"] = law.trio_address
        update(together), update(apart)
        for part, field in (("law", "theta"), ("law", "rho"), ("axes", "s"), ("axes", "add_on")):
            np.testing.assert_allclose(together[part][field], apart[part][field], atol=1e-12)


def delta(e, gamma, epsilon):
    """Δ(e), as the compiled law's s shows it."""
    controller = gaingym.Controller(
        1, 1.0, Lambda=1, lambda1=0, lambda2=0, lambda3=1, gamma=gamma, epsilon=epsilon
    )
    controller.step([e], [0])
    return controller.s[0]


@given(gammas, epsilons, st.sampled_from([-1, 1]))
def test_delta_and_its_slope_are_continuous_at_epsilon(gamma, epsilon, side):
    step = 1e-6 * epsilon
    inner, edge, outer = (delta(side * (epsilon + k * step), gamma, epsilon) for k in (-1, 0, 1))
    assert outer == pytest.approx(inner, rel=1e-5)
    assert outer - edge == pytest.approx(edge - inner, rel=1e-3)


@given(errors, errors, gammas, epsilons)
def test_lemma_2(e, other, gamma, epsilon):
    assert abs(delta(e, gamma, epsilon)) <= abs(e) ** gamma * (1 + 1e-12)
    steepest = (2 - gamma) * epsilon ** (gamma - 1)
    assert (
        abs(delta(e, gamma, epsilon) - delta(other, gamma, epsilon))
        <= steepest * abs(e - other) + 1e-12
    )


@given(st.lists(errors, min_size=2, max_size=30), st.floats(1e-3, 1e6), st.floats(0.01, 1))
def test_theta_is_never_negative(sequence, beta, v):
    controller = gaingym.Controller(1, 0.1, Lambda=1, lambda1=1, lambda2=1, beta=beta, v=v)
    for e in sequence:
        controller.step([e], [-e / 2])
        assert (controller.theta >= 0).all()


def test_theta_only_leaks_while_the_pid_part_saturates():
    free, limited = (
        gaingym.Controller(1, 0.01, Lambda=5, lambda1=1, lambda2=1, beta=1, v=1, limit=size)
        for size in (None, 1)
    )
    assert free.step(1, 0) < -5
    assert limited.step(1, 0) == -1
    assert (free.theta > 0.01).all()
    np.testing.assert_allclose(limited.theta, 0.99e-5)


def test_reset_and_pickle():
    controller = gaingym.Controller(2, 0.01, Lambda=5, lambda1=1, lambda2=1)
    first = controller.step([1, 2], [0, 1])
    twin = pickle.loads(pickle.dumps(controller))
    assert (twin.step([1, 0], [0, 0]) == controller.step([1, 0], [0, 0])).all()
    controller.reset()
    assert (controller.step([1, 2], [0, 1]) == first).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gamma": 1}, r"gamma must be .* \(0, 1\), got 1"),
        ({"v": math.nan}, "v must be a finite number"),
        ({"beta": [1, 2]}, "list of 3"),
        ({"sigmaa": 1}, "Did you mean 'sigma'"),
        ({"controller": "smc"}, "unknown controller"),
    ],
)
def test_bad_gains_are_named(changes, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.Controller(2, 0.01, Lambda=1, lambda1=1, lambda2=1, **changes)


@pytest.mark.parametrize(("e", "message"), [([1, 2, 3], "shape"), ([1, math.inf], "finite")])
def test_bad_errors_are_named(e, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.Controller(2, 0.01, Lambda=1, lambda1=1, lambda2=1).step(e, [0, 0])


def test_simd_powers_are_those_of_libm():
    compiled, generator = numba.njit(lambda x, v: powers(x, v)), np.random.default_rng(0)
    for decades in (0.3, 10, 300):
        for _ in range(300):
            x, v = 10 ** generator.uniform(-decades, decades, 4), generator.uniform(0.01, 1, 2)
            np.testing.assert_allclose(compiled(tuple(x), tuple(v)), x ** v.repeat(2), rtol=2e-13)
    edges = compiled((0.0, 1.0, np.inf, np.nan), (0.5, 0.5))
    np.testing.assert_equal(edges, (0, 1, np.nan, np.nan))
