"""With no airspeed sensor, the estimate is wrong until the first turn, as the firmware's is."""

import shutil

import numpy as np
import pytest
from arduplane_support import CALM, task_with
from scipy import stats
from support import DATA

import gaingym
from gaingym.sim.arduplane.task import ArduPlaneTask
from gaingym.sim.batch import new_episodes

NO_SENSOR = {"ARSPD_USE": 0}
MEASURED = np.genfromtxt(
    DATA / "arduplane/speed-estimates.csv", delimiter=",", names=True, dtype=None
)


def test_the_firmwares_errors_are_likely_draws_of_ours():
    task, ranks = task_with(NO_SENSOR, scenario={"runway_heading": 30}), []
    for flight in MEASURED:
        wind = complex(flight["headwind"], flight["crosswind"])
        weather = {"wind_speed": abs(wind), "wind_from": 30 + np.angle(wind, deg=True)}
        windy = task.with_scenario(weather)
        drawn = np.array([windy.draw(seed).values["speed_estimate"] for seed in range(60)])
        ranks.append(np.mean(drawn < flight["share"]))
    ranks, across = np.array(ranks), MEASURED["crosswind"] > 1
    for group in (ranks, ranks[across], ranks[~across]):
        assert stats.kstest(group, "uniform").pvalue > 0.05


@pytest.mark.parametrize(("share", "peak"), [(0.4, 2.0), (1.0, 1.0), (1.3, 1.3)])
def test_the_estimate_surges_after_lift_off_and_is_then_wrong_until_the_first_turn(share, peak):
    task = task_with(NO_SENSOR, scenario=CALM | {"speed_estimate": share})
    episode = task.records(new_episodes(task, task.base_pid, [0]))
    shares = {1: [], 2: [], 3: [], 4: []}  # by the mission's item
    for _ in range(100):
        trace = task.advance_traced(episode, 50, task.base_pid.law)
        estimate = episode["autopilot"]["air"]["airspeed"][0]
        shares[trace["item"][-1]].append(estimate / trace["airspeed"][-1])
    assert max(shares[1][3:] + shares[2]) == pytest.approx(peak, rel=0.03)
    assert np.array(shares[2][-10:]) == pytest.approx(share, abs=0.02)
    assert np.array(shares[3][10:] + shares[4]) == pytest.approx(1, abs=0.03)


def test_a_flight_with_a_sensor_does_not_heed_the_estimate():
    costs = [gaingym.simulate("arduplane", speed_estimate=share).cost for share in (1, 0.3)]
    assert costs[0] == costs[1]


def test_gains_that_shook_the_firmware_oscillate_on_the_model():
    def fault(**scenario):
        task = task_with(NO_SENSOR, scenario=scenario)
        found = gaingym.compare(
            task, {"gains": DATA / "arduplane/no-sensor-gains.toml"}, scenarios=16
        )
        return [check.name for check in found.checks("gains") if not check.passed]

    assert fault() == ["oscillation"]
    assert fault(speed_estimate=1) == []


def test_a_speed_that_no_gain_controls_is_not_held_against_the_gains():
    def airspeed_limit(settings):
        return task_with(settings).tolerances.errors[3]

    assert airspeed_limit({}) == airspeed_limit(NO_SENSOR | {"TECS_SYNAIRSPEED": 1}) == 5
    slow = {"AIRSPEED_CRUISE": 12, "AIRSPEED_MIN": 9, "AIRSPEED_MAX": 22, "TRIM_THROTTLE": 45}
    found = gaingym.compare(task_with(NO_SENSOR | slow), scenarios=4)
    assert found.summary()["pid"]["mean_errors"]["airspeed"] > 5
    assert next(check for check in found.checks("pid") if check.name == "tracking").passed


def test_with_no_sensor_a_search_may_soften_the_rate_loops():
    def lowest(settings):
        return {name: d.low for name, d in gaingym.search_space(task_with(settings), "pid").items()}

    usual = lowest({})
    changed = {name: low for name, low in lowest(NO_SENSOR).items() if low != usual[name]}
    assert changed == {"roll.p": 0.04, "pitch.p": 0.04}


@pytest.mark.parametrize(
    ("settings", "scenario", "held"),
    [(NO_SENSOR, {}, 0.55), (NO_SENSOR, {"speed_estimate": 0.9}, None), ({}, {}, None)],
)
def test_a_search_steers_by_a_low_estimate_and_is_judged_on_all(
    settings, scenario, held, monkeypatch
):
    def noting(task, case):
        if getattr(case, "gain_factor", 1) > 1:
            stressed.append(case)
        return start(task, case)

    stressed, start = [], ArduPlaneTask.start
    monkeypatch.setattr(ArduPlaneTask, "start", noting)
    task = task_with(settings, scenario={"duration": 20, **scenario})
    search = gaingym.tune(task, 3, validation_scenarios=1, test_scenarios=1, workers=1).search
    for part, expected in (("training", held), ("validation", None), ("test", None)):
        cases = [case for case in stressed if case.seed in search.seeds[part]]
        assert {dict(case.fixed).get("speed_estimate") for case in cases} == {expected}


def test_twice_the_gain_at_the_steering_estimate_covers_the_scalers_ceiling():
    (share,) = task_with(NO_SENSOR, airframe="sitl-plane").steering_keys.values()
    ceiling = 15 / (0.7 * 10)  # SCALING_SPEED ÷ (0.7 AIRSPEED_MIN)
    assert 2 * (15 / (share * 22)) ** 2 == pytest.approx(ceiling**2)


def test_a_search_of_the_last_release_resumes_within_its_own_bounds():
    shutil.copytree(DATA / "arduplane/no-sensor-run", "run")
    few = {"scenarios": 2, "validation_scenarios": 2, "test_scenarios": 2, "workers": 1}
    options = {"autopilot": "run/inputs/autopilot.param", "duration": 30, **few}
    result = gaingym.tune("arduplane", 3, out="run", **options)
    assert len(result.trials) == 3
    assert {p.low for p in result.search.parameters if p.name.endswith(".p")} == {0.08}
