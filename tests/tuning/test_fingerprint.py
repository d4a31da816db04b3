"""A study notices that a user's functions have changed."""

import json
import shutil
from pathlib import Path

import pytest
from python_plant import register
from support import DATA, NO_MARGINS, SMALL

import gaingym

pytestmark = pytest.mark.filterwarnings("ignore:numba cannot compile")


def search(name, **options):
    return gaingym.tune(name, 1, workers=1, **NO_MARGINS, **dict.fromkeys(SMALL, 1) | options)


def test_a_changed_function_is_refused_by_name(monkeypatch):
    monkeypatch.setattr("gaingym.report.runs.write_tune_outputs", lambda *_, **__: None)
    places = ({"out": "run"}, {"storage": "sqlite:///study.db"})
    register("changing")
    for place in places:
        search("changing", **place)
    for named, numbers in {
        "G": {"g": -2.0},
        "F": {"f": -0.1},
        "M": {"m": 1.001},
        "C": {"c": 0.1},
        "the reference": {"late": 0.01},
    }.items():
        register("changing", numbers=numbers)
        for place in places:
            with pytest.raises(
                gaingym.GaingymError, match=rf"different run: {named} has changed\. "
            ):
                search("changing", **place)


def test_rounding_is_no_change_and_a_setting_is_named_as_such(no_tune_report):
    register("rounding")
    folder = search("rounding", out=True).folder
    register("rounding", numbers={"g": 2 + 1e-12, "late": 1e-13})
    assert search("rounding", out=True).folder == folder
    with pytest.raises(gaingym.GaingymError, match=r"duration was 4\.0 and is now 3\.0") as caught:
        search("rounding", out=folder, duration=3)
    assert "has changed" not in str(caught.value)


def test_the_released_study_of_a_users_plant_keeps_its_name(monkeypatch, no_tune_report):
    shutil.copytree(DATA / "format-1", ".", dirs_exist_ok=True)
    monkeypatch.syspath_prepend(".")
    named = shutil.copytree("own-plant", Path("runs/slider-a7d7af"))  # as the release names it
    resumed = gaingym.tune("slider:slider", 1, out=True, **SMALL)
    assert (resumed.folder, len(resumed.trials)) == (named, 12)
    manifest = json.loads(Path("own-plant/run.json").read_text())
    manifest["identity"]["task"]["plant"]["equation and reference"][2] += 1
    Path("own-plant/run.json").write_text(json.dumps(manifest))
    with pytest.raises(gaingym.GaingymError, match="equation or its reference has changed"):
        gaingym.tune("slider:slider", 1, out="own-plant", **SMALL)
