"""A user's functions that fail, share state or change, and their tuned PID as the next baseline."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from support import DATA, SMALL, run_script

import gaingym
from gaingym.controllers.laws.registry import find_law
from gaingym.formats.tasks import load_task
from gaingym.sim.scenario import REFERENCE_SEEDS

pytestmark = pytest.mark.filterwarnings("ignore:numba cannot compile")
SHORT = {"duration": 4.0, "dt": 0.02, "limits": 30}


def register(name, **changes):
    """Its functions look up a dict, which numba refuses at once. That spares their compilation."""
    p = {"m": 1.0, "g": 2.0, "f": 0.1, "c": 0.0, "late": 0.0} | changes.pop("numbers", {})
    functions = {
        "M": lambda q: p["m"] * np.eye(2),
        "C": lambda q, qd: p["c"] * np.array([[0, qd[0]], [-qd[0], 0]]),
        "G": lambda q: p["g"] * np.sin(q),
        "F": lambda qd: p["f"] * qd,
        "reference": lambda t: np.array([np.sin(2 * t), 0.5 + p["late"] * (3.5 < t < 3.52)]),
    }
    gaingym.register_task(name, **functions | SHORT | changes)


def search(name, **options):
    return gaingym.tune(name, 1, workers=1, **dict.fromkeys(SMALL, 1) | options)


def test_a_changed_function_is_refused_by_name(monkeypatch):
    monkeypatch.setattr("gaingym.report.runs.write_tune_outputs", lambda *_, **__: None)
    places = ({"out": "run"}, {"storage": "sqlite:///study.db"})
    register("changing")
    for place in places:
        search("changing", **place)
    for named, numbers in {
        "G": {"g": -2.0},
        "F": {"f": -0.1},
        "M": {"m": 1.001},
        "C": {"c": 0.1},
        "the reference": {"late": 0.01},
    }.items():
        register("changing", numbers=numbers)
        for place in places:
            with pytest.raises(
                gaingym.GaingymError, match=rf"different run: {named} has changed\. "
            ):
                search("changing", **place)


def test_rounding_is_no_change_and_a_setting_is_named_as_such():
    register("rounding")
    folder = search("rounding", out=True).folder
    register("rounding", numbers={"g": 2 + 1e-12, "late": 1e-13})
    assert search("rounding", out=True).folder == folder
    with pytest.raises(gaingym.GaingymError, match=r"duration was 4\.0 and is now 3\.0") as caught:
        search("rounding", out=folder, duration=3)
    assert "has changed" not in str(caught.value)


def test_the_released_study_of_a_users_plant_keeps_its_name(monkeypatch):
    shutil.copytree(DATA / "format-1", ".", dirs_exist_ok=True)
    monkeypatch.syspath_prepend(".")
    named = shutil.copytree("own-plant", Path("runs/slider-a7d7af"))  # as the release names it
    resumed = gaingym.tune("slider:slider", 1, out=True, **SMALL)
    assert (resumed.folder, len(resumed.trials)) == (named, 12)
    manifest = json.loads(Path("own-plant/run.json").read_text())
    manifest["identity"]["task"]["plant"]["equation and reference"][2] += 1
    Path("own-plant/run.json").write_text(json.dumps(manifest))
    with pytest.raises(gaingym.GaingymError, match="equation or its reference has changed"):
        gaingym.tune("slider:slider", 1, out="own-plant", **SMALL)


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


@pytest.mark.parametrize("per_axis", [False, True])
def test_a_result_becomes_the_baseline(per_axis):
    register("rebased", per_axis=per_axis)
    result = gaingym.tune("rebased", 9, "pid", "random", "runs/a", **dict.fromkeys(SMALL, 1))
    assert result.improved
    tuned = gaingym.simulate("rebased", result.gains).trace["q"]
    for pid in (result.gains, "runs/a", Path("runs/a/gains.toml")):
        register("rebased", per_axis=per_axis, pid=pid)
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


def test_a_threaded_vector_env_steps_on_in_a_forked_child():
    printed = run_script("""
import multiprocessing
import gymnasium as gym, numpy as np

env = gym.make_vec("gaingym:gaingym/Rover-v0", 16, workers=2, action_period=1.0)
actions = np.zeros(env.action_space.shape, np.float32)
env.reset(seed=0)
env.step(actions)
assert env.fleet.threads == 2

def step():
    return env.step(actions)[1]

with multiprocessing.get_context("fork").Pool(1) as pool:
    print((pool.apply_async(step).get(20) == step()).all())
""")
    assert printed.stdout == "True\n"


def test_a_plant_that_is_registered_again_is_scored_afresh():
    register("again")
    gaingym.simulate("again")
    register("again", numbers={"g": -2.0})
    costs = gaingym.evaluate("again", seeds=REFERENCE_SEEDS, controller="pid")
    assert costs.mean() == pytest.approx(1.1)  # by the definition of the cost
