"""A refused aircraft is told a remedy, and the remedy works."""

import tomllib
from pathlib import Path

import pytest
import tomli_w
from mission_support import FIRST, TAKE_OFF, item, write

import gaingym
from gaingym.formats.fixed_wing import TEMPLATE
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
