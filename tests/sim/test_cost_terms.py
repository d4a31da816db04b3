"""Named terms and their weights, and a function as a cost."""

import dataclasses
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from support import SMALL, SMALL_FLAGS

import gaingym
from gaingym.formats.tasks import load_task
from gaingym.sim.cost.terms import TERMS
from gaingym.sim.scenario import REFERENCE_SEEDS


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
