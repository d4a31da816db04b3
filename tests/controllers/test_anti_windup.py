"""Anti-windup and bumpless changes, in the simulation and in `Controller`."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from textbook_plants import QUIET, register

import gaingym

pytestmark = pytest.mark.usefixtures("own_tasks")
GAINS = st.fixed_dictionaries(dict.fromkeys(("Kp", "Ki", "Kd"), st.sampled_from([0.0, 0.2, 3.0])))


def test_the_tank_no_longer_winds_up():
    register("tank", pid={"Lambda": 1490, "lambda1": 0.234, "lambda2": 0.0183})
    trace = gaingym.simulate("tank", controller="pid", **QUIET).trace
    wound = gaingym.simulate("tank", controller="pid", anti_windup=False, **QUIET).trace
    assert wound["q"].max() > 0.9
    assert trace["q"].max() < 0.53
    error, command = (trace["q"] - trace["q_desired"])[:, 0], trace["u"][:, 0]
    holds = (np.abs(command) == 10) & (command * error < 0)
    assert holds.sum() > 100
    np.testing.assert_allclose(trace["integral"][:, 0], 0.2 * (error * ~holds).cumsum(), atol=1e-12)


@pytest.mark.parametrize("task", ["two-link-arm", "ship"])
def test_it_can_be_switched_on_for_a_built_in_plant(task):
    """A large first error saturates the actuators, directly or through an allocation."""
    on, off = (
        gaingym.simulate(task, controller="pid", initial_error=30, anti_windup=wanted).trace
        for wanted in (True, False)
    )
    assert np.abs(on["integral"]).max() < 0.5 * np.abs(off["integral"]).max()


def test_an_integral_unwinds_while_its_actuator_is_still_at_the_limit():
    limit = {"low": 0, "high": 1}
    law = gaingym.Controller(1, 1.0, controller="pid", Ki=1, Kd=1, limit=limit, anti_windup=True)
    assert [law.step(-0.4, 0)[0] for _ in range(5)] == pytest.approx([0.4, 0.8, 1, 1, 1])
    assert law.step(0.3, -5) == 1
    assert law.step(0, 0) == pytest.approx(0.5)


@given(st.lists(GAINS, min_size=1, max_size=4))
def test_no_change_of_gains_moves_the_integrals_part(changes):
    law = gaingym.Controller(
        1, 0.5, controller="pid", Lambda=2, lambda1=1, lambda2=3, anti_windup=True
    )
    law.step(1, 0)
    for gains in changes:
        law.set_gains(**gains)
        assert law.step(0, 0) == pytest.approx(-3)


def test_the_controller_winds_up_and_bumps_unless_it_is_told():
    law = gaingym.Controller(1, 1.0, controller="pid", Ki=1, limit=1)
    law.step(5, 0)
    law.set_gains(Ki=0.1)
    assert law.step(0, 0) == pytest.approx(-0.5)


@pytest.mark.parametrize("params", ["Lambda,lambda2", "Ki,Kd"])
def test_an_action_does_not_move_the_part_that_holds_up_the_arm(params):
    def integral_parts(anti_windup):
        env = gym.make(
            "gaingym/TwoLinkArm-v0",
            params=params,
            controller="pid",
            action_period=0.005,
            anti_windup=anti_windup,
        ).unwrapped
        env.reset(seed=0)
        for size in [0.0] * 500 + [-0.8]:
            env.step(np.full(env.action_space.shape, size, np.float32))
            axis = env.fleet.episodes["controller"]["axes"][0, 0]
            yield axis["Lambda"] * axis["lambda2"] * axis["integral"]

    *_, before, after = integral_parts(True)
    assert after == pytest.approx(before, rel=0.01)
    *_, before, after = integral_parts(False)
    assert abs(after) < 0.2 * abs(before)
