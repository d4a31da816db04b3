import math
import pickle
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from support import GAINGYM, SMALL, run, run_script

import gaingym


def mass(q, payload):
    return np.array([[1.0 + payload, 0.1], [0.1, 0.5]])


def weight(q):
    return np.array([2 * math.sin(q[0]), 0.0])


def reference(t):
    return np.array([math.sin(t), math.cos(2 * t)])


PLANT = {
    "M": mass,
    "G": weight,
    "reference": reference,
    "limits": 20,
    "payload": (0, 1),
    "duration": 2.0,
}

pytestmark = pytest.mark.usefixtures("own_tasks")


def test_three_ways_to_give_a_plant_fly_alike():
    def acceleration(q, qd, u, payload):
        return np.linalg.solve(
            np.array([[1.0 + payload, 0.1], [0.1, 0.5]]), u - np.array([2 * math.sin(q[0]), 0.0])
        )

    pid = {"Lambda": [20, 10], "lambda1": 5, "lambda2": 8}
    with warnings.catch_warnings(action="error"):
        assert gaingym.register_task("my-terms", **PLANT, pid=pid) == "gaingym/MyTerms-v0"
        gaingym.register_task(
            "direct", **PLANT | {"M": None, "G": None}, acceleration=acceleration, pid=pid
        )
        costs = [gaingym.simulate(name).cost for name in ("my-terms", "direct")]
    gaingym.register_task(
        "slow", **PLANT | {"G": lambda q: weight(q)}, pid=pid
    )  # numba cannot call a plain function
    with pytest.warns(gaingym.GaingymWarning, match="runs as Python, which is much slower"):
        costs.append(gaingym.simulate("slow").cost)
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-8)


def test_a_users_task_tunes_and_pickles():
    env = gym.make(gaingym.register_task("mine", **PLANT))
    env.reset(seed=0)
    action = np.zeros(env.action_space.shape, np.float32)
    assert pickle.loads(pickle.dumps(env)).step(action)[1] == env.step(action)[1] < 0
    assert gaingym.tune("mine", 73, **SMALL).test.row("tuned")["ratio"] < 0.9


@pytest.mark.filterwarnings("ignore::gaingym.GaingymWarning")
def test_an_error_in_a_python_function_reaches_the_user():
    def fragile(q, payload):
        if payload > 5:
            raise LookupError("no table for this load")
        return weight(q)

    gaingym.register_task("fragile", **PLANT | {"G": fragile, "duration": 0.2})
    with pytest.raises(LookupError, match="no table"):
        gaingym.simulate("fragile", payload=6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"M": lambda q, payload: np.eye(3)}, r"M must return shape \(2, 2\).* got \(3, 3\)"),
        ({"M": lambda q, payload: np.array([[1, 0.5], [0, 1]])}, "M is not symmetric"),
        ({"M": lambda q, payload: np.array([[1, 2], [2, 1]])}, "M is not positive definite"),
        (
            {"M": lambda q, payload: np.diag([1, 0.5 - payload])},
            "not positive definite .* payload = 1",
        ),
        ({"G": lambda q: 3.0}, r"G must return shape \(2,\)"),
        ({"F": lambda q, qd: qd}, r"F\(qd\) failed: TypeError"),
        ({"C": lambda q, qd: np.full((2, 2), np.nan)}, "C is not finite"),
        ({"reference": lambda t: 1.0}, "reference.* shape"),
        ({"limits": [1, 2, 3]}, "limits must be one number or 2"),
        ({"M": None}, "either M"),
        ({"M": lambda q: np.eye(2)}, "payload has no effect"),
        ({"limit": 3}, "Did you mean 'limits'"),
        ({"pid": {"Lambda": 1}}, "lambda1, lambda2 is missing"),
        ({"axes": ["<b>", "x"]}, "axes must be"),
    ],
)
def test_a_bad_plant_is_named_at_once(changes, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.register_task("bad", **PLANT | changes)


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(gaingym.GaingymError, match="belongs to the task 'two-link-arm'"):
        gaingym.register_task("two_link_arm", **PLANT)


def test_a_users_module_works_on_the_command_line_and_in_spawned_workers():
    Path("rig.py").write_text(
        "import gaingym, numpy as np\n"
        "gaingym.register_task('cart', M=lambda q: np.eye(1), reference=lambda t: "
        "np.array([np.sin(t)]), limits=5)\n"
    )
    assert (
        '"outcome": "completed"'
        in run(*GAINGYM, "fly", "rig:cart", "--json", "--plot", "cart.png").stdout
    )
    output = run_script("""
import gymnasium as gym
import numpy as np

if __name__ == "__main__":
    spawned = gym.make_vec("rig:gaingym/Cart-v0", 2, "async", vector_kwargs={"context": "spawn"})
    envs = [spawned, gym.make_vec("gaingym/Cart-v0", 2)]
    [env.reset(seed=0) for env in envs]
    print(np.array_equal(*(env.step(np.zeros((2, 7), np.float32))[1] for env in envs)))
    envs[0].close()
""")
    assert output.stdout == "True\n"


def test_a_task_file_runs_no_code():
    Path("trap.py").write_text("open('sprung', 'w')\n")
    Path("task.toml").write_text('task = "trap:cart"\n')
    with pytest.raises(gaingym.GaingymError, match="unknown task"):
        gaingym.simulate("task.toml")
    assert not Path("sprung").exists()
