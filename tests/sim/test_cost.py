from pathlib import Path

import numpy as np
import pytest
from support import EULER_LAGRANGE

import gaingym
from gaingym.errors import Interval
from gaingym.formats.tasks import load_task
from gaingym.sim import scenario
from gaingym.sim.scenario import Key, draw


@pytest.mark.parametrize("name", ["fixed-wing", *EULER_LAGRANGE])
def test_pid_scores_1_1_on_the_reference_scenarios(name):
    assert gaingym.evaluate(
        name, seeds=scenario.REFERENCE_SEEDS, controller="pid"
    ).mean() == pytest.approx(1.1)


def test_the_cost_follows_from_the_traces():
    def totals(run):
        trace = run.trace
        return np.abs(trace["q"] - trace["q_desired"]).sum(axis=0), np.abs(
            np.diff(trace["u"], axis=0, prepend=0)
        ).sum(axis=0)

    divisors = np.mean(
        [
            totals(gaingym.simulate("rover", controller="pid", seed=seed))
            for seed in scenario.REFERENCE_SEEDS
        ],
        axis=0,
    )
    run = gaingym.simulate("rover", {"sigma": 2.0}, seed=4)
    assert run.cost == pytest.approx((totals(run) / divisors).mean(axis=1) @ [1, 0.1])


def test_a_quiet_axis_cannot_dominate():
    Path("calm.toml").write_text('task = "fixed-wing-paper"\n[scenario]\nairspeed_noise = 0\n')
    task = load_task("calm.toml")
    assert task.divisors.errors[2] / task.divisors.scored_ticks >= 0.005
    x8 = load_task("fixed-wing", airframe="x8")  # it has no rudder
    assert x8.divisors.activity[2] / (x8.divisors.scored_ticks * x8.dt) == pytest.approx(0.02)


def test_fixing_one_key_leaves_the_rest_of_the_scenario():
    free, fixed = load_task("fixed-wing").draw(9), load_task("fixed-wing", mass_after=3).draw(9)
    assert fixed.values == free.values | {"mass_after": 3}
    assert (fixed.wind_seed, fixed.noise_seed) == (free.wind_seed, free.noise_seed)


def test_two_sets_of_gains_meet_the_same_disturbance():
    first, second = (gaingym.simulate("rover", {"sigma": sigma}).trace for sigma in (0.01, 1.0))
    assert (first["disturbance"] == second["disturbance"]).all()
    assert (first["u"] != second["u"]).any()


def test_masses_are_log_uniform():
    masses = [load_task("fixed-wing").draw(seed).values["mass_after"] for seed in range(2000)]
    assert np.quantile(masses, [0, 0.5, 1]) == pytest.approx([1, 2, 4], rel=0.05)


def test_the_sets_of_scenarios_are_disjoint():
    most = scenario.MAX_SCENARIOS
    sets = [
        range(2**31),
        scenario.REFERENCE_SEEDS,
        scenario.seeds_for_validation(most),
        scenario.seeds_for_test(most),
        scenario.seeds_for_test(most, scenario.MAX_TEST_BATCH),
        scenario.seeds_for_training(0, most),
        scenario.seeds_for_training(1, most),
    ]
    assert all(sets[i].stop <= sets[i + 1].start for i in range(len(sets) - 1))


def test_a_new_scenario_key_moves_no_draw():
    task = load_task("rover", delay=[0, 0.01])
    keys = {"early": Key("", Interval(), neutral=0.0), **task.keys}
    old, new = task.draw(3), draw(keys, {**task.scenario, "early": (1.0, 2.0)}, 3)
    assert new.values == old.values | {"early": new.values["early"]}
    assert new.extras.random() == old.extras.random()
    assert (new.values["early"] - 1) != pytest.approx(new.values["delay"] * 100)
