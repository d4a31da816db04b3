"""The settings of current ArduPlane that no reference flight shows, and the autopilot interface."""

import math

import numpy as np
import pytest
from arduplane_support import CALM, scored, task_with

import gaingym
from gaingym.controllers.autopilots import current
from gaingym.controllers.autopilots.current.slew_limiter import reset_limiter, update_limiter
from gaingym.controllers.autopilots.current.state import CurrentAutopilot, SlewLimiter
from gaingym.controllers.autopilots.state import WAYPOINT
from gaingym.errors import GaingymError
from gaingym.formats.airframes import TEMPLATE
from gaingym.formats.tasks import load_task
from gaingym.kernels.records import fill, view, zeros
from gaingym.sim.fixed_wing.mission import Mission, Step

STILL = CALM | {"mass_after": 3.364}


def fly(settings, steps=None, **scenario):
    task = task_with(settings)
    task = task.refitted(mission=Mission(steps)) if steps else task
    return gaingym.simulate(task, **STILL | scenario).trace


@pytest.mark.parametrize(
    ("settings", "commands", "surfaces"),
    [
        ({}, (10, -20, 45), (10, -20, 45)),
        ({"aileron_positive": 200, "elevator_negative": 500}, (10, -20, 5), (5, -25, 5)),
        ({"aileron_positive": 200, "elevator_negative": 500}, (-10, 20, 5), (-10, 20, 5)),
        ({"elevons": 1}, (10, 45, 7), (5, 22.5, 7)),
        ({"elevons": 1, "mixing_gain": 1}, (30, 30, 0), (22.5, 22.5, 0)),  # the right one saturates
        ({"elevons": 1, "mixing_offset": 40}, (10, 10, 0), (7, 5, 0)),
        ({"elevons": 1, "mixing_offset": -40}, (10, 10, 0), (5, 7, 0)),
        ({"elevons": 1, "right_positive": 200}, (0, 20, 0), (-2.5, 7.5, 0)),
        ({"v_tail": 1}, (10, 20, -30), (10, 10, -15)),
        ({"v_tail": 1, "left_positive": 200}, (0, 0, 20), (0, -2.5, 7.5)),
    ],
)
def test_mixing_and_end_points(settings, commands, surfaces):
    pilot = view(CurrentAutopilot, zeros(CurrentAutopilot))
    fill(pilot.settings, {name.lower(): v for name, v in current.DEFAULTS.items()} | settings)
    assert current.surfaces(pilot, commands) == pytest.approx(surfaces)


def test_elevons_fly_as_half_the_gains_would():
    gains = {f"{axis}_RATE_{g}": 0.0 for axis in ("RLL", "PTCH") for g in ("FF", "P", "I")}
    own, steps = (
        load_task("arduplane").vehicle.settings,
        [Step(WAYPOINT, 900, 0, 80), Step(WAYPOINT, 1500, 500, 60)],
    )
    mixed = fly({"ELEVONS": 1}, steps)
    halved = fly({name: own[name] / 2 for name in gains}, steps)
    for name in ("roll", "pitch"):
        np.testing.assert_allclose(mixed[name], halved[name], atol=0.03)
    np.testing.assert_allclose(mixed["elevator"], 2 * halved["elevator"], atol=0.06)


@pytest.mark.filterwarnings("ignore:the base PID")  # it cannot descend
def test_the_throttle_keeps_to_its_limits_until_the_flare():
    trace = fly({"THR_MIN": 30, "THR_MAX": 60, "TKOFF_THR_MAX": 90})
    throttle = trace["throttle"][(trace["item"] > 1) & (trace["flare"] == 0)][6:]
    assert (throttle.min(), throttle.max()) == pytest.approx((0.3, 0.6))
    assert trace["throttle"][trace["item"] == 1].max() == pytest.approx(0.9)
    assert trace["throttle"][-1] == 0


def test_pitch_offsets_are_flown_but_not_in_the_demand():
    trace = fly({"PTCH_TRIM_DEG": 2, "KFF_THR2PTCH": 3}, [Step(WAYPOINT, 2000, 0, 80)])
    offset = trace["pitch"][-1] - trace["pitch_demand"][-1]
    assert offset == pytest.approx(2 + 3 * trace["throttle"][-1], abs=0.03)
    assert abs(trace["error_pitch"][-1]) < 0.03


