import math
import pickle
import warnings
from pathlib import Path

import control
import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp
from support import SMALL

import gaingym
from gaingym.formats.tasks import load_task

SERVO = control.tf([1], [1, 2, 2, 0])
QUIET = {"noise": 0, "disturbance": 0}


@pytest.fixture(autouse=True)
def _references(own_tasks, _in_a_scratch_folder):
    times = np.linspace(0, 20, 401)
    np.savetxt("one.csv", np.column_stack([times, 1 - np.cos(0.4 * times)]))
    np.savetxt("two.csv", np.column_stack([times, 1 - np.cos(0.4 * times), times**2 / 400]))


@pytest.mark.parametrize(
    ("system", "reference"),
    [
        (SERVO, "one.csv"),
        (control.tf([3], [1, 2]), "one.csv"),  # its rate follows the input at once
        (control.tf([4e5], [1, 2e5 + 1, 2e5, 0]), "one.csv"),  # a pole far faster than the steps
        (
            control.ss(
                [[-1, 0.5, 0], [0, 0, 1], [0.3, -2, -1]],
                [[1, 0.2], [0, 0], [0.1, 2]],
                np.eye(2, 3),
                0,
            ),
            "two.csv",
        ),
    ],
)
def test_a_linear_closed_loop_matches_python_control(system, reference):
    pid = {"Lambda": 0.8, "lambda1": 1.2, "lambda2": 0.2}
    gaingym.register_task(
        "linear", system=system, reference=reference, limits=50, pid=pid, lag=0.05, dt=0.001
    )
    trace, n = gaingym.simulate("linear", controller="pid", **QUIET).trace, system.ninputs
    one = control.ss(0.8 * control.tf([1, 1.2, 0.2], [0.05, 1, 0]))  # PID with the actuator's lag
    closed = control.feedback(control.ss(system) * control.append(*[one] * n), np.eye(n))
    theirs = control.forced_response(
        closed, trace["t"], trace["q_desired"].T, squeeze=False
    ).outputs.T
    assert np.abs(theirs - trace["q_desired"]).max() > 0.1
    np.testing.assert_allclose(trace["q"], theirs, atol=1e-3)


def test_every_way_to_give_a_linear_plant_flies_alike():
    def dynamics(x, u):
        return [x[1], x[2], u[0] - 2 * x[1] - 2 * x[2]]

    ways = [
        {"system": SERVO},
        {"system": signal.lti([1], [1, 2, 2, 0])},
        {"dynamics": dynamics, "output": lambda x: x[:1], "x0": [0, 0, 0]},
    ]
    costs = []
    with warnings.catch_warnings(action="error"):
        for way in ways:
            gaingym.register_task("servo", reference="one.csv", limits=1, **way)
            costs.append(gaingym.simulate("servo").errors["q1"])
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-5)
    assert costs[0] < 0.3  # of a travel of 2, under a guess with 55° of phase margin


# A link on a torsion spring, driven through the motor at the spring's other end.
def flexible_joint(x, u, payload):
    spring = 40.0 * (x[2] - x[0]) + 0.4 * (x[3] - x[1])
    link = (spring - (1.5 + 2.9 * payload) * math.sin(x[0])) / (0.04 + 0.09 * payload)
    return np.array([x[1], link, x[3], (u[0] - spring - 0.3 * x[3]) / 0.02])


def link_angle(x):
    return x[:1], x[1:2]


def test_a_flexible_joint_arm_is_tracked_at_its_link():
    Path("swing.csv").write_text("t,link (deg)\n0,0\n1.5,60\n2,60\n3.5,0\n4,0\n")
    arm = {"dynamics": flexible_joint, "output": link_angle, "x0": np.zeros(4), "limits": 8}
    with warnings.catch_warnings(action="error"):
        gaingym.register_task("flexible", **arm, reference="swing.csv", payload=(0, 0.3), lag=0)
    result = gaingym.tune("flexible", 41, "all", **SMALL)
    assert result.improved
    assert result.test.is_sound("tuned")
    task = pickle.loads(pickle.dumps(load_task("flexible", payload=0.3, payload_time=0, **QUIET)))
    run = gaingym.simulate(task, result.gains)
    trace, state = run.trace, np.zeros(4)
    twist = trace["state"][:, 2] - trace["state"][:, 0]
    assert twist[399] == pytest.approx(
        (1.5 + 2.9 * 0.3) * math.sin(trace["q"][399, 0]) / 40, rel=0.05
    )
    assert run.errors["link"] < 0.06
    for u in trace["u"][:300]:
        state = solve_ivp(
            lambda _, x, u=u: flexible_joint(x, u, 0.3), (0, task.dt), state, rtol=1e-9, atol=1e-12
        ).y[:, -1]
    np.testing.assert_allclose(trace["state"][300], state, atol=1e-5)


