"""Every failed episode says why."""

import re
from pathlib import Path

import numpy as np
from mission_support import FIRST, SECOND, TAKE_OFF, item, write
from support import SMALL

import gaingym

GROUND_HOP = """AIRSPEED_CRUISE,12 AIRSPEED_MIN,9 AIRSPEED_MAX,22 TRIM_THROTTLE,45 ARSPD_USE,0
PTCH_RATE_FF,0.345 PTCH_RATE_P,0.04 PTCH_RATE_I,0.15 PTCH_RATE_D,0 SERVO1_FUNCTION,4
SERVO2_FUNCTION,19 SERVO2_MIN,1000 SERVO2_MAX,2000 SERVO2_TRIM,1500"""
OVERLOADED = {"mass_after": 60, "mass_change_time": 20}


def test_an_aircraft_that_never_took_off(cli):
    Path("hop.param").write_text("\n".join(GROUND_HOP.split()))
    words = ("fly", "arduplane", "--autopilot", "hop.param", "--seed", 4)
    assert cli.json(*words)["reason"].startswith("it never took off")
    assert "It failed because it never took off" in cli(*words).out


def test_a_gentle_touchdown_off_the_runway():
    low = [item(16, 550, 0, 12), item(16, 550, 480, 10), item(16, 110, 480, 4)]
    mission = write(item(22, height=12, p=[12]), *low, item(21))
    runs = [gaingym.simulate("arduplane", mission=mission, seed=seed) for seed in range(4)]
    gentle = r"it touched down at (.*) m/s of sink, but (\d+) m .* \(limit (\d+) m\)"
    too_hard = r"it touched down at .* m/s of sink, and 5 m/s is a crash"
    assert all(re.fullmatch(f"{gentle}|{too_hard}", run.reason) for run in runs if run.failed)
    sink, distance, limit = map(float, re.fullmatch(gentle, runs[0].reason).groups())
    assert 0 < sink < 5
    assert distance >= limit


def test_a_crash_names_its_item():
    run = gaingym.simulate("fixed-wing", mission=write(TAKE_OFF, FIRST, SECOND), **OVERLOADED)
    assert run.outcome == "crashed"
    assert run.reason.endswith(f"m/s of sink, while flying item {run.trace['item'][-1]:.0f}")


def test_a_mission_that_the_wind_holds_up():
    gale = {"wind_speed": 21, "wind_from": 0, "turbulence": 0}
    run = gaingym.simulate("fixed-wing", mission=write(item(16, 2000, 0, 80)), **gale)
    assert run.reason == "it did not finish its mission, and was still flying item 1"


def test_a_plant_is_told_what_ended_its_episode(own_tasks):
    assert not gaingym.simulate("rover").reason
    costly = gaingym.simulate("two-link-arm", {"Lambda": 1e-3})
    assert costly.reason.startswith("its cost reached that of a failure, 20, mostly by the term")
    worst = max((name for name in costly.terms if name.startswith("error.")), key=costly.terms.get)
    assert costly.reason.endswith(worst)
    gaingym.register_controller("broken", lambda s: s * np.nan)
    assert "not finite" in gaingym.simulate("rover", controller="broken").reason


def test_the_report_gives_the_reason_of_each_failed_scenario():
    result = gaingym.tune("two-link-arm", 1, out="run", payload=50, **SMALL)
    failures = result.summary()["test"]["tuned"]["failures"]
    assert 0 < failures == Path("run/report.html").read_text().count("its cost reached that of a")
