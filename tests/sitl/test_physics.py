"""The two sides of `verify` fly the same physics, the same mission and the same score."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from arduplane_support import task_with
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mav

import gaingym
from gaingym.controllers.autopilots.state import NO_ITEM
from gaingym.formats.tasks import load_task
from gaingym.sim.cost.score import RUNNING
from gaingym.sitl.flight import BridgedEpisode, outputs_of
from gaingym.sitl.mission import mission_commands
from gaingym.sitl.parameters import firmware_parameters, passed_on, withheld
from gaingym.sitl.running import run_verification
from gaingym.sitl.tasks import task_for_firmware
from gaingym.sitl.verification import SearchResult

# Command, its four values, and metres north, east and up.
EVERY_KIND = [
    (22, 12, 0, 0, 0, None, None, 30),
    (178, 0, 21, -1, 0, None, None, 0),
    (16, 0, 40, 0, 0, 400, 100, 60),
    (19, 15, 0, -1, 1, 500, 400, 60),
    (112, 5, 0, 0, 0, None, None, 0),
    (178, 0, 16, -1, 0, None, None, 0),
    (16, 0, 0, 30, 0, 100, 600, 60),
    (178, 0, -2, -1, 0, None, None, 0),
    (178, 1, 17, -1, 0, None, None, 0),
    (31, 0, 90, 0, 0, -200, 400, 90),
    (178, 0, -1, 50, 0, None, None, 0),
    (18, 1, 0, -80, 1, -300, 0, 90),
    (16, 0, 0, 0, 0, 0, -200, 70),
]
ENDINGS = {
    "ends": [],
    "repeats": [(177, 2, -1, 0, 0, None, None, 0)],
    "circles": [(17, 0, 0, 70, 0, 200, 0, 70)],
    "lands": [(16, 0, 0, 0, 0, 0, -600, 35), (21, 0, 0, 0, 0, 0.1, 0, 0)],
}


def mission_file(rows, name="mine.waypoints"):
    """At 60° north, where a degree east is half as long."""
    lines = ["QGC WPL 110", "0 1 0 16 0 0 0 0 60 5 0 1"]
    for number, (*command, north, east, up) in enumerate(rows, 1):
        place = (0, 0) if north is None else (60 + north / 111_318.845, 5 + east / 55_659.42)
        lines.append(" ".join(map(str, (number, 0, 3, *command, *place, up, 1))))
    Path(name).write_text("\n".join(lines))
    return name


@pytest.mark.parametrize(
    ("name", "airframe"), [("arduplane", "aerosonde"), ("arduplane-faults", "x8")]
)
def test_the_models_own_commands_score_the_same_through_the_bridge(name, airframe):
    task = task_with({"PTCH_TRIM_DEG": 1, "AILERON_POSITIVE": 350}, name, airframe=airframe)
    assert task.substeps in (1, 2)
    task = replace(task, refinement=8 // task.substeps, ticks_per_sample=1)
    ours = gaingym.simulate(task, controller="pid", seed=5)
    plant, trace = BridgedEpisode(task, task.base_pid, 5), ours.trace
    outputs = np.column_stack([trace[actuator] for actuator in task.actuators])
    demands = np.radians([trace["roll_demand"], trace["pitch_demand"]]).T
    for tick, item in enumerate(trace["item"]):
        plant.bridge.outputs, plant.bridge.index = outputs[tick], item - 1
        plant.bridge.roll_demand, plant.bridge.pitch_demand = demands[tick]
        plant.foresee()
        plant.fly()
    theirs = plant.result()
    assert plant.score.outcome != RUNNING
    assert theirs.outcome == ours.outcome == "landed"
    assert theirs.terms == pytest.approx(ours.terms, rel=1e-6)
    assert theirs.cost == pytest.approx(ours.cost, rel=1e-6)
    for column, values in theirs.trace.items():
        assert values == pytest.approx(trace[column], abs=1e-4), column


def test_pulses_are_aileron_elevator_throttle_and_rudder():
    assert outputs_of((2000, 1250, 1250, 1400)) == pytest.approx((45, -22.5, -9, 0.25))


def test_the_firmware_gets_the_users_settings_but_plain_servos():
    task = task_with({"ELEVONS": 1, "THR_MIN": -20, "ARSPD_USE": 0, "RLL_RATE_P": 0.2})
    sent = firmware_parameters(task.vehicle, {**task.base_pid, "roll.p": 0.3})
    assert (sent["RLL_RATE_P"], sent["ARSPD_USE"], sent["THR_MIN"]) == (0.3, 0, 0)
    assert "ELEVONS" not in sent
    assert max(map(len, sent)) <= 16  # MAVLink's limit


def test_settings_that_shape_the_flight_are_passed_on_and_those_of_hardware_are_not():
    shaping = {"INS_GYRO_FILTER": 4, "INS_HNTCH_ENABLE": 1, "INS_HNTCH_FREQ": 30}
    beyond_our_physics = {"Q_ENABLE": 1, "TKOFF_THR_MINACC": 15, "SCHED_LOOP_RATE": 300}
    idle = {"INS_HNTC2_ENABLE": 0, "INS_HNTC2_FREQ": 60, "STALL_PREVENTION": 1}
    hardware = {"SERIAL1_PROTOCOL": 2, "CAN_P1_DRIVER": 1, "NET_ENABLE": 1, "INS_ACCOFFS_X": 0.3}
    rows = shaping | beyond_our_physics | idle | hardware | {"AHRS_EKF_TYPE": 2, "SERVO1_MIN": 1200}
    Path("mine.param").write_text("".join(f"{name},{value}\n" for name, value in rows.items()))
    plain, task = load_task("arduplane"), load_task("arduplane", autopilot="mine.param")
    sent = firmware_parameters(task.vehicle, task.base_pid)
    assert sent == firmware_parameters(plain.vehicle, plain.base_pid) | shaping
    assert passed_on(task.vehicle) == shaping
    assert withheld(task.vehicle) == beyond_our_physics


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_uploaded_mission_reads_back_as_the_users_own(ending):
    task = load_task("arduplane", mission=mission_file(EVERY_KIND + ENDINGS[ending]))
    saved = mavwp.MAVWPLoader()
    for _, command, values, north, east, up in mission_commands(task.items, task.vehicle.settings):
        place = (north / 1e7, east / 1e7, up)
        saved.add(mav.MAVLink_mission_item_message(1, 1, 0, 3, command, 0, 1, *values, *place))
    saved.save("uploaded.waypoints")
    again = load_task("arduplane", mission="uploaded.waypoints").items
    assert len(again) == len(task.items)
    for field in set(again.dtype.names) - {"number"}:
        expected = pytest.approx(task.items[field].astype(float), abs=0.21, nan_ok=True)
        assert again[field].astype(float) == expected, field


def test_a_change_of_speed_that_is_done_does_not_end_its_item():
    task = load_task("arduplane", mission=mission_file(EVERY_KIND[:3]))
    _, *uploaded = mission_commands(task.items, task.vehicle.settings)
    after = [(each.command, each.index_after(task.items)) for each in uploaded]
    assert after == [(22, 1), (178, 1), (16, NO_ITEM)]


def test_a_mission_that_starts_in_the_air_gets_a_take_off(caplog):
    rows = [*EVERY_KIND[1:4], (177, 1, -1, 0, 0, None, None, 0)]
    task = task_for_firmware(load_task("arduplane", mission=mission_file(rows), duration=90), "pid")
    assert "first take off" in caplog.text
    trace = gaingym.simulate(task).trace
    assert trace["height"][0] == 0
    assert list(dict.fromkeys(trace["item"])) == [0, 2, 3]
    assert list(task.items["next"]) == [1, 2, 1]


def test_a_run_of_the_older_task_keeps_its_aircraft_and_mission(caplog):
    Path("mine.param").write_text("AIRSPEED_CRUISE,20\n")
    older = load_task("fixed-wing", autopilot="mine.param", wind_speed=6)
    task = task_for_firmware(older, "pid")
    assert "on the task arduplane instead" in caplog.text
    assert (task.vehicle.name, task.vehicle.settings["AIRSPEED_CRUISE"]) == ("sitl-plane", 20)
    assert task.mission_of(task.draw(0)) == older.mission
    assert task.scenario["wind_speed"] == 6


@pytest.mark.skipif(not os.environ.get("GAINGYM_SITL"), reason="GAINGYM_SITL names no binary")
def test_the_real_firmware_flies_every_kind_of_item_as_the_model_does():
    task = load_task("arduplane", mission=mission_file(EVERY_KIND))
    gains = dict.fromkeys(("start", "tuned"), task.base_pid)
    binary = Path(os.environ["GAINGYM_SITL"]).absolute()
    found = run_verification(binary, task, gains, [0], 1, lambda *_: None, SearchResult(), {})
    (ours,), (theirs,) = found.runs["start"].values()
    assert theirs.outcome == ours.outcome == "completed"
    changes = [run.trace["t"][1:][np.diff(run.trace["item"]) != 0] for run in (ours, theirs)]
    assert changes[1] == pytest.approx(changes[0], rel=0.03)
    assert theirs.cost == pytest.approx(ours.cost, rel=0.1)
    # A sample is taken on the very tick of a step in the demand, which must be known by then.
    turn = [np.argmax(abs(run.trace["roll_demand"]) > 40) for run in (ours, theirs)]
    began = [np.argmax(run.trace["item"] == 4) for run in (ours, theirs)]
    assert turn[1] - began[1] == turn[0] - began[0]
