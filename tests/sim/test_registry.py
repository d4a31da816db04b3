"""Users' plants that fail, share state or a name, or are registered again with a tuned PID."""

import time
from pathlib import Path

import numpy as np
import pytest
from python_plant import SHORT, register
from support import NO_MARGINS, SMALL

import gaingym
from gaingym.controllers.laws.registry import find_law
from gaingym.formats.tasks import load_task
from gaingym.sim.scenario import REFERENCE_SEEDS

pytestmark = pytest.mark.filterwarnings("ignore:numba cannot compile")


def test_two_modules_that_use_one_name_each_keep_their_own(monkeypatch, own_tasks):
    monkeypatch.syspath_prepend(".")
    sizes = {"light_one": 1, "heavy_one": 2}
    for module, size in sizes.items():
        Path(f"{module}.py").write_text(
            "import numpy as np, gaingym\n"
            "gaingym.register_task('twin', M=lambda q: np.eye(1),"
            f" reference=lambda t: np.array([np.sin(t)]), limits={size})\n"
            "gaingym.register_controller('twin', lambda s, k: k * s,"
            f" gains={{'k': (0, {size}, 9)}})"
        )
    for module, size in [*sizes.items()] * 2:
        assert load_task(f"{module}:twin").limits.highest == [size]
        assert find_law(f"{module}:twin").gains[0].default == size


def test_a_task_named_like_a_v1_task_works_and_is_warned_of(monkeypatch):
    tasks = {}
    for module in ("sim.registry", "formats.tasks"):  # each has its own name for the one dict
        monkeypatch.setattr(f"gaingym.{module}.registered", tasks)
    monkeypatch.setattr("gaingym.sim.registry.register_env", lambda *_: None)
    with pytest.warns(gaingym.GaingymWarning, match=r"hides the built-in task.*gaingym/Rover-v1"):
        register("rover-v1")
    for name in ("rover-v1", "gaingym/RoverV1-v0"):
        assert list(load_task(name).loops) == ["q1", "q2"]


@pytest.mark.parametrize("per_axis", [False, True])
def test_a_result_becomes_the_baseline(per_axis, no_tune_report):
    register("rebased", duration=1.0, per_axis=per_axis)
    options = NO_MARGINS | dict.fromkeys(SMALL, 1)
    result = gaingym.tune("rebased", 9, "pid", "random", "runs/a", **options)
    assert result.improved
    tuned = gaingym.simulate("rebased", result.gains).trace["q"]
    for pid in (result.gains, "runs/a", Path("runs/a/gains.toml")):
        register("rebased", duration=1.0, per_axis=per_axis, pid=pid)
        assert (gaingym.simulate("rebased", controller="pid").trace["q"] == tuned).all()


def test_the_pid_of_one_axis_goes_before_that_of_all():
    shared = {"Lambda": 3, "lambda1": [4, 5]}
    register("mixed", pid=shared | {"lambda2": 1, "q2": {"Lambda": 7}})
    np.testing.assert_equal(
        load_task("mixed").pid, {"Lambda": [3, 7], "lambda1": [4, 5], "lambda2": [1, 1]}
    )
    with pytest.raises(gaingym.GaingymError, match=r"q2\.lambda2 is missing"):
        register("mixed", pid=shared | {"q1.lambda2": 1})


@pytest.mark.filterwarnings("error:numba cannot compile")
def test_a_compiled_function_that_raises_is_named():
    def gravity(q, payload):
        if payload > 1.5:
            raise ValueError("too heavy")
        return (1 + payload) * np.sin(q)

    plant = {"M": lambda q: np.eye(1), "G": gravity, "reference": lambda t: np.array([np.sin(t)])}
    gaingym.register_task("overloaded", **plant, payload=(0, 1), **SHORT)
    with pytest.raises(ValueError, match=r"G failed: ValueError: too heavy"):
        gaingym.simulate("overloaded", payload=2)
    with pytest.raises(gaingym.GaingymError, match="too heavy"):
        gaingym.evaluate("overloaded", seeds=range(4), workers=2, payload=2)
    assert gaingym.simulate("overloaded").outcome == "completed"


def test_functions_that_share_state_give_the_same_on_any_number_of_workers():
    shared = {}

    def acceleration(q, qd, u):
        shared["u"] = u
        time.sleep(0)  # lets another thread in, as MuJoCo does
        return shared["u"] - np.sin(q)

    def reference(t):
        return np.array([np.sin(t) + 0 * len(shared)])

    gaingym.register_task("sharing", acceleration=acceleration, reference=reference, **SHORT)
    alone, together = (gaingym.evaluate("sharing", seeds=range(6), workers=n) for n in (1, 2))
    assert (alone == together).all()


def test_a_plant_that_is_registered_again_is_scored_afresh():
    register("again")
    gaingym.simulate("again")
    register("again", numbers={"g": -2.0})
    costs = gaingym.evaluate("again", seeds=REFERENCE_SEEDS, controller="pid")
    assert costs.mean() == pytest.approx(1.1)  # by the definition of the cost
