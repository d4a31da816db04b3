"""`gaingym identify`, against aircraft whose coefficients are known."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from log_files import records_of, write_log
from own_flights import DELAY, own_flight, responses, write_table
from support import DATA

import gaingym
from gaingym import GaingymError
from gaingym.formats.airframes import load_vehicle
from gaingym.formats.tasks import load_task

AUTO = DATA / "logs/auto.bin.gz"
ELEVONS = DATA / "logs/sticks-elevons.bin.gz"
SITL_PLANE = ("--mass", 2, "--span", 1.88)
X8 = {"mass": 3.364, "span": 2.1}
FILES = {"airframe.toml", "autopilot.param", "task.toml", "report.html"}


def against_truth(found, truth, delay):
    """The responses of the airframe file, over those of the true airframe."""
    speed = found.level.airspeed
    fitted = responses(found.folder / "airframe.toml", found.delay, speed)
    return fitted / responses(truth, delay, speed)


def assert_close(ratios, share=0.2, degrees=12):
    assert np.abs(ratios) == pytest.approx(1, abs=share)
    assert np.angle(ratios, deg=True) == pytest.approx(0, abs=degrees)


@pytest.mark.parametrize("airframe", ["x8", "aerosonde", "sitl-plane"])
def test_three_flights_in_light_gusts_give_the_true_responses(airframe):
    truth = load_vehicle(airframe).airframe
    ratios = []
    for seed in range(3):
        log = write_table("flight.csv", own_flight(airframe, seed))
        found = gaingym.identify(log, mass=truth.mass, span=truth.wing.span, out=str(seed))
        ratios.append(against_truth(found, airframe, DELAY))
        assert found.wind_speed == pytest.approx(4, abs=0.6)
        assert found.scenario["delay"][0] <= DELAY <= found.scenario["delay"][1]
        assert bool(found.airframe.controls.rudder) == (airframe != "x8")
    assert_close(np.mean(ratios, axis=0))


@pytest.mark.parametrize("log", [AUTO, ELEVONS], ids=lambda path: path.name)
def test_the_firmwares_log_gives_the_aircraft_of_its_simulator(log):
    found = gaingym.identify(log, mass=2, span=1.88, area=0.45, out="plane")
    assert_close(against_truth(found, "sitl-plane", 0.01), share=0.08, degrees=8)
    airframe = found.airframe
    assert airframe.max_thrust == pytest.approx(28.0, rel=0.05)
    assert airframe.drag.zero == pytest.approx(0.1, rel=0.1)
    assert airframe.controls.surface_lag == pytest.approx(0.14, rel=0.1)
    assert found.wind_speed == pytest.approx(4, abs=0.5)
    assert min(found.summary()["r_squared"].values()) > 0.9
    assert bool(airframe.controls.rudder) == (log == AUTO)
    assert load_task("plane/task.toml").vehicle.settings["ELEVONS"] == (log == ELEVONS)


def test_a_v_tail_without_a_pitot_in_a_text_log_of_4_0():
    columns = dict(own_flight("aerosonde", 0))
    del columns["airspeed"]
    speeds = {"TRIM_ARSPD_CM": 2500, "ARSPD_FBW_MIN": 18, "ARSPD_FBW_MAX": 30, "ARSPD_USE": 0}
    log = write_log("flight.log", records_of(columns, "4.0.9", "V-tail", **speeds), "4.0.9")
    found = gaingym.identify(log, mass=11, span=2.8956, area=0.55, out="plane")
    assert_close(against_truth(found, "aerosonde", DELAY), share=0.25, degrees=15)
    settings = load_task("plane/task.toml").vehicle.settings
    assert (settings["V_TAIL"], settings["ARSPD_USE"], settings["AIRSPEED_CRUISE"]) == (1, 0, 25)


@pytest.mark.draws
def test_the_command_writes_a_task_that_flies_and_files_that_can_be_shared(cli):
    Path("pilot-2026.bin.gz").write_bytes(AUTO.read_bytes())
    said = cli("identify", "pilot-2026.bin.gz", *SITL_PLANE, "--out", "my plane").out
    assert "gaingym tune 'my plane/task.toml'" in said
    texts = {path.name: path.read_text() for path in Path("my plane").iterdir()}
    assert texts.keys() == FILES
    assert texts["report.html"].count("<img") == 4
    assert not gaingym.simulate("my plane/task.toml").failed
    assert load_task("my plane/task.toml").required == {"delay_margin": 0.086, "gain_margin": 2.5}

    sources = dict(re.findall(r"^(\w+) = \S+ +# (\w+)", texts["airframe.toml"], re.MULTILINE))
    expected = {"mass": "given", "area": "assumed", "jx": "assumed", "max_thrust": "fitted"}
    assert sources.items() >= expected.items()
    assert "<td>inertia.jx</td><td>0.1195</td><td>assumed" in texts["report.html"]

    shared = re.sub(r"base64,[^\"]*", "", "\n".join(texts.values()))
    private = r"35\.363|149\.165|DEVID|SYSID|_ID\b|SERIAL|_LAT\b|COMPASS|STAT_|2598e9d4|pilot-2026"
    assert re.findall(private, shared) == []


def test_files_are_replaced_only_by_force(cli):
    Path("my-plane").mkdir()
    Path("my-plane/airframe.toml").write_text("mine")
    assert "--force" in cli.error("identify", AUTO, *SITL_PLANE)
    assert Path("my-plane/airframe.toml").read_text() == "mine"
    summary = cli.json("identify", AUTO, *SITL_PLANE, "--force")
    written = tomllib.loads(Path("my-plane/airframe.toml").read_text())
    assert written["max_thrust"] == pytest.approx(summary["numbers"]["max_thrust"]["value"], 1e-4)
    assert summary["numbers"]["yaw_moment.rudder"]["source"] == "assumed"


def test_a_long_read_shows_its_progress(cli, monkeypatch):
    monkeypatch.setattr("gaingym.cli.identify._REPORTED_BYTES", 1_000_000)
    Path("long.log").write_bytes((b"FMT, 1,".ljust(999) + b"\n") * 4000)
    assert "Read 2 of 4 MB.\nRead 4 of 4 MB." in cli.error("identify", "long.log", *SITL_PLANE)


def changed(rows=slice(None), **factors):
    """The X8's first flight, with some columns multiplied."""
    columns = own_flight("x8", 0)
    return {name: (values * factors.get(name, 1))[rows] for name, values in columns.items()}


