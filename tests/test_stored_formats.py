"""What users stored in format 1 must open in every later release. Never regenerate these files."""

import json
import shutil
from pathlib import Path

import pytest
from support import DATA, SMALL

import gaingym
from gaingym.sim.scenario import seeds_for_test


@pytest.mark.parametrize(("folder", "key"), [("search", "tuned"), ("training", "policy")])
def test_a_stored_run_flies_to_its_stored_cost(folder, key):
    run = DATA / "format-1" / folder
    stored = json.loads((run / "result.json").read_text())["test"][key]["cost"]
    assert gaingym.evaluate(run, run, seeds_for_test(4)).mean() == pytest.approx(stored, rel=1e-3)


def test_a_stored_study_resumes():
    shutil.copytree(DATA / "format-1/search", "run")
    before = Path("run/study.log").read_bytes()
    assert len(gaingym.tune("rover", 20, out="run", **SMALL).trials) == 20
    assert Path("run/study.log").read_bytes().startswith(before)
