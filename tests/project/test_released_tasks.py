"""The eleven released tasks are frozen: their draws, spaces, dynamics and rewards."""

import json

import numpy as np
import pytest
import release_pins
from support import DATA

import gaingym
from gaingym.formats.gains import load_gains
from gaingym.formats.tasks import load_task

FIRST_PINS = json.loads((DATA / "format-1/pins.json").read_text())
PINS = FIRST_PINS | json.loads((DATA / "format-1-aafe8d1/pins.json").read_text())
pytestmark = pytest.mark.parametrize("task", PINS)


def rounding(task):
    """A whole flight amplifies it, since a waypoint may be reached one tick later."""
    return 2e-3 if task.startswith(("fixed-wing", "arduplane")) else 1e-6


def test_draws(task):
    for drawn, pinned in zip(release_pins.draws(task), PINS[task]["draws"], strict=True):
        assert {key: drawn[key] for key in pinned} == pytest.approx(pinned, rel=1e-12)


def test_spaces(task):
    assert release_pins.spaces(task) == PINS[task]["spaces"]


def test_costs_under_fixed_gains(task):
    for name, costs in release_pins.fixed_costs(task).items():
        assert costs == pytest.approx(PINS[task]["costs"][name], rel=rounding(task)), name


def test_episodes_under_fixed_actions(task):
    for seed, pinned in zip(release_pins.SEEDS, PINS[task]["stepped"], strict=False):
        episode = release_pins.stepped(task, seed)
        assert episode["end"] == pinned["end"]
        assert episode["return"] == pytest.approx(pinned["return"], rel=rounding(task))
        np.testing.assert_allclose(episode["observations"], pinned["observations"], atol=1e-3)


def test_the_defaults_keep_their_released_names_and_values(task):
    released = (1200, 1_500_000, ("adaptive",), 1)
    if task.startswith("fixed-wing"):
        released = (600, 1_500_000, ("tecs_*.lambda3", "sigma", "yaw.v"), 2)
    if task.startswith("arduplane"):
        # Twice the release's trials, since each now flies half as many episodes.
        released = (800, 1_000_000, ("pid", "tecs_*.lambda3", "sigma"), 1)
    it = load_task(task)
    assert (it.trials, it.agent_steps, it.agent_parameters, it.agent_slowness) == released


def test_a_task_shows_a_trace_under_its_released_names(task):
    it, trace = load_task(task), gaingym.simulate(task, duration=2).trace
    assert len(it.errors(trace)) == len(it.loops)
    assert len(it.commands(trace)) == len(it.actuators)
    assert all(signal.values.shape == trace["t"].shape for signal in it.tracking(trace))
    np.testing.assert_array_equal(it.drawing(trace).trail, it.view.drawing(trace).trail)
    assert it.words.keys() == it.parameters.keys()
    assert ("elbow.Lambda" in it.families.get("Lambda", ())) == ("elbow.Lambda" in it.parameters)


@pytest.mark.parametrize("controller", ["boundary-layer", "aismc", "pid"])
def test_a_task_is_stepped_by_hand_as_it_was_released(task, controller):
    it = load_task(task)
    rows = np.array([it.start(seed=3)] * 2)
    it.set_gains(rows, load_gains(it, controller=controller))
    episodes = it.records(rows)
    it.advance_traced(episodes[:1], 10)
    it.advance(episodes, 10**9)
    flown = gaingym.evaluate(it, controller=controller, seeds=[3], workers=1)
    assert episodes["score"]["cost"] == pytest.approx([*flown, *flown], rel=1e-9)
    it.set_gains(rows[:1], load_gains(it, controller="aismc" if controller == "pid" else "pid"))
    with pytest.raises(gaingym.GaingymError, match="one built-in controller"):
        it.advance(episodes, 1)
