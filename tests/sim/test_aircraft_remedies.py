"""A refused aircraft is told a remedy, and the remedy works."""

import tomllib
from pathlib import Path

import pytest
import tomli_w
from mission_support import FIRST, SECOND, TAKE_OFF, item, plan, simple, write

import gaingym
from gaingym.formats.airframes import TEMPLATE
from gaingym.formats.tasks import load_task


def airframe(changes):
    """The template, with values changed by their dotted names. None removes one."""
    tables = tomllib.loads(TEMPLATE.read_text())
    for name, value in changes.items():
        table, _, key = name.rpartition(".")
        owner = tables.setdefault(table, {}) if table else tables
        owner[key] = value
        if value is None:
            del owner[key]
    Path("mine.toml").write_text(tomli_w.dumps(tables))
    return "mine.toml"


def flies(**files):
    return not gaingym.simulate("arduplane", duration=20, **files).failed


def test_a_stand_in_that_cannot_trim_says_how_to_give_ones_own(cli):
    Path("fast.param").write_text("AIRSPEED_CRUISE,28\nAIRSPEED_MIN,20\nAIRSPEED_MAX,35\n")
    refusal = cli.error("fly", "arduplane", "--autopilot", "fast.param")
    assert "x8 is only a stand-in" in refusal
    assert "`gaingym airframe --template mine.toml`, edit it, and add `--airframe" in refusal
    with pytest.raises(gaingym.GaingymError, match=r"more thrust$"):
        load_task("arduplane", autopilot="fast.param", airframe=airframe({"max_thrust": 2}))
    assert flies(autopilot="fast.param", airframe=airframe({"max_thrust": 30}))


SPEEDS = {"autopilot.AIRSPEED_MIN": 5, "autopilot.AIRSPEED_MAX": 70}


@pytest.mark.parametrize(
    ("words", "fault", "remedy"),
    [
        (
            "Raise AIRSPEED_CRUISE",
            {"autopilot.AIRSPEED_CRUISE": 6},
            {"autopilot.AIRSPEED_CRUISE": 16},
        ),
        (
            "Lower AIRSPEED_CRUISE",
            {"autopilot.AIRSPEED_CRUISE": 60},
            {"autopilot.AIRSPEED_CRUISE": 16},
        ),
        ("Raise controls.elevator", {"controls.elevator": -1e-3}, {"controls.elevator": -0.4}),
        ("Lower that or rolling_drag", {"rolling_drag": 2}, {"rolling_drag": 0.1}),
        ("jz is just under jx . jy", {"inertia.jz": 9}, {}),
        ("set all three", {"autopilot.AIRSPEED_CRUISE": 80}, {}),
        ("--template` shows what to add", {"mass": None}, {}),
    ],
)
def test_an_airframe_is_told_a_remedy(words, fault, remedy):
    with pytest.raises(gaingym.GaingymError, match=words):
        load_task("arduplane", airframe=airframe(SPEEDS | fault))
    assert flies(airframe=airframe(SPEEDS | remedy))


@pytest.mark.parametrize(
    ("words", "refused", "mended"),
    [
        ("put a waypoint first", [item(21, 1)], [FIRST, item(21, 1)]),
        ("add a waypoint", [item(189)], [item(189), FIRST]),
        ("use frame 3", [item(16, 700, 0, 80, frame=2)], [FIRST]),
        ("raise it", [item(16, 700, 0, -5)], [FIRST]),
        ("height to climb to", [item(22)], [TAKE_OFF]),
        ("use 0, an airspeed", [item(178, p=[2, 3]), FIRST], [item(178, p=[0, 20]), FIRST]),
        ("jump to another", [FIRST, item(177, p=[9, 1])], [FIRST, item(177, p=[1, 1])]),
    ],
)
def test_a_mission_is_told_a_remedy(words, refused, mended):
    with pytest.raises(gaingym.GaingymError, match=words):
        load_task("arduplane", mission=write(*refused))
    assert flies(mission=write(*mended))


