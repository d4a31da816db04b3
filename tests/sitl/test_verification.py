"""What `verify` concludes from its flights, and where that verdict goes."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaingym.analysis.requirements.base import Finding
from gaingym.analysis.soundness import Assessment
from gaingym.formats.tasks import load_task
from gaingym.sitl.outbursts import Outburst, find_outbursts
from gaingym.sitl.verification import Checked, SearchResult, Verification

SPREAD = np.array([0.98, 1.02, 0.99, 1.01, 1.0, 1.0])
OSCILLATES = Finding("oscillation", False, "much swinging", fault="oscillates", asked=1.0)


def verification(start, tuned, predicted=0.8, **more):
    def runs(costs):
        return [SimpleNamespace(cost=cost, failed=False) for cost in costs]

    flown = {
        "start": {"predicted": runs([1.0]), "firmware": runs(start)},
        "tuned": {"predicted": runs([predicted]), "firmware": runs(tuned)},
    }
    gains = {"start": {"k": 1}, "tuned": {"k": 2}}
    return Verification(None, range(len(start)), gains, flown, "V", {}, True, **more)


def better(**more):
    return verification(np.ones(6), 0.8 * SPREAD, **more)


@pytest.mark.parametrize(
    ("ratio", "words"),
    [
        (0.86, "Confirmed: on the firmware, the tuned gains are better, as predicted"),
        (0.72, "Confirmed: on the firmware, the tuned gains are better, by more than"),
        (0.88, "Partly confirmed"),
        (0.99, "Not confirmed: on the firmware, these flights are too few to rule out luck"),
        (1.1, "Not confirmed: on the firmware, the tuned gains are worse"),
    ],
)
def test_the_verdict_follows_the_interval_and_the_two_ratios(ratio, words):
    found = verification(np.ones(6), ratio * SPREAD)
    assert found.verdict().startswith(words)
    assert found.confirmed == words.startswith("Confirmed")
    assert "interval {:.3f} to {:.3f}".format(*found.interval) in found.verdict()


@pytest.mark.parametrize(
    ("start", "tuned", "words"),
    [
        ([1.0, 1.0, 1.0, 1.6], [1.05, 1.05, 1.05, 1.2], "interval 0.357 to 1.652"),
        ([1.0], [0.5], "one flight gives no interval"),
    ],
)
def test_luck_is_not_called_better(start, tuned, words):
    found = verification(start, tuned, predicted=0.9)
    assert not found.confirmed
    assert words in found.verdict()
    assert "better" not in found.verdict()


@pytest.mark.parametrize(
    ("side", "place"),
    [("firmware", "on the firmware"), ("predicted", "the firmware coped, but on our model")],
)
def test_a_failed_check_rules_out_the_cheapest_gains(side, place):
    failed = Checked(Assessment({"oscillation": OSCILLATES}), [])
    assert better(checked={("start", side): failed}).confirmed
    verdict = better(checked={("tuned", side): failed}).verdict()
    assert verdict.startswith(f"Do not fly the tuned gains: {place} the aircraft oscillates. Seen")


@pytest.mark.parametrize(
    "searched",
    ["Not sound: it drifts.\nBetter than PID.", "Not under control: it drifts. Seen: x."],
)
def test_the_firmware_does_not_overrule_the_search(searched):
    found = better(search=SearchResult(verdict=searched, sound=False))
    assert not found.confirmed
    assert found.verdict().startswith(f"{searched.partition('.')[0]}. That aside, on the firmware")


def test_the_starting_gains_are_no_gain():
    found = replace(better(), gains={"start": {"k": 1}, "tuned": {"k": 1}})
    assert found.verdict().startswith("No gain to verify")


def test_an_outburst_that_the_checks_tolerate_is_still_in_the_verdict():
    verdict = better(outbursts=[Outburst(3, "elevator", 17, 38, 31, 210, 4, 86)]).verdict()
    assert verdict.startswith("Partly confirmed")
    assert "flight 3, from 17 to 38 s and down to 31 m, the elevator swung 86 deg" in verdict


def trace(actuator="elevator", amplitude=0.0, start=0.0, end=0.0):
    """Two minutes, with a square wave of 2.5 Hz on one actuator for some of them."""
    t = np.arange(1200) / 10
    columns = {name: np.zeros_like(t) for name in ("aileron", "elevator", "rudder", "throttle")}
    wave = np.resize([1, 1, -1, -1], len(t))
    columns[actuator] = amplitude * wave * (t >= start) * (t < end)
    return columns | {"t": t, "height": 2 * t}


@settings(max_examples=20)
@given(st.sampled_from(["aileron", "elevator", "rudder"]), st.floats(4, 45), st.integers(5, 60))
def test_an_outburst_is_found_unless_the_model_has_it_too(actuator, amplitude, start):
    def outbursts(predicted):
        return list(find_outbursts(load_task("arduplane"), 1, predicted, flown))

    flown = trace(actuator, amplitude, start, start + 20)
    (found,) = outbursts(trace())
    assert found.actuator == actuator
    assert (found.start, found.end) == pytest.approx((start, start + 20), abs=5)
    assert found.height == pytest.approx(2 * found.start)
    assert (found.movement, found.swing) == pytest.approx((10 * amplitude, 2 * amplitude), rel=0.03)
    assert not outbursts(trace(actuator, amplitude / 2, start + 4, start + 24))
    assert outbursts(trace(actuator, amplitude, start + 40, start + 60))


def test_small_movements_are_no_outburst():
    assert not list(find_outbursts(load_task("arduplane"), 1, trace(), trace("aileron", 2, 0, 99)))
