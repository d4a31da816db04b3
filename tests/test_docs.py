"""Runs the README, the docs and the notebooks, outside the checkout.

A block whose first line is `# name.ending` is also saved under that name. `python` blocks run in
order, in one process for each page, and so do the gaingym commands in `sh` blocks.
"""

import os
import re
import shlex
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT, run_script

from gaingym.controllers.laws.boundary_layer import HYPERPARAMETERS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PRELUDE = f"import sys; sys.path.append({str(ROOT / 'tests')!r}); import small_budgets\n"
COMMAND = """
import gaingym.cli.main
try:
    gaingym.cli.main.main({})
except SystemExit as stop:
    assert not stop.code
"""


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def code_of(page):
    code = ""
    for language, body in blocks(page):
        if language == "sh":
            commands = (shlex.split(line, comments=True) for line in body.splitlines())
            code += "".join(
                COMMAND.format(words[1:]) for words in commands if words[:1] == ["gaingym"]
            )
        elif language == "python" and not body.startswith("# pendulum.py"):
            code += "small_budgets.shorten_sb3()\n" * ("PPO" in body) + body
    return code


@pytest.mark.parametrize(
    "page", [page for page in PAGES if code_of(page)], ids=lambda page: page.name
)
def test_the_code_on_a_page_runs(page):
    for _, body in blocks(page):
        if named := re.match(r"# ([\w-]+\.\w+)\n", body):
            Path(named[1]).write_text(body)
    assert run_script(f"{PRELUDE}{code_of(page)}\nprint('done')").stdout.endswith("done\n")


def test_the_example_plant_is_short_and_tunes():
    source = blocks(ROOT / "docs/your-plant.md")[0][1]
    assert len(source.splitlines()) < 30
    assert "Better than PID" in run_script(source, "pendulum.py").stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_table_of_hyperparameters_is_the_declared_one():
    page = (ROOT / "docs/gains.md").read_text()
    for p in HYPERPARAMETERS:
        searched = f"{p.low:g} to {p.high:g}{', log' * p.log}"
        assert f"| `{p.name}` | {p.meaning} | {p.valid} | {p.default:g} | {searched} |" in page


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_has_its_outputs_and_runs(path, monkeypatch):
    def pictures(notebook):
        return sum(
            "image/png" in output.get("data", ())
            for cell in notebook.cells
            for output in cell.get("outputs", ())
        )

    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(path, 4)
    stored = pictures(notebook)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(PRELUDE))
    assert pictures(NotebookClient(notebook, timeout=300).execute()) == stored > 0
