"""The fixed wing's closed loop against the firmware's flights and the paper's table."""

import dataclasses

import numpy as np
import pytest
from support import DATA

import gaingym
from gaingym.formats.tasks import load_task
from gaingym.report import paper

FLIGHTS, FACTS = (
    np.genfromtxt(DATA / name, delimiter=",", names=True, dtype=None)
    for name in ("flights.csv", "flight-facts.csv")
)
SIGNALS = ("height", "airspeed", "roll", "pitch")


def differences(trace, reference, start, end):
    rows = reference[(reference["t"] >= start) & (reference["t"] < end)]
    return np.array(
        [
            np.sqrt(np.mean((np.interp(rows["t"], trace["t"], trace[name]) - rows[name]) ** 2))
            for name in SIGNALS
        ]
    )


@pytest.mark.parametrize("facts", FACTS, ids=FACTS["flight"])
def test_reference_flight(facts):
    controller, _, mass = facts["flight"].removesuffix("kg").rpartition("-")
    gains = (
        {"gains": DATA / "tuned-gains.toml"}
        if controller == "tuned"
        else {"gains": "paper", "controller": controller}
    )
    run = gaingym.simulate(
        "fixed-wing-paper", **gains, mass_after=int(mass), airspeed_noise=0, duration=500
    )
    trace, reference = run.trace, FLIGHTS[FLIGHTS["flight"] == facts["flight"]]
    assert run.outcome == "landed"
    assert (differences(trace, reference, 60, 150) < [0.15, 0.15, 0.4, 0.25]).all()
    scored = (trace["item"] > 1) & (trace["flare"] == 0)
    movement = sum(
        10 * np.abs(np.diff(trace[name][scored])).mean()
        for name in ("aileron", "elevator", "rudder")
    )
    assert 1 / 3 < movement / facts["surface_movement"] < 3
    if controller == "pid":
        assert (differences(trace, reference, 0, 270) < [1.0, 0.4, 5, 2]).all()
        assert trace["height"][trace["flare"].argmax()] == pytest.approx(3, abs=0.3)
        assert (
            np.hypot(
                trace["north"][-1] - facts["touchdown_north"],
                trace["east"][-1] - facts["touchdown_east"],
            )
            < 50
        )


@pytest.mark.parametrize("airframe", ["sitl-plane", "aerosonde", "x8"])
@pytest.mark.parametrize(
    ("name", "scenarios", "most"), [("fixed-wing", 32, 0.01), ("arduplane", 16, 0.02)]
)
def test_halving_the_step_hardly_moves_the_cost(name, scenarios, most, airframe):
    task = load_task(name, airframe=airframe)
    finer = dataclasses.replace(task, refinement=2)
    vars(finer)["divisors"] = task.divisors  # or its own would hide a change
    flown = {"seeds": range(scenarios), "controller": "pid"}
    coarse, fine = (gaingym.evaluate(each, **flown).mean() for each in (task, finer))
    assert fine != coarse
    assert fine == pytest.approx(coarse, rel=most)


@pytest.fixture(scope="module")
def reproduction():
    return paper.reproduce(range(8))


@pytest.mark.parametrize(
    ("mass", "published"), [(1, (12.94, 15.76, 21.36)), (4, (9.67, 12.0, 17.35))]
)
def test_the_papers_totals(reproduction, mass, published):
    totals = [reproduction.costs[controller, mass][-1] for controller in paper.CONTROLLERS]
    assert totals == pytest.approx(published, rel=0.2)
    assert totals == sorted(totals)


def test_the_papers_constant_mass_row(reproduction):
    assert (
        max(reproduction.costs[controller, 2][-1] for controller in ("aismc", "boundary-layer")) < 5
    )


@pytest.mark.parametrize(("mass", "firmware"), [(1, (0.43, 1.10, 2.82)), (4, (0.63, 0.67, 1.73))])
def test_peak_height_errors(reproduction, mass, firmware):
    assert [
        reproduction.peak_height_errors[controller, mass] for controller in paper.CONTROLLERS
    ] == pytest.approx(firmware, rel=0.25)


def test_five_times_the_cost_is_the_papers_total(reproduction):
    costs = gaingym.evaluate("fixed-wing-paper", "paper", range(8), mass_after=4)
    assert 5 * costs.mean() == pytest.approx(reproduction.costs["boundary-layer", 4][-1], rel=0.05)


def test_the_published_gains_shake_the_aircraft_over_a_whole_flight():
    pid, published = (
        gaingym.simulate("fixed-wing", "paper", controller)
        for controller in ("pid", "boundary-layer")
    )
    assert published.activity["elevator"] > 10 * pid.activity["elevator"]


def test_wind_comes_from_where_it_is_said_to():
    trace = gaingym.simulate("fixed-wing", wind_speed=4, wind_from=0, turbulence=0).trace
    southward = np.flatnonzero(trace["item"] == 5)[150:250]
    assert np.diff(trace["north"][southward]).mean() * 10 == pytest.approx(-(22 + 4), abs=0.5)


def test_a_delay_shifts_the_motion_by_that_much():
    lift_off = [
        np.interp(15, trace["north"], trace["t"])
        for trace in (
            gaingym.simulate("fixed-wing-paper", delay=delay, duration=2.5, airspeed_noise=0).trace
            for delay in (0, 0.13)
        )
    ]
    assert lift_off[1] - lift_off[0] == pytest.approx(0.13, abs=0.01)


def test_coefficient_spread_is_bounded_and_varies():
    task = load_task("fixed-wing", aero_spread=0.2)
    slopes = [
        task.records(task.start(seed)[None])["aircraft"]["airframe"]["lift"]["alpha"][0] / 6.9
        for seed in range(50)
    ]
    assert 0.8 <= min(slopes) < 0.85 < 1.15 < max(slopes) <= 1.2


def test_underspeed_and_overload_end_in_a_graded_crash():
    early, late = (
        gaingym.simulate("fixed-wing", mass_after=60, mass_change_time=time) for time in (30, 200)
    )
    assert early.failed and late.failed
    assert 30 > early.cost > late.cost > 20


def test_a_flight_that_cannot_finish_is_a_failure_but_a_short_one_is_not():
    blown_away, short = (
        gaingym.simulate("fixed-wing", wind_speed=40, wind_from=0),
        gaingym.simulate("fixed-wing", duration=40),
    )
    assert blown_away.failed
    assert (short.outcome, short.failed) == ("timeout", False)
