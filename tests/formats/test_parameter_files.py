from pathlib import Path

import numpy as np
import pytest
from arduplane_support import CALM
from mission_support import FILES, FIRST, SECOND, item, write

import gaingym
from gaingym.controllers.autopilots.current.settings import CURRENT_SETTINGS, DEFAULTS
from gaingym.formats.ardupilot.parameters import read_parameters
from gaingym.formats.ardupilot.unmodelled import UNMODELLED
from gaingym.formats.tasks import load_task


def read(text, *base):
    Path("plane.param").write_text(text)
    return read_parameters("plane.param", *base)


def on_4_7(rows):
    """As current ArduPlane reads `NAME,value` rows, with spaces between them."""
    return read(rows.replace(" ", "\n"), DEFAULTS)


def fly(rows, **options):
    on_4_7(rows)
    return gaingym.simulate("arduplane", autopilot="plane.param", **CALM | options).trace


@pytest.mark.parametrize(
    "row",
    [
        "NAVL1_PERIOD,12.5",
        "NAVL1_PERIOD     12.500000",
        "NAVL1_PERIOD = 12.5 @READONLY",
        "navl1_period\t12.5  # tighter, 2,5 times",
        "1\t1\tNAVL1_PERIOD\t  12.500000000000000000\t9\n1\t154\tNAVL1_PERIOD\t3\t9",
        "#NOTE: saved\nNAVL1_PERIOD,20\n\n,,\nNAVL1_PERIOD,1.25E+01,\nLOG_BITMASK 0xFF",
        '"NAVL1_PERIOD";"12.5"',
    ],
)
def test_every_writers_rows(row):
    assert read(row).settings == {"NAVL1_PERIOD": 12.5}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("RLL_RATE_P,0,5", "decimals with a point"),
        ("RLL_RATE_P 0,5", "decimals with a point"),
        ('RLL_RATE_P;"0,5"', "decimals with a point"),
        ("1\t1\tRLL_RATE_P\t0,5\t9", "decimals with a point"),
        ("1\t1\tRLL_RATE_P\t0,5", "decimals with a point"),
        ("RLL_RATE_P,nan", "finite number"),
        ("RLL_RATE_P,1_0", "finite number"),
        ("RLL_RATE_P", "name and value"),
        ("RLL_RATE_P,-1", r"RLL_RATE_P must be .* \[0, 100\]"),
        ("TRIM_ARSPD_CM,1500", "AIRSPEED_CRUISE, converted from TRIM_ARSPD_CM, is 15, but .* 20"),
    ],
)
def test_a_bad_row_is_refused_by_line(row, message):
    with pytest.raises(gaingym.GaingymError, match=f"plane.param, line 2: .*{message}"):
        read(f"AIRSPEED_CRUISE,20\n{row}\n")


def test_old_names_and_units():
    found = read(
        "TRIM_ARSPD_CM,1750\nLIM_ROLL_CD,3500\nAIRSPEED_MIN,11\nALT_HOLD_RTL,-1\nLAND_PITCH_CD,-450\nTHR_MAX,85\nBATT_CAPACITY,3300\n"
    )
    assert found.settings == {
        "AIRSPEED_CRUISE": 17.5,
        "ROLL_LIMIT_DEG": 35,
        "AIRSPEED_MIN": 11,
        "RTL_ALTITUDE": -1,
        "LAND_PITCH_DEG": -4.5,
    }
    assert found.cautions == [
        "THR_MAX = 85 is modelled on the task arduplane, but not on this one."
    ]


@pytest.mark.parametrize(
    ("old", "rate"),
    [
        ((1, 0.3, 0.08), (0.345, 0.08, 0.15)),
        ((1, 0.3, 0.04), (0.385, 0.04, 0.15)),
        ((2, 0.5, 0.15), (0.725, 0.15, 0.25)),
    ],
)
def test_old_gains_convert_as_in_the_firmware(old, rate):
    rows = "RLL2SRV_P,{}\nRLL2SRV_I,{}\nRLL2SRV_D,{}\n".format(*old)
    assert tuple(read(rows).settings[f"RLL_RATE_{gain}"] for gain in ("FF", "P", "I")) == rate
    assert read(rows + "RLL_RATE_FF,0.2").settings == {"RLL_RATE_FF": 0.2}


