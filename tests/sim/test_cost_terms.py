"""Named terms and their weights, a function as a cost, and what a search may change."""

import dataclasses
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import optuna
import pytest
from support import SMALL, SMALL_FLAGS, but_results

import gaingym
from gaingym.errors import Interval
from gaingym.formats.tasks import load_task
from gaingym.sim.cost.terms import TERMS
from gaingym.sim.scenario import REFERENCE_SEEDS, Key, draw


def totals_from_trace(task, run):
    """Each term's total in each channel, from every tick's row."""
    trace, (lowest, highest) = run.trace, task.limits
    scored = trace.get("scored", np.ones(len(trace["t"]))) == 1
    t, e = (
        trace["t"][scored, None],
        np.transpose([s.values for s in task.view.errors(trace)])[scored],
    )
    u = np.transpose([signal.values for signal in task.view.commands(trace)])
    totals = {
        "error": np.abs(e).sum(axis=0),
        "squared_error": (e**2).sum(axis=0),
        "timed_error": (t * np.abs(e)).sum(axis=0),
        "peak_error": np.abs(e).max(axis=0),
        "movement": np.abs(np.diff(u, axis=0, prepend=0))[scored].sum(axis=0),
        "effort": np.abs(u[scored]).sum(axis=0),
        "saturation": ((u <= lowest) | (u >= highest))[scored].sum(axis=0),
    }
    return totals | ({"touchdown": np.array([*run.touchdown.values()])} if run.touchdown else {})


@pytest.mark.parametrize("name", ["two-link-arm", "fixed-wing"])
def test_each_term_follows_from_the_traces(name):
    task = load_task(name)
    if name == "fixed-wing":
        task = dataclasses.replace(task, ticks_per_sample=1)
    pid = [gaingym.simulate(task, controller="pid", seed=seed) for seed in REFERENCE_SEEDS]
    references = [totals_from_trace(task, run) for run in pid]
    run = gaingym.simulate(
        task, {"sigma": 0.3}, seed=4, **{task.load_key: 1.0 if task.lands else 0.5}
    )
    totals = totals_from_trace(task, run)
    assert totals.keys() == {term for term in TERMS if task.lands or term != "touchdown"}
    for term, own in totals.items():
        assert own.any(), term
        divisors = task.divisors.totals[term]
        means = np.mean([each[term] for each in references], axis=0)
        above_the_floor = means > 0.999999 * divisors
        assert above_the_floor.any() or term == "saturation"
        assert divisors[above_the_floor] == pytest.approx(means[above_the_floor])
        assert run.terms[term] == pytest.approx((own / divisors).mean()), term
        channels = task.channels[TERMS[term].channels]
        assert [run.terms[f"{term}.{c}"] for c in channels] == pytest.approx(own / divisors)


def test_the_touchdown_is_where_the_trace_ends():
    run = gaingym.simulate(dataclasses.replace(load_task("fixed-wing"), ticks_per_sample=1))
    last = {name: values[-1] for name, values in run.trace.items()}
    assert run.touchdown["distance"] == pytest.approx(
        np.hypot(last["north"], last["east"]), abs=0.6
    )
    assert run.touchdown["sink"] == pytest.approx(-np.diff(run.trace["height"])[-1] * 50, abs=0.05)
    assert run.touchdown["bank"] == pytest.approx(abs(last["roll"]), abs=0.2)


@pytest.mark.parametrize("name", ["TwoLinkArm", "FixedWing"])
@pytest.mark.parametrize("seed", range(3))
def test_the_return_is_minus_the_cost_under_any_weights(name, seed):
    generator = np.random.default_rng(seed)
    terms = [term for term in TERMS if name == "FixedWing" or term != "touchdown"]
    weights = dict(zip(terms, 10 ** generator.uniform(-2, 2, len(terms)), strict=True))
    env = gym.make(f"gaingym/{name}-v0", cost=weights)
    info, total = env.reset(seed=seed)[1], 0.0
    while info["outcome"] == "running":
        assert "terms" not in info
        _, reward, _, _, info = env.step(0.05 * generator.normal(size=env.action_space.shape))
        total += reward
    assert info["is_success"]
    assert total == -info["cost"]
    assert info["cost"] == pytest.approx(sum(w * info["terms"][n] for n, w in weights.items()))


