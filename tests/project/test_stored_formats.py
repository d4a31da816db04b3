"""What users stored in format 1 must open in every later release. Never regenerate these files."""

import json
import shutil
from pathlib import Path

import numpy as np
import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage
from support import DATA, SMALL, history, run

import gaingym
from gaingym.formats.tasks import load_task
from gaingym.sim.scenario import seeds_for_test
from gaingym.tuning.stored.folder import default_folder

STORED = DATA / "format-1"
RELEASES = (STORED, DATA / "format-1-aafe8d1")
COMMANDS = {
    line.split()[-1]: line.split()
    for release in RELEASES
    for line in (release / "commands.txt").read_text().splitlines()
}
SEARCHES = [folder for folder, words in COMMANDS.items() if words[0] == "tune"]
TRAININGS = [folder for folder, words in COMMANDS.items() if words[0] == "train"]
# A run folder never imports the user's code, so these are named again.
OWN_TASKS = {
    "own-plant": "slider:slider",
    "saturating": "winch:winch",
    "plant-policy": "winch:winch",
}
OWN_MODULES = {"own-law": "leaky"}


@pytest.fixture(autouse=True)
def _among_the_stored_runs(_in_a_scratch_folder, monkeypatch):
    for release in RELEASES:
        shutil.copytree(release, ".", dirs_exist_ok=True)
    monkeypatch.syspath_prepend(".")


def with_total(folder, flag, total):
    words = list(COMMANDS[folder])
    words[words.index(flag) + 1] = total
    return words


def result_of(folder):
    return json.loads(Path(folder, "result.json").read_text())


def journal_of(folder):
    return JournalStorage(JournalFileBackend(f"{folder}/study.log"))


def trials_in(folder):
    return history(optuna.load_study(study_name=None, storage=journal_of(folder)))


def importing(folder):
    return ["--import", OWN_MODULES[folder]] if folder in OWN_MODULES else []


@pytest.mark.parametrize("folder", ["search", "training", *COMMANDS])
def test_a_stored_run_flies_to_its_stored_cost(folder, cli):
    test = result_of(folder)["test"]
    stored = test.get("policy", test.get("tuned"))
    task = OWN_TASKS.get(folder, folder)
    flown = cli.json(*importing(folder), "fly", task, "--gains", folder)
    is_cut_short = "duration=40" in COMMANDS.get(folder, ())
    assert flown["outcome"] in (("timeout",) if is_cut_short else ("completed", "landed"))
    costs = gaingym.evaluate(task, folder, seeds_for_test(4))
    assert costs.mean() == pytest.approx(stored["cost"], rel=1e-3)
    assert costs.max() == pytest.approx(stored["worst"], rel=1e-3)


def test_a_stored_verification_is_predicted_again():
    stored = json.loads(Path("verified/verify.json").read_text())
    for label, file in (("start", "verified/start.toml"), ("tuned", "verified/gains.toml")):
        costs = gaingym.evaluate("verified", file, stored["seeds"])
        assert costs == pytest.approx(stored[label]["predicted"]["costs"], rel=1e-3)


@pytest.mark.parametrize("folder", SEARCHES)
def test_a_stored_search_exports(folder, cli):
    cli(*importing(folder), "export", folder, "--to", "gains.json")
    exported = json.loads(Path("gains.json").read_text())["gains"]
    flat = {
        f"{name}.{symbol}".rstrip("."): value
        for name, entry in exported.items()
        for symbol, value in (entry if isinstance(entry, dict) else {"": entry}).items()
    }
    if folder == "verified":  # the release exports no yaw damper for this task
        flat = {"yaw.damp": 0, "yaw.int": 0, "yaw.slip": 0} | flat
    assert flat == result_of(folder)["gains"]


def test_a_stored_arduplane_search_exports_its_parameters(cli):
    cli("export", "verified", "--to", "tuned.param")
    lines = Path("tuned.param").read_text().splitlines()
    exported = dict(line.split(",") for line in lines if not line.startswith("#"))
    assert float(exported["RLL_RATE_P"]) == pytest.approx(result_of("verified")["gains"]["roll.p"])


@pytest.mark.parametrize("folder", [*TRAININGS, "robot", "saturating"])
def test_a_stored_run_exports_as_c(folder, cli):
    cli("export", folder, "--task", OWN_TASKS.get(folder, folder), "--to", "law.c")
    run("cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", "law.c")
    assert ("law_policy(" in Path("law.h").read_text()) == (folder in TRAININGS)