def test_the_simulators_old_gains_fly_as_the_stock_ones(caplog):
    read(
        "".join(
            f"{axis}2SRV_P 2.5\n{axis}2SRV_I 0.3\n{axis}2SRV_D 0.2\n" for axis in ("RLL", "PTCH")
        )
        + "TRIM_ARSPD_CM 2200\nTECS_SPD_OMEGA 3\n"
    )
    assert (
        gaingym.simulate("fixed-wing", autopilot="plane.param").cost
        == gaingym.simulate("fixed-wing").cost
    )
    assert "used PTCH2SRV_D" in caplog.text
    assert "Warning: TECS_SPD_OMEGA = 3 (the speed filter's frequency) is not" in caplog.text
    assert "use the task arduplane" in caplog.text


def test_settings_change_the_flight():
    read("AIRSPEED_CRUISE,18\nWP_LOITER_RAD,150\nRLL2SRV_RMAX,10\n")
    trace = gaingym.simulate("fixed-wing-paper", autopilot="plane.param", mass_after=2).trace
    assert trace["airspeed"][-100:].mean() == pytest.approx(18, abs=0.2)
    assert abs(complex(trace["north"][-1] - 800, trace["east"][-1] - 200)) == pytest.approx(
        150 * 1.035**2, rel=0.08
    )
    stock = gaingym.simulate("fixed-wing-paper", mass_after=2).trace
    assert abs(np.diff(trace["roll"])).max() < abs(np.diff(stock["roll"])).max() / 3


def test_a_cruise_below_the_rotate_speed_still_takes_off():
    read("AIRSPEED_CRUISE,14\n")
    assert gaingym.simulate("fixed-wing", autopilot="plane.param").outcome == "landed"


@pytest.mark.parametrize(
    ("rows", "sensor"),
    [
        ("ARSPD_TYPE,0", 0),
        ("ARSPD_TYPE,1 ARSPD_USE,0", 0),
        ("ARSPD_TYPE,0 ARSPD_USE,1", 0),
        ("ARSPD_ENABLE,0 ARSPD_USE,1", 0),
        ("ARSPD_USE,2", 0),
        ("ARSPD_USE,0 ARSPD2_TYPE,0 ARSPD2_USE,1", 0),
        ("ARSPD_TYPE,0 ARSPD2_TYPE,8 ARSPD2_USE,1", 1),
        ("ARSPD_TYPE,1 ARSPD_USE,1 ARSPD2_TYPE,0", 1),
        ("ARSPD_TYPE,1 ARSPD2_TYPE,0", None),
        ("RLL_RATE_P,0.1", None),
    ],
)
def test_whether_there_is_an_airspeed_sensor(rows, sensor):
    assert on_4_7(rows).settings.get("ARSPD_USE") == sensor
    on_4_1 = read_parameters("plane.param").cautions
    assert any("no airspeed sensor" in caution for caution in on_4_1) == (sensor == 0)


def test_with_no_sensor_the_throttle_sets_the_speed_and_the_pitot_is_not_read(caplog):
    path = FILES / "no-airspeed-sensor.param"
    quiet, noisy = (
        gaingym.simulate("arduplane", autopilot=path, **CALM | {"airspeed_noise": noise}).trace
        for noise in (0, 3)
    )
    np.testing.assert_array_equal(quiet["height"], noisy["height"])
    assert np.median(quiet["airspeed"]) > 16 + 2
    assert "flown with no airspeed sensor" in caplog.text
    assert "tecs.thr_damp" not in gaingym.search_space("arduplane", autopilot=path)


@pytest.mark.filterwarnings("ignore:the base PID")
def test_throttle_limits():
    trace = fly("THR_MAX,70 THR_MIN,20")
    assert trace["throttle"].max() == pytest.approx(0.7)
    assert trace["throttle"][trace["scored"] == 1].min() == pytest.approx(0.2)


