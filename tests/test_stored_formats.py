"""What users stored in format 1 must open in every later release. Never regenerate these files."""

import json
import shutil
from pathlib import Path

import pytest
from support import DATA, SMALL

import gaingym
from gaingym.sim.scenario import seeds_for_test

STORED = DATA / "format-1"
COMMANDS = {
    line.split()[-1]: line.split() for line in (STORED / "commands.txt").read_text().splitlines()
}
RESUMED = json.loads((STORED / "at-41-trials.json").read_text())


@pytest.fixture(autouse=True)
def _among_the_stored_runs(_in_a_scratch_folder, monkeypatch):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    monkeypatch.syspath_prepend(".")


def with_total(folder, flag, total):
    words = list(COMMANDS[folder])
    words[words.index(flag) + 1] = total
    return words


@pytest.mark.parametrize("folder", ["search", "training", *COMMANDS])
def test_a_stored_run_flies_to_its_stored_cost(folder, cli):
    test = json.loads(Path(folder, "result.json").read_text())["test"]
    task = "slider:slider" if folder == "own-plant" else folder
    cost = gaingym.evaluate(task, folder, seeds_for_test(4)).mean()
    assert cost == pytest.approx(test.get("policy", test.get("tuned"))["cost"], rel=1e-3)
    assert cli.json("fly", task, "--gains", folder)["outcome"] in ("completed", "landed")


@pytest.mark.parametrize("folder", RESUMED)
def test_a_stored_search_exports(folder, cli):
    cli("export", folder, "--to", "gains.json")
    exported = json.loads(Path("gains.json").read_text())["gains"]
    flat = {
        f"{name}.{symbol}".rstrip("."): value
        for name, entry in exported.items()
        for symbol, value in (entry if isinstance(entry, dict) else {"": entry}).items()
    }
    assert flat == json.loads(Path(folder, "result.json").read_text())["gains"]


def test_a_stored_front_gives_its_points(cli):
    point = json.loads(Path("front/result.json").read_text())["front"][0]
    cli("pick", "front", 0, "--to", "picked.toml")
    costs = gaingym.evaluate("front", ["picked.toml", point["gains"]], range(2))
    assert (costs[0] == costs[1]).all()


@pytest.mark.parametrize("folder", RESUMED)
def test_a_stored_search_resumes_as_the_release_would_have(folder, cli):
    result = cli.json(*with_total(folder, "--trials", 41))
    assert result["trials"] == 41
    assert result["gains"] == pytest.approx(RESUMED[folder]["gains"], rel=1e-3)
    assert result["test"]["tuned"]["cost"] == pytest.approx(RESUMED[folder]["cost"], rel=2e-3)


def test_a_stored_study_is_only_added_to():
    before = Path("search/study.log").read_bytes()
    assert len(gaingym.tune("rover", 20, out="search", **SMALL).trials) == 20
    assert Path("search/study.log").read_bytes().startswith(before)


def test_a_stored_training_resumes(cli):
    before = json.loads(Path("checkpointed/result.json").read_text())["curve"]
    curve = cli.json(*with_total("checkpointed", "--steps", 8192))["curve"]
    assert [point["steps"] for point in curve] == [0, 4096, 8192]
    assert [point["validation_cost"] for point in curve[:2]] == [
        point["validation_cost"] for point in before
    ]