def test_the_longest_of_several_flights_is_fitted():
    hop = changed(slice(3000), aileron=-1)
    flight = changed()
    flight["time"] = flight["time"] + 200
    both = {name: np.concatenate([hop[name], flight[name]]) for name in flight}
    found = gaingym.identify(write_table("both.csv", both), **X8)
    alone = gaingym.identify(write_table("alone.csv", flight), **X8)
    assert found.airframe.roll_moment.aileron == pytest.approx(
        alone.airframe.roll_moment.aileron, rel=0.01
    )
    assert "holds 2 flights" in found.cautions[0]
    assert not list(Path().glob("*/"))


def test_gaps_glitches_and_a_blocked_pitot_are_left_out():
    rows = np.arange(len(changed()["time"]))
    columns = changed(rows % 700 > 40, airspeed=0.2)
    columns["roll_rate"][3000] = 2000
    log = write_table("flight.csv", columns)
    found = gaingym.identify(log, **X8, out="plane")
    assert_close(against_truth(found, "x8", DELAY))
    assert any("airspeed" in caution and "left out" in caution for caution in found.cautions)


def test_a_log_that_lost_a_quarter_of_its_records_still_fits_and_says_so():
    chance = np.random.default_rng(0).random
    records = records_of(changed(), AIRSPEED_CRUISE=18)
    kept = [r for r in records if r[0] == "PARM" or chance() > (0.05 if r[0] == "IMU" else 0.25)]
    found = gaingym.identify(write_log("flight.bin", kept), **X8, out="plane")
    assert_close(against_truth(found, "x8", DELAY))
    assert "only 19 servo outputs" in found.cautions[0]