def test_a_throttle_limit_that_cannot_hold_cruise_is_named():
    path = FILES / "half-throttle.param"
    (caution,) = load_task("arduplane", autopilot=path).cautions
    assert "THR_MAX is 40 %, but x8 needs 44 %" in caution


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        ("SERVO2_MAX,2000 SERVO2_TRIM,1400", {"ELEVATOR_POSITIVE": 600, "ELEVATOR_NEGATIVE": 300}),
        ("SERVO1_MAX,2000 SERVO1_REVERSED,1", {"AILERON_POSITIVE": 400, "AILERON_NEGATIVE": 500}),
        (
            "SERVO1_MIN,1000 SERVO7_FUNCTION,24 SERVO7_MIN,1200",
            {"AILERON_POSITIVE": 400, "AILERON_NEGATIVE": 400},
        ),
        ("SERVO3_MIN,1000 SERVO4_FUNCTION,2 SERVO4_MIN,900 SERVO9_MAX,2100 ELEVONS,1", {}),
        ("SERVO2_FUNCTION,19", {"ELEVONS": 0, "V_TAIL": 0}),
        ("ELEVON_OUTPUT,3", {"ELEVONS": 1, "V_TAIL": 0}),
        ("VTAIL_OUTPUT,1 SERVO2_FUNCTION,19", {"ELEVONS": 0, "V_TAIL": 1}),
        (
            "SERVO2_FUNCTION,79 SERVO4_FUNCTION,80 SERVO4_MAX,1700",
            {"ELEVONS": 0, "V_TAIL": 1, "RIGHT_POSITIVE": 200, "RIGHT_NEGATIVE": 400},
        ),
        ("SERVO4_TRIM,1000", {"RUDDER_POSITIVE": 400, "RUDDER_NEGATIVE": 400}),
    ],
)
def test_mixers_and_end_points(rows, settings):
    assert on_4_7(rows).settings == settings


def test_servos_with_no_travel_are_refused():
    with pytest.raises(gaingym.GaingymError, match=r"SERVOn_MIN.*ELEVATOR_POSITIVE"):
        on_4_7("SERVO2_MIN,1500 SERVO2_MAX,1500")


def test_elevons_with_short_throws_need_more_command_for_the_same_trim():
    mission = write(item(16, 1500, 0, 80))
    plain, mixed = (
        gaingym.simulate("arduplane", mission=mission, mass_after=3.364, **CALM, **files).trace
        for files in ({}, {"autopilot": FILES / "elevon-throws.param"})
    )
    # 150 µs of the 400 that stand for full travel; MIXING_OFFSET adds 40 % to the aileron.
    for surface, share in (("elevator", 150 / 400), ("aileron", 1.4 * 150 / 400)):
        assert mixed[surface][-1] == pytest.approx(plain[surface][-1] / share, rel=0.02)


@pytest.mark.parametrize("rows", ["PTCH_TRIM_DEG,3", "TRIM_PITCH_CD,300", "KFF_THR2PTCH,6.8"])
def test_pitch_offsets(rows):
    trace = fly(rows, mission=write(item(16, 1500, 0, 80)), mass_after=3.364)  # at 44 % throttle
    assert trace["pitch"][-1] - trace["pitch_demand"][-1] == pytest.approx(3, abs=0.1)


def test_the_least_ground_speed():
    mission = write(item(16, 2000, 0, 80))
    trace = fly("MIN_GNDSPD_CM,1500", mission=mission, wind_speed=6, wind_from=0)
    assert 10 * np.diff(trace["north"][-100:]).mean() == pytest.approx(15, abs=0.5)  # else 12


def test_the_integrator_limit_is_in_radians_on_current_firmware():
    # With no other gain, and hardly any aileron, the integrator is the whole command.
    rows = "RLL_RATE_IMAX,0.666 RLL_RATE_FF,0 RLL_RATE_P,0 SERVO1_MIN,1480 SERVO1_MAX,1520"
    with pytest.warns(gaingym.GaingymWarning, match="base PID"):
        trace = fly(rows, mission=write(FIRST, SECOND))
    assert np.abs(trace["aileron"]).max() == pytest.approx(38.2, abs=0.05)