TINY_INERTIA = {"inertia.jx": 0.00025, "inertia.jy": 0.0002, "inertia.jz": 0.00042}
MOTOR = {
    "max_thrust": None,
    "motor.diameter": 0.33,
    "motor.rpm_per_volt": 700,
    "motor.resistance": 0.05,
    "motor.volts": 14.8,
    "motor.thrust": {"constant": 0.1, "linear": -0.06},
    "motor.torque": {"constant": 0.005},
}


@pytest.mark.parametrize(
    ("words", "fault", "remedy"),
    [
        ("balance its forces.*check its thrust", MOTOR | {"motor.volts": 0}, MOTOR),
        ("-.* throttle. Check its drag", {"drag.alpha": -9}, {"drag.alpha": 0.1}),
        ("too fast to simulate: check its mass", {"scenario.mass_after": 0.001}, {}),
        ("too fast to simulate: check its mass and inertia", TINY_INERTIA, {}),
        ("max_thrust must be above 0", {"max_thrust": 0}, {"max_thrust": 15}),
        ("exactly one source of thrust", MOTOR | {"max_thrust": 18}, MOTOR),
        ("positive rpm_per_volt", MOTOR | {"motor.rpm_per_volt": 0}, MOTOR),
        ("must have the same sign", {"controls.aileron": -0.4}, {"controls.aileron": 0.3}),
        ("Did you mean 'wing.span'", {"wing.spam": 2, "wing.span": None}, {"wing.span": 2}),
        ("mass should be greater than 0", {"mass": 0}, {"mass": 2.5}),
        ("wing should be a table", {"wing": 1}, {}),
        ("arduplane must be a table", {"arduplane": 1}, {"arduplane": {}}),
        (
            "Did you mean 'arduplane.autopilot'",
            {"arduplane.pilot": {}},
            {"arduplane.autopilot": {}},
        ),
        ("Did you mean 'THR_MAX'", {"autopilot.THR_MAXX": 90}, {"autopilot.THR_MAX": 90}),
    ],
)
def test_an_airframe_that_cannot_be_simulated_is_told_a_remedy(words, fault, remedy):
    with pytest.raises(gaingym.GaingymError, match=words):
        flies(airframe=airframe(fault))
    assert flies(airframe=airframe(remedy))


def of(*items, **home):
    """A function that gives a text mission, once the test is in its own folder."""
    return lambda: Path(write(*items, **home)).read_text()


def plan_of(*members):
    return lambda: Path(plan(*members)).read_text()


def changed(old, new):
    return lambda: TWO_POINTS().replace(old, new)


TWO_POINTS = of(FIRST, SECOND)
A_PLAN = plan_of(simple(FIRST, 1), simple(SECOND, 2))
SPEED = item(178, p=[0, 20])
WAIT = item(112, p=[5])
NO_HOME = "0 1 0 16 0 0 0 0 0 0 0 1"
ABOVE_SEA = item(16, 700, 0, 480, frame=0)
SURVEY = {"type": "ComplexItem", "complexItemType": "StructureScan"}
# Words of the refusal, the mission's text, and its text once the advice is followed.
MISSIONS = [
    ("save it in one of those forms", changed("QGC WPL 110", "lat,lon"), TWO_POINTS),
    ("mend or remove that row", changed("\n2\t0", "\n2"), of(FIRST)),
    ("number them in rising order", changed("\n2\t", "\n1\t"), TWO_POINTS),
    ("should be a whole number", changed("\n2\t", "\n2.5\t"), TWO_POINTS),
    ("write decimals with a point", changed("\t80\t", "\t80,5\t"), changed("\t80\t", "\t80.5\t")),
    ("keep only a part", of(*[FIRST, SECOND] * 5001), TWO_POINTS),
    ("mission commands; remove it", of(FIRST, item(9999)), of(FIRST)),
    ("may change the flight.*remove it", of(FIRST, item(208)), of(FIRST)),
    ("stops the engine.*remove it", of(FIRST, item(223), SECOND), TWO_POINTS),
    ("waits in flight.*remove it", of(FIRST, item(93, p=[5]), SECOND), TWO_POINTS),
    ("use −1", of(FIRST, item(177, p=[1, 1e6])), of(FIRST, SECOND, item(177, p=[1, -1]))),
    ("jump to a waypoint", of(FIRST, item(177, p=[2, -1])), of(FIRST, item(177, p=[1, -1]))),
    (
        "put a waypoint between",
        of(WAIT, SPEED, WAIT, SPEED, FIRST),
        of(WAIT, SPEED, FIRST, WAIT, SPEED, SECOND),
    ),
    ("Check its place", of(item(16, 2e6, 0, 80)), of(FIRST)),
    ("add a home", of(ABOVE_SEA, home=NO_HOME), of(ABOVE_SEA)),
    ("give it above home", of(ABOVE_SEA, home=NO_HOME), of(FIRST, SECOND, home=NO_HOME)),
    ("turns must be .* in", of(item(18, 700, 0, 80, p=[300])), of(item(18, 700, 0, 80, p=[3]))),
    ("download it again", plan_of(SURVEY), A_PLAN),
    ("save the plan again", plan_of({"type": "SimpleItem"}), A_PLAN),
    ("save it as a .plan", lambda: '{"items": []}', A_PLAN),
    ("Give a .plan", lambda: '{"type": "FeatureCollection"}', A_PLAN),
    ("not valid JSON.*Mend it", lambda: A_PLAN()[:-1], A_PLAN),
]