def test_parameters_that_cannot_be_flown_are_named():
    records = records_of(changed(), AIRSPEED_CRUISE=60, AIRSPEED_MAX=70)
    found = gaingym.identify(write_log("flight.bin", records), **X8, out="plane")
    assert "AIRSPEED_CRUISE is 60" in found.cautions[-2]
    assert re.match("Mend this .* cannot trim in level flight at 60 m/s", found.cautions[-1])


def test_surfaces_that_were_logged_late_and_a_reversed_accelerometer_are_named():
    columns = changed(accel_y=-1)
    for name in ("aileron", "elevator"):
        columns[name] = np.roll(columns[name], 4)
    found = gaingym.identify(write_table("flight.csv", columns), **X8)
    assert re.search("side_force.beta.* its limit.*follow at once", " ".join(found.cautions))
    assert found.agreement.gain_spread > 0.01  # the parts leave a start that is on a bound


def straight_without_pitot():
    """A short straight leg, over and over."""
    leg = changed(slice(700, 1300), airspeed=0)
    count = np.arange(4200)
    repeated = {name: values[count % 600] for name, values in leg.items()}
    return repeated | {"time": count / 50 + count // 600}


def weakened_late():
    """As if the aileron's linkage had slipped to half its throw."""
    return np.where(own_flight("x8", 0)["time"] > 150, 2, 1)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (lambda: changed(slice(2500)), r"too short: \d\d s .* needs 60 s"),
        (lambda: changed(height=0.1), "never airborne"),
        (lambda: changed(np.arange(11000)[np.arange(11000) % 100 > 9]), "lost to gaps"),
        (lambda: changed(aileron=weakened_late()), "disagree: in its .* third, the roll response"),
        (lambda: changed(aileron=0), "does not show what the aileron does"),
        (lambda: changed(elevator=-1), "does not show what the elevator does"),
        (lambda: changed(aileron=-1), "does not show what the aileron does"),
        (lambda: changed(aileron=100), "aileron reaches .* share of full travel"),
        (lambda: changed(time=1000), "time in seconds"),
        (lambda: changed(roll_rate=np.pi / 180), r"roll rate is 0\.01\d times"),
        (lambda: changed(pitch_rate=-1), r"pitch rate is -(1|0\.9)"),
        (lambda: changed(accel_x=0, accel_y=0, accel_z=0), "needs the accelerometer"),
        (lambda: changed(velocity_down=-1), "height rises while"),
        (straight_without_pitot, "hardly turns"),
        (lambda: changed(throttle=0), "motor never runs"),
        (lambda: changed(slice(3000, 3001)), "too short"),
        (lambda: changed(accel_z=1 / 9.8), "accelerometer feels 1"),
        (lambda: changed(velocity_east=-1), "does not move where it points"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_flight_that_cannot_support_a_fit_is_refused_and_nothing_is_written(columns, cause):
    with pytest.raises(GaingymError, match=f"^flight.csv: .*{cause}"):
        gaingym.identify(write_table("flight.csv", columns()), **X8, out="plane")
    assert not Path("plane").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--mass", 2000, "--span", 1.88), "Give the mass in kg"),
        (("--mass", 2, "--span", 188), "span (m) must be"),
        (("--mass", "nan", "--span", 1.88), "mass (kg) must be"),
        ((*SITL_PLANE, "--area", 45), "area (m², for a span of 1.88 m) must be"),
    ],
)
def test_a_size_in_the_wrong_unit_is_refused(cli, flags, cause):
    assert cause in cli.error("identify", AUTO, *flags)
