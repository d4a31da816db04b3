"""Checks, the verdict, and margins as a requirement of a search."""

import html
import json
import shutil
from pathlib import Path

import numpy as np
import optuna
import pytest
from support import DATA, SMALL, SMALL_FLAGS, history

import gaingym
from gaingym.analysis.checks import check_episodes
from gaingym.analysis.safety import Inspection, Standard
from gaingym.analysis.stress import Margins
from gaingym.formats.gains import load_gains
from gaingym.formats.tasks import load_task
from gaingym.sim.batch import on_threads, run_batch
from gaingym.sim.scenario import seeds_for_test, seeds_for_training, seeds_for_validation
from gaingym.tuning.search.penalty import Penalty
from gaingym.tuning.stored.folder import default_folder

UNSAFE = DATA / "unsafe"
OFF = {"delay_margin": 0, "gain_margin": 1}

pytestmark = pytest.mark.usefixtures("own_tasks")


def failed(checks):
    return {check.name: check.finding for check in checks if not check.passed}


def test_gains_that_spent_their_delay_margin_are_found_out():
    task = load_task("fixed-wing", airframe="x8")
    start, spent = (gaingym.margins(task, g, scenarios=5) for g in ("default", UNSAFE / "x8.toml"))
    assert spent.delay < 0.06 < 0.12 < start.delay
    late = gaingym.compare(task, {"spent": UNSAFE / "x8.toml"}, scenarios=12, delay=0.12)
    assert late.row("pid")["failures"] == 0
    assert late.verdict("spent").startswith("Not under control: it crashes")
    standard = Standard(
        task, task.base_pid, Margins(0.12, 2), seeds_for_validation(5), on_threads(1)
    )
    gains = load_gains(task, UNSAFE / "x8.toml")
    flown = run_batch(task, [gains], standard.seeds).of(0)
    assert flown.cost.mean() < 0.8 * standard.flown.cost.mean()
    assert standard.objection(gains, flown) == "is shaken by 120 ms of delay"


def cart_pole(q, qd, u):
    """Only the cart has a motor. The pole's angle is from upright."""
    sin, cos = np.sin(q[1]), np.cos(q[1])
    cart = (u[0] + 0.1 * sin * (0.5 * qd[1] ** 2 - 9.81 * cos)) / (1.0 + 0.1 * sin**2)
    return np.array([cart, (9.81 * sin - cart * cos) / 0.5])


HOPELESS = {
    "a motor too weak for its pendulum": {
        "M": lambda q: np.array([[0.25]]),
        "G": lambda q: 4.9 * np.sin(q),
        "F": lambda qd: 0.1 * qd,
        "reference": lambda t: np.array([1.2 + 0.3 * np.sin(t)]),
        "limits": 2.0,
    },
    "a cart whose pole falls": {
        "acceleration": cart_pole,
        "reference": lambda t: np.array([np.sin(t), 0.0]),
        "limits": 20.0,
        "pid": {"Lambda": 5, "lambda1": 3, "lambda2": 1},
    },
}


@pytest.mark.filterwarnings("ignore::gaingym.GaingymWarning")
@pytest.mark.draws
@pytest.mark.parametrize("plant", HOPELESS)
def test_a_plant_out_of_control_is_never_called_better(plant, cli):
    gaingym.register_task("hopeless", **HOPELESS[plant], duration=4.0)
    result = gaingym.tune("hopeless", 25, "all", out="run", **SMALL)
    verdict = result.summary()["verdict"]
    assert verdict.startswith("Not under control: it does not track")
    assert "Better" not in verdict
    assert not result.summary()["sound"]
    assert ("sits on its limits" in verdict) or "cart" in plant
    assert ("textbook guess" in verdict) == ("pid" not in HOPELESS[plant])
    assert verdict in cli("export", "run", "--to", "gains.h").out
    assert html.escape(verdict) in Path("run/report.html").read_text()
    assert "With PID, it does not track" in str(gaingym.compare("hopeless", scenarios=2))


def test_a_swinging_throttle_and_a_growing_theta_are_found_out():
    task, seeds = load_task("fixed-wing"), seeds_for_test(6)
    found = {}
    for label, gains in (
        ("pid", task.base_pid),
        ("old", load_gains(task, UNSAFE / "fixed-wing.toml")),
    ):
        own, flown = Inspection(task, gains, seeds, on_threads(1)), run_batch(task, [gains], seeds)
        found[label] = failed([*own.check_episodes(flown.of(0)), own.check_drift()])
    assert found["pid"] == {}
    assert "throttle swinging" in found["old"]["oscillation"]
    assert "rudder movement" in found["old"]["drift"]
    trace = gaingym.simulate(task, UNSAFE / "fixed-wing.toml", seed=seeds[0], mass_after=1).trace
    assert np.ptp(trace["throttle"][(trace["item"] == 7) & (trace["scored"] == 1)]) > 0.7