def test_a_program_around_an_exported_law_prints_what_it_did(cli):
    cli("export", "plant-policy", "--task", "winch:winch", "--to", "law.c")
    run("cc", "-std=c99", "firmware.c", "law.c", "-lm", "-o", "firmware")
    printed = run("./firmware").stdout.splitlines()
    np.testing.assert_allclose(np.loadtxt(printed), np.loadtxt("firmware.txt"), atol=1e-4)


def test_a_stored_front_gives_its_points(cli):
    point = json.loads(Path("front/result.json").read_text())["front"][0]
    cli("pick", "front", 0, "--to", "picked.toml")
    costs = gaingym.evaluate("front", ["picked.toml", point["gains"]], range(2))
    assert (costs[0] == costs[1]).all()


@pytest.mark.parametrize("folder", [name for name in SEARCHES if name != "sql"])
def test_a_stored_search_keeps_its_trials_and_reaches_a_larger_total(folder, cli):
    log = Path(folder, "study.log").read_bytes()
    before = trials_in(folder)
    assert len(before) == result_of(folder)["trials"]
    total = len(before) + 8
    assert cli.json(*with_total(folder, "--trials", total))["trials"] == total
    assert trials_in(folder)[: len(before)] == before
    assert Path(folder, "study.log").read_bytes().startswith(log)


def test_a_search_in_its_default_folder_goes_on_from_its_best_trial(caplog):
    """As release 0.2.0 would have stored `tune rover`, with its 12 scenarios and its 60 ms."""
    manifest = json.loads(Path("search/run.json").read_text())
    older = manifest["identity"]
    newer = older | {"scenarios": 12, "racing": True, "margins": {"delay": 0.06, "gain": 2.0}}
    folder = default_folder("rover", newer)
    shutil.copytree("search", folder)
    (folder / "run.json").write_text(json.dumps(manifest | {"identity": newer}))
    study = optuna.load_study(study_name=None, storage=journal_of(folder))
    study.set_user_attr("gaingym", study.user_attrs["gaingym"] | {"identity": newer})
    best, stored = study.best_params, len(study.trials)
    result = gaingym.tune("rover", stored + 2, out=True, validation_scenarios=4, test_scenarios=4)
    assert result.folder == folder
    assert "the method has changed" in caplog.text
    assert result.trials[stored].point == best


def test_a_stored_study_is_only_added_to():
    before = Path("search/study.log").read_bytes()
    assert len(gaingym.tune("rover", 20, out="search", **SMALL).trials) == 20
    assert Path("search/study.log").read_bytes().startswith(before)


@pytest.mark.parametrize("folder", TRAININGS)
def test_a_stored_training_resumes(folder, cli):
    before = result_of(folder)["curve"]
    total = before[-1]["steps"] + 4096
    curve = cli.json(*with_total(folder, "--steps", total))["curve"]
    assert [point["steps"] for point in curve] == [*(point["steps"] for point in before), total]
    assert [point["validation_cost"] for point in curve[:-1]] == [
        point["validation_cost"] for point in before
    ]


def test_a_stored_search_on_a_users_plant_is_found_in_its_usual_folder(cli):
    identity = json.loads(Path("saturating/run.json").read_text())["identity"]
    usual = default_folder("winch", identity)
    shutil.copytree("saturating", usual)
    assert cli.json(*COMMANDS["saturating"][:-2])["out"] == str(usual)


def test_a_stored_search_on_a_robot_is_found_in_its_usual_folder(cli):
    identity = json.loads(Path("gripper/run.json").read_text())["identity"]
    usual = default_folder("gripper", identity)
    shutil.copytree("gripper", usual)
    command = COMMANDS["gripper"][:-2]
    assert cli.json(*command)["out"] == str(usual)
    fresh = cli.json(*command, "--seed", 1)["out"]
    assert load_task(usual).summary.endswith("payload on finger")
    assert load_task(fresh).summary.endswith("payload on hand")


def test_a_stored_search_on_a_robot_that_was_edited_is_another_run(cli):
    file = Path("gripper.urdf")
    file.write_text(file.read_text().replace('mass value="0.5"', 'mass value="0.6"'))
    assert "holds a different run" in cli.error(*COMMANDS["gripper"])
