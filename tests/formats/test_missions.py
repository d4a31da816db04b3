from pathlib import Path

import numpy as np
import pytest
from mission_support import FIRST, SECOND, TAKE_OFF, item, order, plan, simple, write
from support import DATA

import gaingym
from gaingym.formats.ardupilot.missions import read_mission


def fly(*items, **options):
    calm = {"wind_speed": 0, "turbulence": 0, "mass_after": 2}
    return gaingym.simulate("fixed-wing", mission=write(*items), **calm | options)


def test_the_papers_file_is_the_built_in_mission():
    assert (
        gaingym.simulate("fixed-wing", mission=DATA / "paper-mission.waypoints").cost
        == gaingym.simulate("fixed-wing").cost
    )


def test_a_missing_home_row_reads_like_the_clean_file():
    lines = (DATA / "paper-mission.waypoints").read_text().splitlines()
    Path("m.txt").write_text("\n".join([lines[0], *lines[2:]]))
    assert repr(read_mission("m.txt")) == repr(read_mission(DATA / "paper-mission.waypoints"))


@pytest.mark.parametrize("airframe", ["sitl-plane", "aerosonde", "x8"])
def test_without_take_off_it_starts_in_trim(airframe):
    run = fly(
        item(16, 500, 500, 120),
        airframe=airframe,
        mass_change_time=1e6,
        airspeed_noise=0,
        wind_speed=4,
        wind_from=45,
    )
    assert run.outcome == "completed"
    assert np.abs(run.trace["height"] - 120).max() < 0.1
    assert np.ptp(run.trace["airspeed"]) < 0.1


def test_jumps_repeat_as_often_as_they_say():
    run = fly(TAKE_OFF, FIRST, SECOND, item(177, p=[2, 2]), item(16, 0, 700, 80))
    assert order(run.trace) == [1, 2, 3, 2, 3, 2, 3, 5]


def test_an_endless_mission_runs_for_the_duration():
    run = fly(TAKE_OFF, FIRST, SECOND, item(177, p=[2, -1]), duration=250)
    assert (run.outcome, run.trace["t"][-1], order(run.trace)[:6]) == (
        "completed",
        249.9,
        [1, 2, 3, 2, 3, 2],
    )


def test_a_change_of_speed():
    trace = fly(
        FIRST, item(178, p=[0, 17]), SECOND, item(178, p=[0, 99]), item(16, 1500, 700, 80)
    ).trace
    assert [
        trace["airspeed"][trace["item"] == number][-1] for number in (1, 3, 5)
    ] == pytest.approx([22, 17, 17], abs=0.6)  # 99 m/s is ignored


def test_a_least_ground_speed():
    trace = fly(item(178, p=[1, 20]), item(16, 2000, 0, 80), wind_speed=6, wind_from=0).trace
    assert 10 * np.diff(trace["north"][-100:]).mean() == pytest.approx(
        20, abs=0.6
    )  # at cruise it is 16


def test_loiter_turns_keep_their_radius_direction_and_count():
    trace = fly(item(18, 900, 0, 80, p=[3, 0, -150]), SECOND).trace
    around = (trace["north"] - 900 + 1j * trace["east"])[trace["item"] == 1]
    assert np.abs(around[-300:]).mean() == pytest.approx(150 * 1.035**2, rel=0.05)
    assert 2.99 < -np.diff(np.unwrap(np.angle(around))).sum() / (2 * np.pi) < 4.2


def test_loiter_to_a_height():
    trace = fly(FIRST, item(31, 800, 0, 300, p=[0, 100]), item(16, 0, 0, 300)).trace
    assert trace["height"][trace["item"] == 2][-1] == pytest.approx(300, abs=6)


def test_return_circles_home():
    trace = fly(FIRST, item(20), SECOND).trace
    assert order(trace) == [1, 2]
    # The firmware's own orbit is 97 m wide of its centre at this WP_LOITER_RAD.
    assert np.hypot(trace["north"][-1], trace["east"][-1]) == pytest.approx(97, abs=2)
    assert trace["height"][-1] == pytest.approx(100, abs=1)


def test_heights_above_the_sea_and_harmless_commands(caplog):
    mission = read_mission(
        write(
            item(93, p=[60]),
            item(206),
            item(16, 700, 0, 480, frame=0),
            item(189),
            item(206),
            item(16, 0, 700, 50, frame=10),
        )
    )
    assert [step.height for step in mission.steps] == [80, 50]
    assert len(caplog.records) == 1
    assert "do not affect the flight: 93, 189, 206" in caplog.text


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (
            [TAKE_OFF, item(84, 0, 0, 30)],
            r"line 4: command 84 \(NAV_VTOL_TAKEOFF\) may change the flight",
        ),
        ([FIRST, item(177, p=[2, -1])], "line 4: .* for ever without flying anything"),
        ([FIRST, item(178, p=[0, 20]), item(177, p=[2, -1])], "for ever without flying anything"),
        ([FIRST, item(177, p=[2, 2e9])], "jumps repeat more than"),
        ([FIRST, item(177, p=[9, 1])], "line 4: this jumps to item 9"),
        ([item(16, 700, 0, 100, frame=0)], "line 3: this point is -300 m above home"),
        ([item(16, 5e6, 0, 100)], "5,000 km from home"),
        ([item(16, 700, 0, "80,5")], "line 3: altitude .* decimals with a point"),
        ([TAKE_OFF, item(177, p=[1, -1])], "for ever without flying anything"),
        ([item(189)], "nothing to fly"),
        ([FIRST] * 10_001, "over the limit of 10,000 items"),
    ],
)
def test_a_bad_mission_is_refused(items, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        read_mission(write(*items))


def test_a_loop_over_one_spot_cannot_hang():
    assert fly(FIRST, item(16), item(177, p=[2, -1]), duration=60).trace["t"][-1] == 59.9


def test_a_plan_reads_like_the_text_mission():
    items = [TAKE_OFF, FIRST, SECOND, item(177, p=[2, 1]), item(21, 1, 0)]
    members = [simple(fields, number) for number, fields in enumerate(items, 1)]
    members[1]["params"][6], members[1]["frame"] = None, 0
    members[1] |= {"Altitude": 80, "AltitudeMode": 3}
    survey = {
        "type": "ComplexItem",
        "complexItemType": "survey",
        "TransectStyleComplexItem": {"Items": members[1:3]},
    }
    assert repr(read_mission(plan(members[0], survey, *members[3:]))) == repr(
        read_mission(write(*items))
    )


def test_a_pattern_without_waypoints_is_refused():
    with pytest.raises(gaingym.GaingymError, match="item 2: a 'StructureScan' pattern"):
        read_mission(
            plan(simple(FIRST, 1), {"type": "ComplexItem", "complexItemType": "StructureScan"})
        )