def test_a_bad_landing_is_called_one(cli):
    task = load_task("fixed-wing")
    flown = run_batch(task, [task.base_pid], range(3)).of(0)
    assert "landing" not in failed(check_episodes(task, [flown]))
    for touchdown, words in (((279, 1, 0), "279 m from the"), ((20, 1, 15), "15 deg of bank")):
        badly = flown._replace(touchdown=np.array([touchdown, *flown.touchdown[1:]]))
        assert words in failed(check_episodes(task, [badly]))["landing"]
    tailwind = ("--set", "mass_after=1", "--set", "wind_speed=9", "--set", "wind_from=180")
    said = cli("fly", "fixed-wing", "--controller", "pid", *tailwind).out
    assert "landed" in said
    assert "Failed check: it lands badly" in said


def test_the_penalty_spares_the_start_and_grows_as_the_margin_shrinks():
    task = load_task("fixed-wing", airframe="x8")
    start, spent = task.base_pid, load_gains(task, UNSAFE / "x8.toml")
    penalty = Penalty(task, start, Margins(0.12, 2), (), seeds_for_training(0, 3), on_threads(1))
    nearer = start | {name: (start[name] + spent[name]) / 2 for name in start}
    assert penalty(start) == (0, False)
    assert 0 < penalty(nearer).penalty <= penalty(spent).penalty


def test_a_search_keeps_the_margins_that_it_would_otherwise_spend():
    options = {"gains": {"Lambda": 14, "lambda1": 2, "lambda2": 6}, "controller": "pid"}
    options |= {"scenarios": 4, "validation_scenarios": 10, "test_scenarios": 10}
    kept = gaingym.tune("rover", 129, delay_margin=0.015, gain_margin=1.5, **options)
    spent = gaingym.tune("rover", 129, **OFF, **options)
    margins = [each.summary()["margins"]["tuned"] for each in (kept, spent)]
    assert margins[1]["delay"] < 0.015 <= margins[0]["delay"]
    assert margins[0]["gain"] >= 1.5
    assert kept.test.row("tuned", "start")["ratio"] < 0.9
    assert any(trial.marks.violates for trial in kept.trials)  # the sampler saw them
    assert not any(trial.marks.penalty for trial in spent.trials)
    assert gaingym.margins("rover", kept.gains, scenarios=10)._asdict() == margins[0]


def test_the_starts_own_margins_hold_where_they_are_smaller(caplog):
    result = gaingym.tune("rover", 9, delay_margin=1.0, gain_margin=1.1, **SMALL)
    assert "so theirs hold" in caplog.text
    assert "falls short of the 1 s of delay asked." in result.test.verdict("tuned")
    assert result.test.required.delay == pytest.approx(
        0.9 * result.test.safety["pid"].margins.delay, rel=0.01
    )


def test_the_objective_offers_margins():
    params = {"Lambda": 3 * load_task("rover").base_pid["Lambda"]}
    values = []
    for asked in ({}, {"gain_margin": 1.5}):
        study = optuna.create_study()
        study.enqueue_trial(params)
        study.optimize(gaingym.objective("rover", "Lambda", scenarios=2, **asked), n_trials=1)
        values.append(study.trials[0].value)
    assert values[1] - values[0] == pytest.approx(study.trials[0].constraints["margins"])
    assert values[1] > values[0]


def test_margins_are_part_of_a_studys_identity(cli):
    command = ("tune", "rover", "--trials", 2, "--out", "run", *SMALL_FLAGS)
    assert "delay margin" in cli(*command).out
    assert "margins.gain was 2.0 and is now 1.2" in cli.error(*command, "--gain-margin", 1.2)
    assert "gain_margin must be" in cli.error(*command, "--gain-margin", 0.5)


def test_a_run_of_the_first_release_resumes_without_margins(cli, caplog):
    """Also from the folder that its command would choose, and from a SQL store alone."""
    stored = DATA / "format-1"
    identity = json.loads((stored / "search/run.json").read_text())["identity"]
    folder = default_folder("rover", identity)
    shutil.copytree(stored / "search", folder)
    assert cli.json("tune", "rover", "--trials", 17, *SMALL_FLAGS)["out"] == str(folder)
    assert "made without margins" in caplog.text
    assert "margins was absent" in cli.error(
        "tune", "rover", "--out", folder, "--gain-margin", 2, *SMALL_FLAGS
    )
    shutil.copy(stored / "sql.db", "sql.db")
    optuna.copy_study(
        from_study_name="sql",
        from_storage="sqlite:///sql.db",
        to_storage="sqlite:///alone.db",
        to_study_name="rover",
    )
    options = {"sampler": "tpe", "controller": "aismc", "storage": "sqlite:///alone.db"}
    assert gaingym.tune("rover", 13, **options, **SMALL).search.margins is None


def test_racing_prunes_trials_and_changes_none_that_it_finishes():
    counts = {"scenarios": 12, "validation_scenarios": 4, "test_scenarios": 4}
    raced, whole = (
        gaingym.tune("rover", 41, "all", "random", racing=racing, **OFF, **counts)
        for racing in (True, False)
    )
    states = [trial.state.name for trial in raced.study.trials]
    assert states.count("PRUNED") > 20
    assert {trial.state.name for trial in whole.study.trials} == {"COMPLETE"}
    for state, *both in zip(states, history(raced.study), history(whole.study), strict=True):
        assert state == "PRUNED" or both[0] == both[1]
    assert raced.study.best_value == whole.study.best_value
