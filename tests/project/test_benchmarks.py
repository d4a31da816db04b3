import importlib
import sys
from pathlib import Path

import pytest
from support import ROOT, copy_of_the_source, importing_from, run

from gaingym.catalogue import TASKS


def test_results_are_measured_anew_once_the_code_has_changed():
    copy_of_the_source("gaingym", "benchmarks")
    paths = importing_from(".", "gaingym/benchmarks")

    def folder():
        source = "from result_tables.searches import FOLDER; print(FOLDER)"
        return run(sys.executable, "-c", source, env=paths).stdout

    folders = [folder(), folder()]
    for name in ("tuning/search/samplers/evolution.py", "sim/data/rover.toml"):
        with (Path("gaingym") / name).open("a") as file:
            file.write("\n")
        folders.append(folder())
    assert folders[0] == folders[1]
    assert len(set(folders)) == 3


@pytest.fixture
def tables(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("tables")


@pytest.fixture
def stored(tables, monkeypatch):
    monkeypatch.setattr("stored.FOLDER", Path())
    return importlib.import_module("stored")


def test_every_page_shows_what_is_stored(tables):
    texts = {page: page.read_text() for page in tables.PAGES}
    stale = [name for name, text in texts.items() if tables.filled(text) != text]
    assert not stale, "run `make tables`"


def test_a_stored_table_replaces_the_old_one_and_nothing_else(tables, stored):
    stored.store_table("speed", ["task", "ratio"], [["rover", 51]], "make bench")
    page = tables.filled("before\n<!-- measured speed -->\n| rover | 49 |\n<!-- end -->\nafter")
    assert page.startswith("before\n<!-- measured speed -->\n\n| task | ratio |\n|---|---|\n")
    assert "| rover | 51 |\n\n<sub>From `make bench`" in page
    assert "49" not in page
    assert page.endswith("<!-- end -->\nafter")


def test_scores_are_means_over_seeds_with_the_least_margins(tables, stored):
    zero = {"task": "rover-v1", "controller": "zero", "cost": 2.0, "failures": 0}
    zero |= {"delay_margin": 0.02, "gain_margin": 3.0, "sound": True, "unmet": []}
    good = zero | {"controller": "stock-ppo", "cost": 1.6, "delay_margin": 0.01}
    bad = good | {"cost": 1.2, "gain_margin": 1.5, "sound": False, "unmet": ["gain_margin"]}
    stored.store("scores", "scores.py", runs=[zero, good, bad])
    row = "| stock PPO | −1.400 | 0.700 (0.600–0.800) | 0 | 10 ms, × 1.50 | 1 of 2; unmet: gain"
    assert row in importlib.import_module("pages.scores").of_task("rover-v1")
    headline = tables.filled("<!-- scores headline -->\n<!-- end -->")
    assert "| `rover-v1` |  |  | 0.70 † |  |  |" in headline


def test_every_task_has_a_page():
    for task in TASKS:
        name = task.removesuffix("-v1")
        assert f"<!-- env {name} -->" in (ROOT / f"docs/envs/{name}.md").read_text()


def test_a_benchmark_stores_all_its_figures_before_it_fails(stored):
    measuring = importlib.import_module("measuring")

    def slow(targets):
        targets.check("slow", 0.81, at_most=0.8)

    def broken(targets):
        raise OSError("no rival")

    def fast(targets):
        targets.check("fast", 1234.5, at_least=50, detail="why")

    with pytest.raises(SystemExit, match="2 missed"):
        measuring.run_benchmarks("trial", slow, broken, fast)
    assert stored.load("trial")["rows"] == [
        ["slow", "0.81", "at most 0.8: **missed**", ""],
        ["broken", "", "**failed to run**", ""],
        ["fast", "1230", "at least 50", "why"],
    ]
