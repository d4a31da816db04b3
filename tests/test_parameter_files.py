import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pymavlink import mavparm
from support import DATA, run

import gaingym
from gaingym.controllers.autopilots.gains import PID_SETTINGS
from gaingym.formats.ardupilot.parameters import read_parameters
from gaingym.formats.gains import load_gains, write_gains
from gaingym.formats.tasks import load_task

TUNED = {
    "roll.ff": 0.612345,
    "roll.p": 0.31,
    "roll.i": 0.07,
    "roll.tconst": 0.35,
    "pitch.ff": 0.7,
    "pitch.tconst": 0.3,
    "tecs.time_const": 3.3,
    "yaw.damp": 0.00001234,
}


def read(text):
    Path("plane.param").write_text(text)
    return read_parameters("plane.param")


@pytest.mark.parametrize(
    "row",
    [
        "NAVL1_PERIOD,12.5",
        "NAVL1_PERIOD     12.500000",
        "NAVL1_PERIOD = 12.5 @READONLY",
        "navl1_period\t12.5  # tighter, 2,5 times",
        "1\t1\tNAVL1_PERIOD\t  12.500000000000000000\t9\n1\t154\tNAVL1_PERIOD\t3\t9",
        "#NOTE: today\nNAVL1_PERIOD,20\n\n,,\nNAVL1_PERIOD,1.25E+01,\nLOG_BITMASK 0xFF",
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
    assert found.not_modelled == ["THR_MAX"]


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
        + "TRIM_ARSPD_CM 2200\nTECS_SPD_OMEGA 2\n"
    )
    assert (
        gaingym.simulate("fixed-wing", autopilot="plane.param").cost
        == gaingym.simulate("fixed-wing").cost
    )
    assert "used PTCH2SRV_D" in caplog.text
    assert "not modelled: TECS_SPD_OMEGA" in caplog.text


def test_settings_change_the_flight():
    read("AIRSPEED_CRUISE,18\nWP_LOITER_RAD,150\nRLL2SRV_RMAX,10\n")
    trace = gaingym.simulate("fixed-wing-paper", autopilot="plane.param", mass_after=2).trace
    assert trace["airspeed"][-100:].mean() == pytest.approx(18, abs=0.2)
    assert abs(complex(trace["north"][-1] - 800, trace["east"][-1] - 200)) == pytest.approx(
        150 * 1.035**2, rel=0.08
    )
    stock = gaingym.simulate("fixed-wing-paper", mass_after=2).trace
    assert abs(np.diff(trace["roll"])).max() < abs(np.diff(stock["roll"])).max() / 3


@pytest.fixture
def tuned():
    task = load_task("fixed-wing")
    return write_gains("gains.toml", task, load_gains(task, TUNED, "pid"))


def test_export_then_import_gives_the_same_cost(tuned, cli, caplog):
    flown, costs = gaingym.simulate("fixed-wing", tuned), set()
    for firmware in ("4.0", "4.1", "4.5"):
        cli("export", tuned, "--to", f"{firmware}.param", "--firmware", firmware)
        assert gaingym.simulate("fixed-wing", f"{firmware}.param").cost == flown.cost
        as_base = gaingym.simulate("fixed-wing", controller="pid", autopilot=f"{firmware}.param")
        assert as_base.errors == pytest.approx(flown.errors, rel=1e-12)
        costs.add(as_base.cost)
    assert len(costs) == 1
    assert "RLL_RATE_P" not in Path("4.0.param").read_text()
    assert "add-on" not in caplog.text


def test_pymavlink_reads_our_export(tuned, cli):
    assert "starting point for flight tests" in cli("export", tuned, "--to", "out.param").out
    assert "--force" in cli.error("export", tuned, "--to", "out.param")
    theirs = mavparm.MAVParmDict()
    theirs.load("out.param")
    assert dict(theirs) == read_parameters("out.param").settings
    assert {name: theirs[PID_SETTINGS[name]] for name in TUNED} == TUNED


def test_exporting_adaptive_gains(cli, caplog):
    cli("export", DATA / "tuned-gains.toml", "--to", "out.param")
    assert "leaves out roll.ff" in caplog.text
    assert "stock ArduPilot does not have" in caplog.text
    cli("export", "paper", "--to", "out.json")
    assert json.loads(Path("out.json").read_text())["gains"]["pitch"]["sigma"] == 3.6
    cli("export", "paper", "--to", "gains.h")
    assert "#define GAINGYM_PITCH_SIGMA 3.6f" in Path("gains.h").read_text()
    if shutil.which("cc"):
        Path("use.c").write_text(
            '#include "gains.h"\nint main(void) { return GAINGYM_PITCH_MU != 420; }\n'
        )
        run("cc", "-Werror", "use.c", "-o", "use")
        run("./use")


def test_what_cannot_be_exported_is_refused(cli):
    Path("d.toml").write_text("[roll]\nd = 0.01\n")
    assert "nothing like RLL_RATE_D" in cli.error(
        "export", "d.toml", "--to", "a.param", "--firmware", "4.0"
    )
    Path("arm.toml").write_text("Lambda = 3\n")
    assert "only a fixed wing's gains" in cli.error("export", "arm.toml", "--to", "a.param")
    assert "unknown file ending" in cli.error("export", "arm.toml", "--to", "a.txt")


def test_a_cruise_below_the_rotate_speed_still_takes_off():
    read("AIRSPEED_CRUISE,14\n")
    assert gaingym.simulate("fixed-wing", autopilot="plane.param").outcome == "landed"