def test_with_no_sensor_the_trim_throttle_sets_the_speed():
    def speed(**settings):
        steps = [Step(WAYPOINT, 400, 0, 80), Step(WAYPOINT, 400, 2000, 80)]  # a turn shows the wind
        return fly({"ARSPD_USE": 0, **settings}, steps)["airspeed"][-1]

    assert speed(AIRSPEED_CRUISE=21) == pytest.approx(speed(), abs=0.02)
    assert speed(TRIM_THROTTLE=60) > speed() + 1.5
    assert speed(AIRSPEED_CRUISE=21, TECS_SYNAIRSPEED=1) == pytest.approx(21, abs=0.2)


@pytest.mark.parametrize(("wind", "speed"), [(0, 15), (4, 17), (10, 18), (-4, 15)])
def test_half_the_headwind_is_added_to_the_approach_speed(wind, speed):
    trace = fly({}, runway_heading=0, wind_speed=abs(wind), wind_from=0 if wind > 0 else 180)
    approach = (trace["item"] == 7) & (trace["height"] > 12)
    assert trace["airspeed_demand"][approach][-1] == pytest.approx(speed, abs=0.05)
    assert trace["airspeed_reference"][approach][-1] == pytest.approx(speed, abs=0.05)


def test_an_aircraft_that_cannot_climb_gives_up_height_rather_than_speed():
    steps = [Step(WAYPOINT, 200, 0, 300), Step(WAYPOINT, 2200, 0, 600)]
    trace = fly({"THR_MAX": 22, "TRIM_THROTTLE": 20, "TECS_SPDWEIGHT": 0}, steps)
    assert trace["height"][-1] < 300
    assert scored(trace, "airspeed").min() > 0.8 * 12


def limiter_gains(values, most=150.0):
    limiter = view(SlewLimiter, zeros(SlewLimiter))
    reset_limiter(limiter)
    return np.array([update_limiter(limiter, value, most) for value in values])


def test_the_slew_limiter_answers_a_lasting_oscillation_alone():
    t = np.arange(0, 12, 0.02)
    shaking = np.where(t < 6, 30 * np.sin(2 * math.pi * 3 * t), 0)
    fastest = 30 * 2 * math.pi * 3
    gains = limiter_gains(shaking)
    assert gains[290] == pytest.approx(150 / (150 + 1.5 * (fastest - 150)), rel=0.1)
    assert gains[-1] == 1
    assert limiter_gains(40.0 * (t > 1)).min() == 1
    assert limiter_gains(shaking / 5).min() == 1
    assert limiter_gains(shaking, most=0).min() == 1


@pytest.mark.parametrize("name", ["arduplane", "fixed-wing"])
def test_a_surface_moves_no_faster_than_its_rate_limit(name, tmp_path):
    def fastest(airframe):
        task = load_task(name, airframe=airframe)
        rows, pid, angles = np.array([task.start(0)]), task.base_pid, []
        task.gain_table(pid.law).write(rows, pid)
        for _ in range(100):
            task.advance(task.records(rows), 1, pid.law)
            angles.append(task.records(rows)["aircraft"]["deflections"][0].copy())
        return np.abs(np.diff(angles, axis=0)).max(axis=0) / task.dt

    slow = tmp_path / "slow.toml"
    slow.write_text(TEMPLATE.read_text().replace("# surface_rate = 0.0", "surface_rate = 0.3"))
    limited, free = fastest(slow), fastest(TEMPLATE)
    assert limited[1] == pytest.approx(0.3) and free[1] > 1
    assert limited[3] == pytest.approx(free[3])  # the throttle is no surface


def test_a_setting_that_no_file_gives_takes_its_autopilots_default():
    old, new = (load_task(name, airframe="x8").vehicle for name in ("fixed-wing", "arduplane"))
    assert (old.settings["NAVL1_PERIOD"], new.settings["NAVL1_PERIOD"]) == (15, 17)
    assert old.settings["RLL_RATE_FF"] == new.settings["RLL_RATE_FF"] == 0.3
    assert "THR_MAX" not in old.with_settings({"THR_MAX": 60}).settings


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("[arduplane.autopilot]\nTHR_MAXX = 3", "THR_MAX"),
        ("[arduplane.autopilot]\nTHR_MAX = 300", "THR_MAX"),
        ("[arduplane.scenario]\nicy = 1", "ice"),
        ("[arduplane.senario]\nice = 1", "arduplane.scenario"),
        ("[arduplane]\nautopilot = 1", "arduplane.autopilot must be a table"),
    ],
)
@pytest.mark.parametrize("name", ["arduplane", "fixed-wing"])
def test_a_mistake_in_the_arduplane_tables_is_named(name, added, message, tmp_path):
    (tmp_path / "plane.toml").write_text(f"{TEMPLATE.read_text()}\n{added}\n")
    with pytest.raises(GaingymError, match=message):
        load_task(name, airframe=tmp_path / "plane.toml")
