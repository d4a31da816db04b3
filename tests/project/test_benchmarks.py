import importlib
import sys
from pathlib import Path

import pytest
from support import ROOT, copy_of_the_source, importing_from, run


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


def test_every_page_shows_what_is_stored(tables):
    texts = {page: page.read_text() for page in tables.PAGES}
    stale = [name for name, text in texts.items() if tables.filled(text) != text]
    assert not stale, "run `make tables`"


def test_a_stored_table_replaces_the_old_one_and_nothing_else(tables, monkeypatch):
    monkeypatch.setattr("stored.FOLDER", Path())
    tables.stored.store_table("speed", ["task", "ratio"], [["rover", 51]], "make bench")
    page = tables.filled("before\n<!-- measured speed -->\n| rover | 49 |\n<!-- end -->\nafter")
    assert page.startswith("before\n<!-- measured speed -->\n\n| task | ratio |\n|---|---|\n")
    assert "| rover | 51 |\n\n<sub>From `make bench`" in page
    assert "49" not in page
    assert page.endswith("<!-- end -->\nafter")
