import html
import json
import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import optuna
import pytest
from support import SMALL, SMALL_FLAGS, history

import gaingym
from gaingym.controllers.parameters import Parameter
from gaingym.errors import FINITE
from gaingym.sim.scenario import seeds_for_test, seeds_for_training, seeds_for_validation
from gaingym.tuning.search.samplers import SAMPLERS, make_sampler
from gaingym.tuning.search.samplers.base import BATCH
from gaingym.tuning.search.scoring import Scores, Trial
from gaingym.tuning.search.trials import samples_in

SOFT = {"Lambda": 14, "lambda1": 2, "lambda2": 6}


@pytest.mark.draws
def test_the_main_job(cli):
    counts = ("--scenarios", 4, "--validation-scenarios", 8, "--test-scenarios", 16)
    summary = cli.json("tune", "fixed-wing", "--trials", 200, *counts, "--out", "run")
    assert summary["trials"] == 200
    assert summary["test"]["tuned"]["ratio"] < 0.97 < 1.5 < summary["test"]["paper"]["ratio"]
    assert summary["test"]["tuned"]["failures"] == 0
    assert max(summary["importance"], key=summary["importance"].get).startswith(("tecs_", "yaw"))
    assert (
        gaingym.evaluate("fixed-wing", "run/gains.toml", seeds_for_test(16)).mean()
        == summary["test"]["tuned"]["cost"]
    )
    assert (
        cli.json("compare", "fixed-wing", "run", "--test-scenarios", 16)["test"]["run"]
        == summary["test"]["tuned"]
    )
    assert tomllib.loads(Path("run/gains.toml").read_text())["format"] == 1
    assert {"versions", "identity", "scenario_seeds"} <= json.loads(
        Path("run/run.json").read_text()
    ).keys()


@pytest.mark.parametrize("airframe", ["aerosonde", "x8"])
def test_tuning_improves_other_airframes(airframe):
    result = gaingym.tune(
        "fixed-wing",
        86,
        "pid",
        airframe=airframe,
        delay_margin=0.03,
        test_scenarios=4,
        validation_scenarios=4,
    )
    assert result.test.row("tuned")["ratio"] < 0.95


def test_the_default_sampler_finds_the_bottom_of_a_bowl():
    parameters = [
        Parameter(f"{loop}.{name}", "", FINITE, 0.1, 0, 1, log=False, group="pid", loop=loop)
        for loop in "ab"
        for name in "xyz"
    ]

    def trial(point):
        cost = 1 + sum((value - 0.7) ** 2 for value in point.values())
        return Trial(point, Scores(cost, cost, 0, 0, [cost]))

    trials = [trial({parameter.name: 0.1 for parameter in parameters})]
    sampler = make_sampler("default", parameters, trials[0], 0, False)
    for batch in range(1, 60):
        trials += map(trial, sampler.propose(batch).points)
        sampler.learn(trials[-BATCH:])
    assert min(found.scores.cost for found in trials) < 1.001


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_resumed_search_repeats_no_point_and_loses_none(sampler, no_tune_report):
    whole = gaingym.tune("rover", 45, "pid", sampler=sampler, **SMALL)
    for total in (1, 12, 25, 45):
        resumed = gaingym.tune("rover", total, "pid", sampler=sampler, out="run", **SMALL)
    assert len(resumed.trials) == len(resumed.study.trials) == 45
    samples = samples_in(resumed.trials)
    assert len({tuple(trial.point.values()) for trial in samples}) == len(samples) == 41
    if sampler != "tpe":  # it sees stored values, which are rounded
        assert samples == samples_in(whole.trials)[:41]
    journal = optuna.storages.JournalStorage(
        optuna.storages.journal.JournalFileBackend("run/study.log")
    )
    assert history(optuna.load_study(study_name=None, storage=journal)) == history(resumed.study)


def test_a_search_does_not_depend_on_workers():
    one, three = (gaingym.tune("rover", 30, workers=workers, **SMALL) for workers in (1, 3))
    assert history(one.study) == history(three.study)


@pytest.mark.parametrize(
    ("params", "names"),
    [
        ("sigma", ["sigma"]),
        ("lambda?, v", ["lambda1", "lambda2", "lambda3", "v"]),
        ("pid", ["Lambda", "lambda1", "lambda2"]),
    ],
)
def test_params_picks_what_is_searched(params, names):
    result = gaingym.tune("rover", 41, params, **SMALL)
    assert list(result.study.best_params) == names
    assert result.gains.controller == ("pid" if params == "pid" else "boundary-layer")


def test_the_start_is_returned_when_nothing_beats_it(caplog):
    result = gaingym.tune("rover", 9, "gamma", gains={"lambda3": 0, "mu": 1e300}, **SMALL)
    assert not result.improved
    assert result.gains == result.search.start
    assert "No trial beat the starting gains" in caplog.text


def test_risk():
    costs = np.sort(gaingym.evaluate("rover", SOFT, seeds_for_validation(8)))
    for risk, expected in {
        "mean": costs.mean(),
        "cvar": costs[-2:].mean(),
        "worst": costs[-1],
    }.items():
        assert gaingym.tune(
            "rover", 1, risk=risk, gains=SOFT, **SMALL | {"validation_scenarios": 8}
        ).study.best_value == pytest.approx(expected)