def test_a_channels_weight_replaces_its_terms():
    run = gaingym.simulate("two-link-arm", cost={"error": 1, "error.elbow": 3})
    shoulder, elbow = run.terms["error.shoulder"], run.terms["error.elbow"]
    assert run.cost == pytest.approx((shoulder + 3 * elbow) / 2)


def test_weights_go_wherever_scenario_keys_go(cli):
    Path("itae.toml").write_text('task = "rover"\n[cost]\ntimed_error = 1\neffort.left = 0.5\n')
    wanted = gaingym.simulate("rover", cost={"timed_error": 1, "effort.left": 0.5}).cost
    flags = ("--cost", "timed_error=1", "--cost", "effort.left=0.5")
    assert (
        cli.json("fly", "itae.toml")["cost"] == cli.json("fly", "rover", *flags)["cost"] == wanted
    )
    cli("tune", "rover", "--trials", 2, "--out", "run", *flags, *SMALL_FLAGS)
    assert gaingym.simulate("run").cost == wanted != gaingym.simulate("rover").cost


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ({"eror": 1}, "Did you mean 'error'"),
        ({"error.roll": 1}, "error.right"),
        ({"touchdown": 1}, "has no touchdown"),
        ({"error": -1}, "the weight of error"),
        ({"error": 0}, "above 0"),
        ("itae", "must map terms to weights"),
        (lambda run: np.nan, "one finite number"),
        (lambda run: run.trace["q"], "one finite number"),
        (lambda run: run.nothing, "the cost function failed: AttributeError"),
    ],
)
def test_a_bad_cost_is_named(cost, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        gaingym.evaluate("rover", cost=cost)


def test_a_cost_without_an_error_is_warned_of():
    with pytest.warns(gaingym.GaingymWarning, match="charges no error"):
        gaingym.tune("rover", 1, cost={"movement": 1}, **SMALL)


def overshoot(run):
    return float((run.trace["q"] - run.trace["q_desired"]).max())


def test_a_function_of_a_run_is_a_cost():
    costs = gaingym.evaluate("rover", seeds=range(3), cost=overshoot)
    assert costs.tolist() == [overshoot(gaingym.simulate("rover", seed=seed)) for seed in range(3)]
    result = gaingym.tune("rover", 25, "all", cost=overshoot, **SMALL)
    compared = gaingym.compare("rover", [result.gains], scenarios=4, cost=overshoot)
    assert compared.row("gains 1")["cost"] == result.test.row("tuned")["cost"]
    assert result.study.best_value < result.study.trials[0].value
    with pytest.raises(gaingym.GaingymError, match="not a function"):
        gym.make("gaingym/Rover-v0", cost=overshoot)


@pytest.mark.parametrize("cost", [{"error": 500}, lambda run: 1e4 * len(run.trace["t"])])
def test_a_failure_costs_more_than_a_finish_under_any_cost(cost):
    finish, failure = (gaingym.simulate("quadrotor", cost=cost, payload=kg) for kg in (0.005, 1))
    assert (finish.failed, failure.failed) == (False, True)
    assert failure.cost > 10 * finish.cost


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
def test_any_optuna_sampler_searches_and_resumes(make):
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
def test_each_is_part_of_a_studys_identity(first, second, named):
    gaingym.tune("rover", 2, out="run", **first, **SMALL)
    with pytest.raises(gaingym.GaingymError, match=f"different run.*{named}"):
        gaingym.tune("rover", 2, out="run", **second, **SMALL)


def test_a_new_scenario_key_moves_no_draw():
    task = load_task("rover", delay=[0, 0.01])
    keys = {"early": Key("", Interval(), neutral=0.0), **task.keys}
    old, new = task.draw(3), draw(keys, {**task.scenario, "early": (1.0, 2.0)}, 3)
    assert new.values == old.values | {"early": new.values["early"]}
    assert new.extras.random() == old.extras.random()
    assert (new.values["early"] - 1) != pytest.approx(new.values["delay"] * 100)