def test_what_neither_file_gives_is_the_firmwares_default():
    settings = load_task("arduplane", autopilot=FILES / "roll-only.param").vehicle.settings
    assert settings["RLL_RATE_FF"] == 0.3  # the file's
    assert settings["PTCH_RATE_FF"] == 0.45  # the airframe's
    firmware = {"NAVL1_PERIOD": 17, "WP_RADIUS": 90, "PTCH_LIM_MIN_DEG": -25, "ARSPD_USE": 1}
    assert {name: settings[name] for name in firmware} == firmware


def named(cautions):
    return [caution.split()[0] for caution in cautions]


def test_only_settings_that_change_the_flight_and_are_not_modelled_get_a_warning(caplog):
    task = load_task("arduplane", autopilot=FILES / "elevon-throws.param")
    assert named(task.cautions) == ["INS_GYRO_FILTER", "SOAR_ENABLE", "FLIGHT_OPTIONS"]
    assert sum(record.message.startswith("Warning") for record in caplog.records) == 3
    assert "STAB_PITCH_DOWN" not in caplog.text
    harmless = "THR_MAX,90 INS_GYRO_FILTER,20 FLIGHT_OPTIONS,770 LAND_DISARMDELAY,3 ACRO_LOCKING,1"
    assert on_4_7(harmless).cautions == []


def test_every_unmodelled_setting_warns_exactly_off_its_default():
    assert not UNMODELLED.keys() & CURRENT_SETTINGS.keys()
    usual = " ".join(f"{name},{each.usual[0]}" for name, each in UNMODELLED.items())
    assert on_4_7(f"THR_MAX,90 {usual}").cautions == []
    unusual = " ".join(f"{name},16" for name in UNMODELLED)
    assert named(on_4_7(f"THR_MAX,90 {unusual}").cautions) == list(UNMODELLED)


def test_warnings_are_no_part_of_a_tasks_identity():
    on_4_7("THR_MAX,90 SOAR_ENABLE,1")
    warned = load_task("arduplane", autopilot="plane.param")
    on_4_7("THR_MAX,90")
    assert warned.cautions
    assert warned.describe() == load_task("arduplane", autopilot="plane.param").describe()


@pytest.mark.parametrize(
    ("text", "firmware"),
    [
        ((FILES / "px4.params").read_text(), "PX4"),
        ("# Stack: PX4 Pro\n1\t1\tBAT1_N_CELLS\t4\t6", "PX4"),
        ("SYS_AUTOSTART,2100", "PX4"),
        ("ATC_RAT_RLL_P,0.135\nARSPD_TYPE,0", "ArduCopter"),
        ("ATC_STR_RAT_P,0.2\nNAVL1_PERIOD,8", "ArduRover"),
    ],
)
def test_another_firmwares_file_is_refused(text, firmware):
    with pytest.raises(gaingym.GaingymError, match=f"a parameter file of {firmware}"):
        read(text)


def test_a_nul_is_ignored_in_a_comment_only():
    assert read_parameters(FILES / "qgc-nul-header.params").settings == {"RLL_RATE_FF": 0.4}
    with pytest.raises(gaingym.GaingymError, match="not a text file"):
        read("# a comment\nRLL_RATE_FF,0.\x004")


@pytest.mark.filterwarnings("ignore:the base PID")
@pytest.mark.parametrize("task", ["fixed-wing", "arduplane"])
def test_a_documented_value_of_zero_is_read(task):
    run = gaingym.simulate(task, autopilot=FILES / "sink-max-zero.param")
    assert run.trace["height"][run.trace["item"] == 6].min() > 70
    assert "never asked to descend" in read_parameters(FILES / "sink-max-zero.param").cautions[0]
    read("TECS_LAND_SINK,0")
    assert np.isfinite(gaingym.simulate(task, autopilot="plane.param").trace["height"]).all()


def test_files_fitted_one_by_one_make_the_same_task():
    on_4_7("RTL_AUTOLAND,2 THR_MAX,90")
    files = {"mission": FILES / "rtl-autoland.waypoints", "autopilot": "plane.param"}
    task = load_task("arduplane", autopilot=FILES / "no-airspeed-sensor.param")
    for key, value in (files | {"airframe": "aerosonde"}).items():
        task = load_task(task, **{key: value})
    assert task.describe() == load_task("arduplane", airframe="aerosonde", **files).describe()
