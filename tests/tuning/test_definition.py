"""What defines a search: its space, its sampler and its cost."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import optuna
import pytest
from support import SMALL, SMALL_FLAGS, but_results

import gaingym


def overshoot(run):
    return float((run.trace["q"] - run.trace["q_desired"]).max())


def test_bounds_and_exclusions_shape_the_search(cli):
    space = gaingym.search_space(
        "fixed-wing", "all,-roll.*,-tconst", bounds={"sigma": (0.01, 1), "yaw.sigma": (0, 2)}
    )
    assert not [name for name in space if name.startswith("roll.") or "tconst" in name]
    assert "pitch.p" in space
    assert vars(space["pitch.sigma"]) == {"low": 0.01, "high": 1, "log": True, "step": None}
    assert (space["yaw.sigma"].high, space["yaw.sigma"].log) == (2, False)
    assert set(gaingym.search_space("rover")) - set(gaingym.search_space("rover", "-mu")) == {"mu"}
    trials = gaingym.tune("rover", 17, "sigma,v", bounds={"sigma": (0.5, 1)}, **SMALL).trials
    assert all(0.5 <= trial.point["sigma"] <= 1 for trial in trials)
    cli("tune", "rover", "--trials", 2, "--bounds", "sigma=[0.5,1]", "--out", "run", *SMALL_FLAGS)
    identity = json.loads(Path("run/run.json").read_text())["identity"]
    assert identity["search space"]["sigma"] == [0.5, 1, "log"]
    env = gym.make("gaingym/Rover-v0", params="sigma", bounds={"sigma": (0.5, 1)}).unwrapped
    assert env.gains_from_action([1])["sigma"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"sigma": (1, 0.5)}}, "low < high"),
        ({"bounds": {"gamma": (0.5, 2)}}, r"bounds of gamma must be a finite number in \(0, 1\)"),
        ({"bounds": {"sigma": 1}}, r"must be \(low, high\)"),
        ({"bounds": {"sigma": np.array(1.0)}}, r"must be \(low, high\)"),
        ({"bounds": {"sgma": (1, 2)}}, "Did you mean 'sigma'"),
        ({"bounds": {"Lambda": (1, 2)}}, "params leaves it fixed"),
        ({"params": "all,-sgma"}, "Did you mean 'sigma'"),
        ({"params": "sigma,-adaptive"}, "leaves nothing"),
    ],
)
def test_a_bad_space_is_named(options, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.search_space("rover", **options)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: optuna.samplers.QMCSampler(seed=1),
        lambda: optuna.samplers.NSGAIISampler(seed=1, population_size=4),
        lambda: optuna.samplers.GridSampler({"sigma": [0.1, 1.0], "v": [0.5, 0.9]}, seed=1),
    ],
)
def test_any_optuna_sampler_searches_and_resumes(make, no_tune_report):
    whole = gaingym.tune("rover", 20, "sigma,v", make(), **SMALL)
    for trials in (12, 20):
        resumed = gaingym.tune("rover", trials, "sigma,v", make(), "run", **SMALL)
    assert but_results(resumed.study) == but_results(whole.study)[:-1]
    assert len({trial.point["sigma"] for trial in whole.trials}) > 2


@pytest.mark.parametrize(
    ("first", "second", "named"),
    [
        ({}, {"cost": {"timed_error": 1}}, "cost"),
        ({"cost": overshoot}, {"cost": lambda run: run.cost}, "cost function"),
        ({}, {"bounds": {"sigma": (1e-3, 1)}}, "search space.sigma"),
        ({}, {"params": "-mu"}, "search space.mu"),
        (
            {"sampler": optuna.samplers.TPESampler(n_startup_trials=3)},
            {"sampler": optuna.samplers.TPESampler(n_startup_trials=4)},
            "n_startup_trials was 3",
        ),
    ],
)
def test_each_is_part_of_a_studys_identity(first, second, named, no_tune_report):
    gaingym.tune("rover", 2, out="run", **first, **SMALL)
    with pytest.raises(gaingym.GaingymError, match=f"different run.*{named}"):
        gaingym.tune("rover", 2, out="run", **second, **SMALL)