@pytest.mark.draws
def test_a_pareto_front_and_picking_from_it(cli):
    flags = ("--pareto", "--params", "pid", "--trials", 130, "--out", "run", *SMALL_FLAGS)
    front = cli.json("tune", "rover", *flags)["front"]
    assert len(front) >= 4
    assert (np.diff([point["tracking"] for point in front]) > 0).all()
    assert (np.diff([point["movement"] for point in front]) < 0).all()
    assert "Pareto front" in Path("run/report.html").read_text()
    cli("pick", "run", len(front) - 1, "--to", "calm.toml")
    calm, pid = (
        sum(gaingym.simulate("rover", gains).activity.values())
        for gains in ("calm.toml", "default")
    )
    assert calm < 0.7 * pid
    assert "point must be" in cli.error("pick", "run", len(front), "--to", "other.toml")


def test_the_objective_works_with_a_pruner():
    study = optuna.create_study(
        sampler=optuna.samplers.RandomSampler(0),
        pruner=optuna.pruners.MedianPruner(n_startup_trials=2),
    )
    study.optimize(gaingym.objective("rover", scenarios=6), n_trials=20)
    assert any(trial.state == optuna.trial.TrialState.PRUNED for trial in study.trials)
    assert study.best_trial.distributions == gaingym.search_space("rover")
    assert study.best_value == pytest.approx(
        gaingym.evaluate("rover", study.best_params, seeds_for_training(0, 6)).mean()
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("--set", "noise=2"), "task.scenario.noise was 1.0 and is now 2.0"),
        (("--params", "sigma"), "search space.gamma was .* and is now absent"),
        (("--risk", "worst"), "risk was mean and is now worst"),
        (("--seed", "1"), "seed was 0 and is now 1"),
    ],
)
def test_a_changed_run_is_refused(cli, change, message, no_tune_report):
    command = ("tune", "rover", "--trials", 2, "--out", "run", *SMALL_FLAGS)
    cli(*command)
    before = Path("run/study.log").read_bytes()
    assert re.search(message, cli.error(*command, *change))
    assert Path("run/study.log").read_bytes() == before


@pytest.mark.parametrize(
    "make",
    [
        lambda low: optuna.samplers.GridSampler({"Lambda": list(np.linspace(low, low + 3, 12))}),
        lambda seed: optuna.samplers.TPESampler(seed=seed),
        lambda seed: optuna.samplers.PartialFixedSampler({}, optuna.samplers.RandomSampler(seed)),
    ],
)
@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_another_sampler_is_another_study(make, no_tune_report):
    first = make(10)
    for total, sampler in ((3, first), (5, first), (7, make(10))):
        assert len(gaingym.tune("rover", total, "Lambda", sampler, "run", **SMALL).trials) == total
    with pytest.raises(gaingym.GaingymError, match="seed and other arguments was"):
        gaingym.tune("rover", 9, "Lambda", make(20), "run", **SMALL)


def test_the_released_name_of_the_default_sampler_is_accepted():
    named, usual = (gaingym.tune("rover", 5, sampler=s, **SMALL) for s in ("loopwise", "default"))
    assert named.trials == usual.trials


def test_a_gain_on_its_bound_is_named_with_the_result(cli):
    Path("soft.toml").write_text("Lambda = 9\nlambda1 = 2\nlambda2 = 6\n")
    flags = ("--gains", "soft.toml", "--params", "Lambda", "--bounds", "Lambda=[8,11]")
    said = cli("tune", "rover", *flags, "--trials", 100, *SMALL_FLAGS).out
    assert "On a search bound: Lambda (upper)" in said
    assert "Kd 11\nThe paper's form: Lambda 11" in said


def test_a_folder_of_other_things_is_not_overwritten(cli):
    Path("gains.toml").write_text("mine")
    assert "not this run" in cli.error("tune", "rover", "--out", ".")
    assert Path("gains.toml").read_text() == "mine"


def test_the_reports_command_repeats_the_run(cli):
    Path("mine.toml").write_text("sigma = 0.5\n")
    flags = ("--gains", "mine.toml", "--set", "payload=[1, 2]", "--params", "sigma,v")
    first = cli.json("tune", "rover", "--trials", 17, *flags, "--out", "a", *SMALL_FLAGS)
    command = html.unescape(
        Path("a/report.html").read_text().partition("<pre>")[2].partition("</pre>")[0]
    )
    again = cli.json(*shlex.split(command)[1:])
    assert (again["test"], again["gains"]) == (first["test"], first["gains"])
    assert again["out"] != first["out"]


def test_an_add_on_is_steered_beyond_a_margin_only_if_its_start_takes_that():
    reached = gaingym.margins("rover-v1", scenarios=24)
    asked = {"delay_margin": reached.delay / 2, "gain_margin": 2 * reached.gain}
    result = gaingym.tune("rover-v1", trials=14, test_scenarios=1, **asked)
    assert result.trials[1].scores.stress == {"delay_margin": 1.15}


def test_finalists_keep_their_margins_where_scenarios_draw_delay_and_actuator_gain():
    """Steered by one drawn scenario a batch, every finalist of this search lacked gain margin."""
    soft = {"Lambda": 6, "lambda1": 3, "lambda2": 10}
    result = gaingym.tune("rover-v1", 600, "pid", gains=soft, controller="pid", test_scenarios=20)
    assert result.improved
    assert result.test.is_sound("tuned")
