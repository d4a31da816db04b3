"""ArduPlane's rules for missions, on both autopilots."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from arduplane_support import CALM
from hypothesis import given
from hypothesis import strategies as st
from mission_support import FILES, FIRST, SECOND, TAKE_OFF, item, order, plan, write
from pymavlink.dialects.v20.ardupilotmega import enums
from support import DATA

import gaingym
from gaingym.controllers.autopilots.current.settings import DEFAULTS
from gaingym.controllers.autopilots.state import LAND, LOITER, WAYPOINT
from gaingym.controllers.autopilots.state import TAKE_OFF as TAKING_OFF
from gaingym.formats.ardupilot import commands
from gaingym.formats.ardupilot.missions import read_mission
from gaingym.formats.tasks import load_task
from gaingym.sim.cost.score import OUTCOMES

THIRD, FOURTH = item(16, -500, 700, 80), item(16, -800, 0, 40)
LANDING = item(21, 1, 0)


def load(task, *items, **settings):
    """The X8, which cruises at 18 m/s and may fly 12 to 26."""
    Path("p.param").write_text("".join(f"{name},{value}\n" for name, value in settings.items()))
    mission = items[0] if isinstance(items[0], Path) else write(*items)
    files = {"airframe": "x8", "mission": mission} | ({"autopilot": "p.param"} if settings else {})
    return load_task(task, **files, **CALM, mass_after=3.364)


@pytest.fixture(params=["fixed-wing", "arduplane"])
def fly(request):
    return lambda *items, **settings: (
        gaingym.simulate(load(request.param, *items, **settings), controller="pid").trace
    )


def around(trace, number, north=0, east=0):
    """Where it is from a centre, as complex numbers: clockwise is a growing angle."""
    return (trace["north"] - north + 1j * (trace["east"] - east))[trace["item"] == number]


def turns(places):
    return np.diff(np.unwrap(np.angle(places))).sum() / (2 * np.pi)


def speeds(trace, *numbers):
    """At the end of each item."""
    ends = [trace["airspeed"][trace["item"] == number][-1] for number in numbers]
    return pytest.approx(ends, abs=0.7)


def cautions(*items, **settings):
    return " ".join(load("arduplane", *items, **settings).cautions)


def test_a_loiter_before_its_own_centre_is_left_at_once(fly):
    trace = fly(FILES / "loiter-then-centre.waypoints")
    assert turns(around(trace, 2, 800)) == pytest.approx(2, abs=0.05)
    assert order(trace) == [1, 2, 3, 4]


@pytest.mark.parametrize("direction", [1, -1])
def test_a_loiter_is_left_where_it_turns_in_for_a_point_inside(direction, fly):
    trace = fly(item(18, 900, 0, 80, p=[1, 0, 200 * direction]), item(16, 900, 80, 80), FIRST)
    places = around(trace, 1, 900)
    assert 1 <= direction * turns(places) < 2
    turn_in = 90 - 2 * direction * np.degrees(np.arcsin((200 - 80) / 400))
    assert np.angle(places[-1], deg=True) == pytest.approx(turn_in - 10 * direction, abs=2)


@pytest.mark.parametrize(
    ("command", "own", "usual", "flown"),
    [
        (17, 0, 0, 60),
        (17, 0, -1, -60),
        (17, 0, -120, -120),
        (17, 1, -120, -120),
        (17, -1, 120, -120),
        (17, 150, -120, 150),
        (19, 150, -120, -120),
        (19, -150, 120, -120),
    ],
)
def test_a_loiters_radius_and_direction(command, own, usual, flown, fly):
    trace = fly(item(command, 600, 0, 80, p=[200, 0, own]), WP_LOITER_RAD=usual)
    places = around(trace, 1, 600)[-400:]
    assert np.sign(turns(places)) * np.abs(places).mean() == pytest.approx(flown, rel=0.06)


def test_a_speed_past_the_limits_leaves_the_last_one(fly):
    fast, wild, back = (item(178, p=[0, speed]) for speed in (23, 40, -2))
    items = (fast, FIRST, wild, SECOND, back, THIRD)
    assert speeds(fly(*items), 2, 4, 6) == [23, 23, 18]
    assert "line 5: 40 m/s is outside AIRSPEED_MIN to AIRSPEED_MAX (12 to 26)" in cautions(*items)


def test_a_return_ends_a_change_of_speed(fly):
    assert speeds(fly(item(178, p=[0, 23]), FIRST, item(20)), 2, 3) == [23, 18]


def test_a_landing_overrides_a_change_of_speed(fly):
    changed, plain = (
        fly(FIRST, FOURTH, item(178, p=[0, speed]), LANDING)["airspeed"] for speed in (24, -1)
    )
    np.testing.assert_array_equal(changed, plain)


@pytest.mark.parametrize(
    ("condition", "second"), [(item(112, p=[20]), 20), (item(114, p=[1000]), 400 / 18)]
)
def test_a_condition_holds_a_change_of_speed_back(condition, second, fly):
    trace = fly(FIRST, condition, item(178, p=[0, 23]), item(16, 2100, 0, 80), SECOND)
    on_leg = trace["item"] == 4
    begun = trace["t"][on_leg & (trace["airspeed"] > 18.3)][0] - trace["t"][on_leg][0]
    assert second < begun < second + 2
    assert speeds(trace, 4, 5) == [23, 23]


def test_a_change_that_still_waits_when_the_item_ends_is_dropped(fly):
    slow, wait, fast = item(178, p=[0, 16]), item(112, p=[60]), item(178, p=[0, 23])
    assert speeds(fly(slow, FIRST, wait, fast, SECOND, THIRD), 2, 5, 6) == [16, 16, 16]


def test_a_delay_before_a_timed_loiter_cancels_its_time(fly):
    items = (FIRST, item(112, p=[5]), item(19, 700, 700, 80, p=[200]), THIRD)
    assert turns(around(fly(*items), 3, 700, 700)) < 1.1
    assert "line 5: in ArduPlane, the CONDITION_DELAY before it cancels" in cautions(*items)


@pytest.mark.parametrize(("speed", "throttle"), [(-1, 0.6), (40, 0.6), (20, 0.44), (-2, 0.44)])
def test_a_throttle_counts_only_where_the_speed_does_not(speed, throttle):
    items = (FIRST, item(178, p=[0, speed, 60]), SECOND, item(16, 700, 3000, 80))
    changed = gaingym.simulate(load("arduplane", *items, ARSPD_USE=0)).trace
    as_trim = load("arduplane", *items[::3], ARSPD_USE=0, TRIM_THROTTLE=100 * throttle)
    assert speeds(changed, 4) == [gaingym.simulate(as_trim).trace["airspeed"][-1]]


def test_a_return_circles_at_its_own_radius(fly):
    places = around(fly(FIRST, item(20), RTL_RADIUS=-250), 2)[-600:]
    assert np.sign(turns(places)) * np.abs(places).mean() == pytest.approx(-250, rel=0.03)


@pytest.mark.parametrize(("mode", "after"), [(0, [4]), (1, [4, 6, 7, 8]), (2, [6, 7, 8]), (3, [4])])
def test_a_return_lands_as_rtl_autoland_says(mode, after, fly):
    trace = fly(FILES / "rtl-autoland.waypoints", RTL_AUTOLAND=mode)
    assert order(trace) == [1, 2, 3, *after]
    assert (trace["height"][-1] < 0.2) == (8 in after)
    warned = cautions(FILES / "rtl-autoland.waypoints", RTL_AUTOLAND=mode)
    assert ("refuse to arm" in warned) == (mode == 0)


def test_a_return_goes_on_within_10_m_of_its_height(fly):
    trace = fly(FIRST, item(20), item(189), SECOND, RTL_AUTOLAND=1, RTL_ALTITUDE=400)
    assert trace["height"][trace["item"] == 2][-1] == pytest.approx(390, abs=1)


@pytest.mark.parametrize(("mode", "chosen"), [(1, 4), (2, 7)])
def test_the_nearest_landing_sequence_is_taken(mode, chosen):
    near_home = (item(189, -100, 0), item(16, 3000, 0, 40), LANDING)
    near_the_last = (item(189), item(16, 900, 0, 40), LANDING)
    task = load("arduplane", FIRST, item(20), *near_home, *near_the_last, RTL_AUTOLAND=mode)
    assert task.mission.steps[-2].number == chosen


def test_a_loiter_at_a_height_of_zero_keeps_its_height(fly):
    trace = fly(FILES / "loiter-height-zero.waypoints")
    heights = trace["height"][trace["item"] == 3]
    assert heights[-100:] == pytest.approx(heights[0], abs=1.5)
    assert heights[0] > 60
    with pytest.raises(gaingym.GaingymError, match=r"line 4: .* leads into the ground"):
        fly(FIRST, item(16, 0, 700, 0))


@pytest.mark.parametrize("name", ["jump-tag", "engine-start"])
def test_a_tag_and_an_engine_start_leave_the_flight_as_it_is(name, fly):
    trace = fly(FILES / f"{name}.waypoints")
    assert (order(trace)[1:], trace["height"][-1] < 0.2) == ([3, 4, 5, 6, 7], True)


def test_jumps_to_tags():
    def flown(*jump):
        items = (item(600, p=[5]), FIRST, item(600, p=[7]), SECOND, item(600, p=[7]), THIRD)
        mission = read_mission(write(*items, item(601, p=jump), FOURTH))
        return [step.number for step in mission.steps], mission

    assert flown(7, 2)[0] == [2, 4, 6, 4, 6, 4, 6, 8]
    assert flown(5, -1)[1].repeat_from == 0
    numbers, returned = flown(9, 1)
    assert (numbers, returned.steps[-1].north, returned.endless) == ([2, 4, 6, 7], 0, True)
    assert "no tag 9" in returned.cautions[0]


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([item(223, p=[0])], r"223 \(DO_ENGINE_CONTROL\) stops the engine"),
        ([item(93, p=[5])], r"93 \(NAV_DELAY\) waits in flight"),
        ([item(224, p=[1])], r"224 \(DO_SET_MISSION_CURRENT\)"),
        ([item(87)], "87 is none of MAVLink's"),
        ([item(112, p=[5]), item(178, p=[0, 20])] * 2, "a second condition on one leg"),
    ],
)
def test_what_is_still_refused_is_named(items, message):
    with pytest.raises(gaingym.GaingymError, match=message):
        read_mission(write(FIRST, *items, SECOND))


def test_the_commands_are_mavlinks():
    theirs = {number: entry.name[8:] for number, entry in enums["MAV_CMD"].items()}
    shared = commands.REFUSED.keys() & theirs.keys()
    assert len(shared) > 50
    assert all(commands.REFUSED[number] == theirs[number] for number in shared)
    assert not commands.HARMLESS & (commands.REFUSED.keys() | commands.FLOWN)
    assert [theirs[n] for n in commands.HARMLESS & theirs.keys() if "NAV" in theirs[n]] == [
        "NAV_ROI"
    ]


def test_a_landing_pattern_is_flown(fly):
    trace = fly(FILES / "landing-pattern.plan")
    places = around(trace, 4, -668, -78)
    assert (order(trace), turns(places) > 0) == ([1, 2, 4, 5], True)
    assert trace["height"][trace["item"] == 4][-1] == pytest.approx(40, abs=5)
    assert abs(around(trace, 5)[-1]) < 100
    assert trace["height"][-1] < 0.2


@pytest.mark.parametrize(
    ("changes", "approach"),
    [
        ({"loiterClockwise": False}, (LOITER, 40, -75, 0)),
        ({"useLoiterToAlt": False}, (WAYPOINT, 40, 0, 0)),
        ({"useDoChangeSpeed": True, "finalApproachSpeed": 14}, (LOITER, 40, 75, 14)),
        ({"altitudesAreRelative": False, "loiterCoordinate": [0.49, 10, 460]}, (LOITER, 60, 75, 0)),
    ],
)
def test_the_forms_of_a_landing_pattern(changes, approach):
    pattern = json.loads((FILES / "landing-pattern.plan").read_text())["mission"]["items"][-1]
    pattern |= {"landingApproachCoordinate": [0.49, 10, 40], "landCoordinate": [0.5, 10, 0]}
    first, last = read_mission(plan(pattern | changes)).steps
    assert (first.kind, first.height, first.radius * first.direction, first.airspeed) == approach
    assert (last.kind, last.north) == (LAND, 0)


def test_a_plan_with_old_coordinates():
    take_off, waypoint = read_mission(FILES / "old-coordinate.plan").steps
    assert (take_off.kind, take_off.pitch, take_off.height) == (TAKING_OFF, 15, 30)
    assert (waypoint.north, waypoint.east, waypoint.height) == (556.6, 445.3, 80)


def test_the_runway_points_at_the_first_waypoint():
    trace = gaingym.simulate(load("arduplane", FILES / "runway-south.waypoints")).trace
    assert trace["north"].max() < 1


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("too-long", "about 24.7 h, so a whole flight is cut short at the time limit of 10 h"),
        ("tiny-survey", "over within about 7 s"),
        ("tiny-survey", "3 of the mission's waypoints, from item 2 on, lie within WP_RADIUS"),
        ("land-uphill", "line 8: the landing is 60 m above home"),
    ],
)
def test_what_is_not_flown_as_written_is_said(name, said, caplog):
    assert said in cautions(FILES / f"{name}.waypoints")
    assert said in caplog.text


@pytest.mark.parametrize(("last", "outcome"), [(item(20), "completed"), (FIRST, "timeout")])
def test_a_mission_past_the_time_limit_is_told_what_its_outcome_means(last, outcome):
    task = load("arduplane", item(16, 400_000, 0, 80), SECOND, last)
    assert f"Its outcome, {outcome!r}, means only that it flew" in " ".join(task.cautions)
    assert gaingym.simulate(task, duration=5).outcome == outcome
    episode = task._new_row(task.draw(0), None)[None]  # its divisors would take 16 such flights
    task.set_gains(episode, task.base_pid)
    score = task.records(episode)["score"]
    score["tick"] = score["last_tick"] - 1  # rather than fly for ten hours
    task.advance(task.records(episode), 1)
    assert OUTCOMES[score["outcome"][0]] == outcome


@pytest.mark.parametrize("repeats", [1, -1])
def test_a_take_off_ends_at_once_above_its_height(fly, repeats):
    def lap_twice(jump_to):
        trace = fly(TAKE_OFF, FIRST, SECOND, THIRD, item(177, p=[jump_to, repeats]))
        assert order(trace)[:6] == [1, 2, 3, 4, 2, 3]
        return trace

    through, past = lap_twice(1), lap_twice(2)
    second_lap = slice(np.flatnonzero(np.diff(past["item"]) < 0)[0], 2900)
    assert through["height"][second_lap] == pytest.approx(past["height"][second_lap], abs=3)
    assert through["throttle"][second_lap].max() < past["throttle"][second_lap].max() + 0.05


def test_a_take_off_in_mid_flight_climbs_straight_ahead(fly):
    trace = fly(
        TAKE_OFF, item(16, 0, 900, 50), item(22, height=110, p=[10]), item(16, 0, 2500, 110)
    )
    climbing = trace["item"] == 3
    assert trace["height"][climbing][[0, -1]] == pytest.approx([50, 110], abs=6)
    assert np.ptp(trace["yaw"][climbing]) < 10


def test_a_shallow_approach_is_said_and_a_usual_mission_gets_no_warning():
    assert "flare begins 300 m before" in cautions(TAKE_OFF, item(16, 4001, 0, 40), LANDING)
    assert not cautions(DATA / "paper-mission.waypoints")


ANY_ITEM = st.builds(
    item,
    st.sampled_from([16, 16, 16, 18, 19, 20, 21, 31, 112, 114, 177, 178, 178, 189, 600, 601]),
    st.sampled_from([None, 0, 50, 900]),
    st.sampled_from([0, -700]),
    st.just(60),
    st.tuples(st.sampled_from([0, 0, 1, 2]), *[st.sampled_from([-2, -1, 0, 2, 20, 99])] * 2),
)


@given(st.lists(ANY_ITEM, max_size=9), st.sampled_from([0, 1, 2]))
def test_any_mission_is_refused_in_our_words_or_asks_for_allowed_speeds(items, mode):
    settings = DEFAULTS | {"RTL_AUTOLAND": mode}
    try:
        flown = read_mission(write(FIRST, *items), settings).items(settings)
    except gaingym.GaingymError:
        return
    assert set(flown["next"]) <= {-1, *range(len(flown))}
    assert set(flown["late_airspeed"]) <= {-1, 0, 20}
    assert LAND not in flown["kind"][:-1]
    assert 20 not in flown["airspeed"][flown["kind"] == LAND]


def test_joining_a_return_path_is_refused():
    with pytest.raises(gaingym.GaingymError, match="line 4: with RTL_AUTOLAND 4"):
        load("arduplane", FIRST, item(20), item(188), SECOND, RTL_AUTOLAND=4)


# From release 0.1.0: missions that it flew rightly, and by what its stored runs know them.
RELEASED = {
    "speeds": (
        [item(178, p=[0, 20]), FIRST, item(178, p=[0, -2]), SECOND, LANDING],
        "6a56875d3406",
    ),
    "too slow": (
        [FIRST, item(178, p=[0, 5]), item(178, p=[1, 8]), SECOND, LANDING],
        "5a83797a4e51",
    ),
    "loop": (
        [TAKE_OFF, item(112, p=[5]), item(206), FIRST, SECOND, item(177, p=[4, -1])],
        "0c27fbd510d6",
    ),
    "return": (
        [item(18, 900, 0, 80, p=[2]), item(19, 0, 900, 80, p=[9, 0, -5]), item(20)],
        "e14bc30b0a68",
    ),
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_mission_that_was_not_corrected_keeps_its_identity(name):
    items, pinned = RELEASED[name]
    Path("p.param").write_text("THR_MAX,80\nARSPD_USE,0\nMIN_GNDSPD_CM,500\nRTL_RADIUS,0\n")
    described = load_task("fixed-wing", mission=write(*items), autopilot="p.param").describe()
    assert hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:12] == pinned


def test_a_corrected_loiter_exit_is_another_task():
    mission = FILES / "loiter-then-centre.waypoints"
    assert load_task("fixed-wing", mission=mission).describe()["loiter exit"] == "inwards"
