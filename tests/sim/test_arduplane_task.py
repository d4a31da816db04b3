"""The tasks `arduplane` and `arduplane-faults`."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from arduplane_support import CALM, scored, task_with
from mission_support import TAKE_OFF as CLIMB_OUT
from mission_support import item, write
from scipy.spatial import KDTree
from support import DATA

import gaingym
from gaingym.controllers.autopilots.state import LAND, LOITER, TAKE_OFF, WAYPOINT
from gaingym.formats.airframes import TEMPLATE
from gaingym.formats.tasks import load_task
from gaingym.sim.fixed_wing.mission import Mission, Step

AIRFRAMES = ("x8", "sitl-plane", "aerosonde")
HEALTHY = {"aileron_effect": 1, "elevator_effect": 1, "cg_forward": 0, "cg_right": 0, "ice": 0}
SLUGGISH = {"roll.ff": 0.12, "pitch.ff": 0.2, "tecs.time_const": 10, "tecs.integ_gain": 0.03}
BRISK = {"roll.ff": 0.55, "pitch.ff": 0.7, "tecs.time_const": 3, "tecs.thr_damp": 1}


@pytest.mark.parametrize("airframe", [*AIRFRAMES, TEMPLATE])
def test_the_starting_gains_land_every_circuit(airframe):
    runs = [gaingym.simulate("arduplane", airframe=airframe, seed=seed) for seed in range(24)]
    assert {run.outcome for run in runs} == {"landed"}
    assert all(150 < run.trace["t"][-1] < 360 for run in runs)
    assert np.mean([run.cost for run in runs]) == pytest.approx(1.2, abs=0.3)


@pytest.mark.parametrize("airframe", AIRFRAMES)
def test_the_scenario_ranges(airframe):
    healthy, faulty = (load_task(n, airframe=airframe) for n in ("arduplane", "arduplane-faults"))
    mass = healthy.vehicle.airframe.mass
    assert healthy.scenario["mass_after"] == pytest.approx((0.85 * mass, 1.2 * mass))
    assert (healthy.scenario["delay"], faulty.scenario["delay"]) == ((0.02, 0.06), (0.02, 0.08))
    assert {name: healthy.draw(3).values[name] for name in HEALTHY} == HEALTHY
    assert (healthy.defaults.controller, faulty.defaults.controller) == ("pid", "boundary-layer")
    effects = [faulty.draw(seed).values["aileron_effect"] for seed in range(400)]
    assert np.median(effects) == pytest.approx(0.35**0.5, abs=0.04)  # log-uniform


def test_each_scenario_has_a_circuit_that_other_keys_leave_alone():
    task, windy = load_task("arduplane"), load_task("arduplane-faults", wind_speed=3)
    first, second = (task.mission_of(task.draw(seed)) for seed in (0, 1))
    assert repr(first) != repr(second)
    assert repr(windy.mission_of(windy.draw(0))) == repr(first)
    assert {step.kind for step in first.steps} == {TAKE_OFF, WAYPOINT, LOITER, LAND}
    trace = gaingym.simulate(task, seed=1).trace
    for step in (step for step in second.steps if step.kind == WAYPOINT):
        assert np.hypot(trace["north"] - step.north, trace["east"] - step.east).min() < 60


@pytest.mark.parametrize(("options", "heading"), [({}, 135), ({"runway_heading": -60}, -60)])
def test_the_runway_points_at_the_first_waypoint_unless_set(options, heading):
    steps = [Step(TAKE_OFF, height=30, pitch=15), Step(WAYPOINT, -500, 500, 50)]
    task = load_task("arduplane").refitted(mission=Mission(steps))
    run = gaingym.simulate(task, **CALM, **options)
    assert run.scenario["runway_heading"] == pytest.approx(heading)
    north, east = run.trace["north"][90], run.trace["east"][90]
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(heading, abs=3)


def track(trace, suffix):
    """Places 0.2 m apart, and the sample of each."""
    samples = np.arange(0, len(trace["t"]) - 1, 0.1)
    axes = (
        np.interp(samples, range(len(trace["t"])), trace[n + suffix]) for n in ("north", "east")
    )
    return np.column_stack(list(axes)), samples.round().astype(int)


def apart(one, other, suffix):
    """Mean gaps in track, height and airspeed, where the two are at the same place of an item."""
    (places, own), (others, theirs) = track(one, suffix), track(other, suffix)
    gaps, nearest = KDTree(np.column_stack([others, 1e3 * other["item"][theirs]])).query(
        np.column_stack([places, 1e3 * one["item"][own]])
    )
    counted = (one["scored"][own] == 1) & (one["item"][own] != 4)  # a loiter passes a place twice
    levels = (
        one[n + suffix][own] - other[n + suffix][theirs[nearest]] for n in ("height", "airspeed")
    )
    return np.array([np.abs(values[counted]).mean() for values in (gaps, *levels)])


@pytest.mark.parametrize("seed", range(4))
def test_the_references_are_the_same_under_very_different_gains(seed):
    one, other = (gaingym.simulate("arduplane", g, seed=seed).trace for g in (SLUGGISH, BRISK))
    references, flights = apart(one, other, "_reference"), apart(one, other, "")
    assert (references < [0.35, 0.2, 0.005]).all()  # m, m and m/s
    assert (flights > [0.8, 2, 0.4]).all()


def test_the_reference_is_not_left_behind_at_a_u_turn():
    there, back = item(16, 700, 0, 60), item(16, -300, 0, 60)
    mission = write(CLIMB_OUT, there, back, there, back, item(21, 400, 0, 0))
    runs = [gaingym.simulate("arduplane", mission=mission, seed=seed) for seed in range(12)]
    assert {run.outcome for run in runs} == {"landed"}
    assert max(run.errors["cross_track"] for run in runs) < 10  # m, on legs of 1,000


def test_no_gain_reaches_the_references():
    task = load_task("arduplane")
    rows = np.array([task.start(0)])
    size = task.records(rows).dtype["references"].itemsize
    before = task.records(rows)["references"].view(f"V{size}").tobytes()
    table = task.gain_table(task.base_pid.law)
    rows[:, [word for words in table.words.values() for word in words]] = 7.0
    assert task.records(rows)["references"].view(f"V{size}").tobytes() == before


def test_the_errors_are_the_true_values_against_the_references():
    task = dataclasses.replace(load_task("arduplane", airspeed_noise=1.5), ticks_per_sample=1)
    run = gaingym.simulate(task, seed=2)
    trace = run.trace
    off_track = [trace[axis] - trace[f"{axis}_reference"] for axis in ("north", "east")]
    for name, error in {
        "height": trace["height_reference"] - trace["height"],
        "airspeed": trace["airspeed_reference"] - trace["airspeed"],
        "roll": trace["roll_demand"] - trace["roll"],
        "pitch": trace["pitch_demand"] - trace["pitch"],
    }.items():
        assert np.abs(error[trace["scored"] == 1]).mean() == pytest.approx(
            run.errors[name], rel=0.02
        )
    off_track = np.hypot(*off_track)[::5][trace["scored"][::5] == 1]  # it is measured at 10 Hz
    assert off_track.mean() == pytest.approx(run.errors["cross_track"], rel=0.01)


def test_the_reference_track_settles_on_the_missions_legs_and_circle():
    mission = DATA / "paper-mission.waypoints"
    trace = gaingym.simulate("arduplane", SLUGGISH, mission=mission, wind_speed=4).trace
    orbit, leg = (np.flatnonzero(trace["item"] == item) for item in (3, 5))
    north, east = trace["north_reference"], trace["east_reference"]
    radius = np.hypot(north - 800, east - 200)[orbit[-600:]]
    assert radius == pytest.approx(60 * 1.005**2, abs=1.5)
    assert east[leg[250:]] == pytest.approx(400, abs=0.5)
    assert trace["height_reference"][orbit[-600:]] == pytest.approx(100, abs=0.01)
    assert trace["airspeed_reference"][leg] == pytest.approx(18)


@pytest.mark.filterwarnings("ignore:the base PID")
def test_a_crash_short_of_the_runway_costs_more_than_any_landing_on_it():
    # An early flare, with the throttle shut, brings it down gently but ever farther short.
    runs = [
        gaingym.simulate(task_with({"LAND_FLARE_ALT": height, "TECS_LAND_SINK": sink}), seed=seed)
        for height, sink in ((3, 0.25), (3, 1.0), (10, 2.0), (25, 3.0))
        for seed in range(6)
    ]
    distances = np.array([np.hypot(run.trace["north"][-1], run.trace["east"][-1]) for run in runs])
    crashed, costs = (
        np.array([r.outcome == "crashed" for r in runs]),
        np.array([r.cost for r in runs]),
    )
    assert all(run.trace["item"][-1] == 7 for run in runs)
    assert 4 <= crashed.sum() < 20
    assert distances[crashed].min() > 178 > distances[~crashed].max() - 4
    assert costs[crashed].min() >= 20 > 4 * costs[~crashed].max()


def test_the_cost_has_the_touchdown():
    run = gaingym.simulate("arduplane", seed=1)
    terms, trace = run.terms, run.trace
    assert run.cost == pytest.approx(
        terms["error"] + 0.1 * (terms["movement"] + terms["touchdown"])
    )
    distance = np.hypot(trace["north"][-1], trace["east"][-1])
    assert run.touchdown["distance"] == pytest.approx(distance, abs=2.5)


def searched(task):
    return {n for n, p in task.parameters.items() if p.group == "pid" and p.searched}


def test_the_search_keeps_to_the_documented_ranges_and_to_gains_with_an_effect():
    x8, sitl = load_task("arduplane"), load_task("arduplane", airframe="sitl-plane")
    bounds = {name: (p.low, p.high) for name, p in sitl.parameters.items()}
    assert bounds["roll.p"] == (0.08, 0.35)
    assert bounds["pitch.d"] == (0.001, 0.03)
    assert bounds["roll.tconst"] == (0.25, 1)  # widened to hold the start
    assert searched(sitl) - searched(x8) == {"yaw.damp"}
    assert searched(x8) - searched(task_with({"ARSPD_USE": 0})) == {"tecs.thr_damp"}
    assert searched(x8) == searched(task_with({"ARSPD_USE": 0, "TECS_SYNAIRSPEED": 1}))


@pytest.mark.parametrize("settings", [{}, {"ARSPD_USE": 0}])
def test_a_pid_gain_is_searched_exactly_if_it_has_an_effect(settings):
    task = task_with(settings)
    names = [name for name, p in task.parameters.items() if p.group == "pid"]
    changed = [{name: task.parameters[name].from_unit(0.77)} for name in names]
    *costs, start = gaingym.evaluate(task, [*changed, {}], [0], controller="pid")[:, 0]
    # The rudder's movement is charged even where there is no rudder.
    effective = {name for name, cost in zip(names, costs, strict=True) if cost != start}
    assert effective - {"yaw.damp"} == searched(task)


@pytest.mark.parametrize("loop", ["roll", "pitch", "tecs_throttle", "tecs_pitch"])
def test_the_add_on_acts_in_each_loop(loop):
    pid = gaingym.simulate("arduplane", controller="pid")
    weak, strong = (
        gaingym.simulate("arduplane", {f"{loop}.sigma": sigma}, "boundary-layer")
        for sigma in (3e-3, 0.5)
    )
    assert abs(weak.cost - pid.cost) < 0.05 * pid.cost
    assert abs(strong.cost - weak.cost) > 0.005


def test_faults_strike_at_their_time_and_only_then_show_in_the_info():
    env = gym.make("gaingym/ArduPlaneFaults-v0", fault_time=70)
    info = env.reset(seed=4)[1]
    drawn = env.unwrapped.task.draw(4).values
    assert info["mass"] == drawn["mass_after"]
    infos = [env.step(np.zeros(env.action_space.shape, np.float32))[4] for _ in range(71)]
    assert {name: infos[69][name] for name in HEALTHY} == HEALTHY
    assert {name: infos[70][name] for name in HEALTHY} == {name: drawn[name] for name in HEALTHY}
    assert "time" not in env.unwrapped.task.observation_names


def steady(**faults):
    """Mean commands in level flight, after the faults."""
    task = load_task("arduplane").refitted(mission=Mission([Step(WAYPOINT, 3000, 0, 100)]))
    trace = gaingym.simulate(task, **CALM, mass_after=3.364, fault_time=5, **faults).trace
    return {name: values[-200:].mean() for name, values in trace.items()}


def test_each_fault_moves_the_trim_as_statics_says():
    airframe, healthy = load_task("arduplane").vehicle.airframe, steady()
    weight, pressure = 3.364 * 9.81, 0.5 * 1.225 * 0.75 * healthy["airspeed"] ** 2
    per_degree, lift, pitching = 0.5236 / 45, airframe.lift, airframe.pitch_moment
    # More elevator also costs lift, which more angle of attack makes up.
    elevator_power = -pitching.elevator + pitching.alpha * lift.elevator / lift.alpha
    extra = 0.03 * weight / (pressure * elevator_power * per_degree)
    assert steady(cg_forward=0.03)["elevator"] - healthy["elevator"] == pytest.approx(
        extra, rel=0.05
    )
    extra = 0.015 * weight / (pressure * airframe.roll_moment.aileron * per_degree)
    assert steady(cg_right=0.015)["aileron"] - healthy["aileron"] == pytest.approx(-extra, rel=0.2)
    weak = steady(aileron_effect=0.5, elevator_effect=0.4)
    assert weak["elevator"] == pytest.approx(healthy["elevator"] / 0.4, rel=0.02)
    assert weak["aileron"] == pytest.approx(healthy["aileron"] / 0.5, rel=0.05)
    iced = steady(ice=1)
    assert iced["pitch"] == pytest.approx(healthy["pitch"] / 0.8, rel=0.1)
    assert iced["throttle"] > healthy["throttle"] + 0.25


@pytest.mark.parametrize(
    ("fault", "symptom", "sign"),
    [
        ("aileron_effect", "roll.effect", 1),
        ("elevator_effect", "pitch.effect", 1),
        ("cg_right", "roll.integral", -1),
        ("cg_forward", "pitch.integral", 1),
        ("ice", "extra_throttle", 1),
    ],
)
def test_each_fault_shows_in_the_observation(fault, symptom, sign, seen_at_180_s):
    observations, info = seen_at_180_s
    correlation = sign * np.corrcoef(observations[symptom], info[fault])[0, 1]
    assert correlation > 0.55


@pytest.fixture(scope="module")
def seen_at_180_s():
    envs = gym.make_vec("gaingym/ArduPlaneFaults-v0", 96, action_period=180)
    envs.reset(seed=0)
    observations, _, ended, _, info = envs.step(np.zeros(envs.action_space.shape, np.float32))
    names = load_task("arduplane-faults").observation_names
    flying = {name: info[name][~ended] for name in HEALTHY}
    return dict(zip(names, observations[~ended].T, strict=True)), flying


@pytest.mark.parametrize("settings", [{}, {"ARSPD_USE": 0}, {"ELEVONS": 1, "PTCH_TRIM_DEG": 3}])
def test_a_start_in_the_air_is_in_trim(settings):
    task = task_with(settings).refitted(mission=Mission([Step(WAYPOINT, 0, 900, 80)]))
    trace = gaingym.simulate(task, **CALM, mass_after=3.364).trace
    assert np.abs(scored(trace, "error_height")).max() < 0.5
    assert np.abs(scored(trace, "error_cross_track")).max() < 1.5


def test_a_lasting_flight_goes_round_its_own_circuit():
    task = load_task("arduplane")
    once, lasting = (gaingym.simulate(each, seed=3) for each in (task, task.lasting(900)))
    assert (lasting.outcome, lasting.trace["t"][-1]) == ("completed", pytest.approx(900, abs=0.2))
    np.testing.assert_allclose(lasting.trace["north"][:1500], once.trace["north"][:1500])
    assert (np.diff(lasting.trace["item"]) < 0).sum() == 4
    for name in ("roll", "height", "cross_track"):
        assert lasting.errors[name] == pytest.approx(once.errors[name], rel=0.35)


@pytest.mark.parametrize(("least_slope", "sloped"), [(15, False), (5, True)])
def test_a_climb_that_is_redrawn_with_little_left_has_no_slope(least_slope, sloped):
    """ArduPlane 4.7 overshot this take-off too, and then aimed for 51.7 m, or for 43 m at 5."""
    task = task_with({"ALT_SLOPE_MIN": least_slope}, airframe="sitl-plane")
    trace = gaingym.simulate(task, seed=12885001888).trace
    assert trace["height_demand"][trace["t"] == 20] == pytest.approx(45 if sloped else 51, abs=1.5)


@pytest.mark.parametrize("airframe", ["x8", "aerosonde"])
def test_every_lap_of_a_lasting_flight_aims_for_the_reference_height(airframe):
    task = load_task("arduplane", airframe=airframe, turbulence=0).lasting(1000)
    for seed in range(6):
        trace = gaingym.simulate(task, seed=seed).trace
        climbing_out = (trace["item"] == 2) & (trace["t"] > 100)
        assert np.abs(trace["height_demand"] - trace["height_reference"])[climbing_out].mean() < 0.5