def test_an_initial_state_is_exact_until_an_error_is_asked_for():
    system = control.ss([[0, 1], [0, -1]], [[0], [1]], [[2, 0]], 0)
    gaingym.register_task("mass", system=system, reference="one.csv", limits=5, x0=[0.2, -0.1])
    trace = gaingym.simulate("mass").trace
    assert [*trace["state"][0], *trace["q"][0], *trace["qd"][0]] == [0.2, -0.1, 0.4, -0.2]
    moved = gaingym.simulate("mass", initial_error=1).trace
    assert 0 < abs(moved["q"][0, 0] - 0.4) <= 0.1
    assert moved["q"][0, 0] == pytest.approx(2 * moved["state"][0, 0])


def test_a_changed_system_is_another_study():
    for gain, out in ((1.0, "run"), (1.001, None)):
        pid = {"Lambda": 1, "lambda1": 0.5, "lambda2": 0.02}
        gaingym.register_task(
            "servo", system=gain * SERVO, reference="one.csv", limits=2, pid=pid, dt=0.05
        )
        gaingym.tune("servo", 1, out=out, **SMALL)
    with pytest.raises(gaingym.GaingymError, match="the system was"):
        gaingym.tune("servo", 1, out="run", **SMALL)


CART_POLE = control.ss(  # 1 kg, with 0.1 kg on a pole of 0.5 m; the output is the cart's position
    [[0, 1, 0, 0], [0, 0, -0.981, 0], [0, 0, 0, 1], [0, 0, 21.58, 0]],
    [[0], [1], [0], [-2]],
    [[1, 0, 0, 0]],
    0,
)
MASS = {"dynamics": lambda x, u: np.array([x[1], u[0]]), "output": link_angle, "x0": [0, 0]}


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        ({"system": CART_POLE}, r"no PID .* zero at s = \+4.43"),
        ({"system": -SERVO}, "the negative way"),
        ({"system": control.tf([-1], [1, 1])}, "the negative way"),
        (
            {"system": control.ss(np.diag([-1, 2]), [[1], [0]], [[1, 1]], 0)},
            r"s = \+2, which no input",
        ),
        ({"system": control.tf([1], [1, 0, 0, 0, 0])}, "lag too far behind"),
        ({"system": control.tf([1, 1], [1, 2])}, "D is not 0"),
        ({"system": control.ss(-np.eye(2), [[1], [1]], np.eye(2), 0)}, "one output for each input"),
        ({"system": control.tf([1], [1, -0.5], 0.1), "dt": 0.2}, "sampled every 0.1 s"),
        ({"system": control.tf([1], [1, -0.5], True)}, "has no sampling time"),
        ({"system": SERVO, "limits": (0, 100)}, 'write {"low": 0, "high": 100}'),
        ({"system": SERVO, "limits": {"low": 1, "high": 1}}, "needs low < high"),
        ({"system": SERVO, "limits": {"min": 0, "max": 1}}, "keys low and high"),
        ({"system": SERVO, "delay": -1}, "delay must be"),
        (
            {"system": SERVO, "delay": 20, "dt": 0.005, "pid": {"Kp": 1}},
            "delay must be at most 5.11 s",
        ),
        ({"system": SERVO, "rate_filter": -1}, "rate_filter must be"),
        ({"system": SERVO, "anti_windup": "yes"}, "anti_windup must be true or false"),
        ({"system": SERVO, "pid": {"Kp": 1, "lambda2": 1}}, "in one form"),
        ({"system": control.tf([1, 0, 0], [1, 1])}, "no state-space form"),
        ({"system": "servo"}, "must be a transfer function"),
        ({"system": SERVO, "x0": [1]}, "x0 must be the 3 states"),
        ({"system": SERVO, "reference": "two.csv"}, "has 2 axes, but system has 1"),
        (MASS | {"x0": None}, "needs x0"),
        (MASS | {"x0": [0, "a"]}, "x0 must be a number"),
        (MASS | {"output": None}, "dynamics and output"),
        (MASS | {"dynamics": lambda x, u: u}, r"dynamics must return shape \(2,\)"),
        (MASS | {"output": lambda x: x}, r"output must return shape \(1,\)"),
        (MASS | {"output": lambda x: (x[:1], 2 * x[1:])}, "but by dynamics they are"),
        (MASS | {"payload": 1}, "payload has no effect"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_plant_that_the_law_cannot_take_is_named_at_once(plant, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.register_task("bad", **{"reference": "one.csv", "limits": 10} | plant)


def test_a_frequency_response_is_no_system(own_tasks):
    with pytest.raises(gaingym.GaingymError, match="fit one to it first"):
        gaingym.register_task(
            "measured", system=control.frd([1, 0.5], [1, 2]), reference=np.atleast_1d, limits=1
        )