@pytest.mark.parametrize(("words", "refused", "mended"), MISSIONS, ids=[row[0] for row in MISSIONS])
def test_a_mission_file_is_told_a_remedy(words, refused, mended):
    Path("mission.txt").write_text(refused())
    with pytest.raises(gaingym.GaingymError, match=words):
        load_task("arduplane", mission="mission.txt")
    Path("mission.txt").write_text(mended())
    assert flies(mission="mission.txt")


GAIN = "RLL_RATE_P,0.1\n"
PARAMETER_FILES = [
    ("put # before it", f"Aircraft\n{GAIN}", f"#Aircraft\n{GAIN}"),
    ("write decimals with a point", "RLL_RATE_P 0,1", "RLL_RATE_P 0.1"),
    ("more than one value.*keep one", "RLL_RATE_P 0.1 0.2", "RLL_RATE_P 0.2"),
    ("should be a finite number", "RLL_RATE_P,high", GAIN),
    ("must be a finite number in", "RLL_RATE_P,-1", GAIN),
    ("give a file that ArduPlane wrote", "ATC_RAT_RLL_P,0.1", GAIN),
    ("keep one vehicle's", GAIN * 100_001, GAIN),
    ("keep only one", "1 1 THR_MAX 90 9\n2 1 THR_MAX 80 9", "1 1 THR_MAX 90 9"),
    ("save them again", "# empty", GAIN),
    ("remove one", "AIRSPEED_CRUISE,17\nTRIM_ARSPD_CM,1800", "TRIM_ARSPD_CM,1800"),
    ("SERVOn_MIN.*must be", "SERVO1_MAX,19000", "SERVO1_MAX,1900"),
    ("save it as UTF-8 text", f"{GAIN}\0", GAIN),
    ("10 MB; shorten it", GAIN * 700_000, GAIN),
]


@pytest.mark.parametrize(
    ("words", "refused", "mended"), PARAMETER_FILES, ids=[row[0] for row in PARAMETER_FILES]
)
def test_a_parameter_file_is_told_a_remedy(words, refused, mended):
    Path("mine.param").write_text(refused)
    with pytest.raises(gaingym.GaingymError, match=words):
        load_task("arduplane", autopilot="mine.param")
    Path("mine.param").write_text(mended)
    assert flies(autopilot="mine.param")


def test_a_mission_that_is_given_as_parameters_is_told_its_place():
    with pytest.raises(gaingym.GaingymError, match="give it as the mission"):
        load_task("arduplane", autopilot=write(FIRST))
    assert flies(mission=write(FIRST))


def test_a_return_path_is_told_another_way_to_land():
    mission = write(FIRST, item(20), item(188), item(189), SECOND, item(21, 1))
    Path("mine.param").write_text("RTL_AUTOLAND,4")
    with pytest.raises(gaingym.GaingymError, match="set it to 1 or 2"):
        load_task("arduplane", mission=mission, autopilot="mine.param")
    Path("mine.param").write_text("RTL_AUTOLAND,2")
    assert flies(mission=mission, autopilot="mine.param")
