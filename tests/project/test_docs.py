"""Runs the README, the docs and the notebooks, outside the checkout.

- A page's blocks run in order, in one folder: `python` blocks in one process, and each `sh` block
  in a bash of its own, as printed. What a block leaves in the background ends with the page.
- A block whose first line is `# name.ending` is saved under that name. A Python one is not run.
- A block after a line `<!-- needs NAME -->` runs only where that environment variable is set.
- `flight.bin` is a log from `data/logs/`.
- `helpers/docs_path/` goes on PATH and PYTHONPATH. It cuts the budgets, and stands in for `make`
  and `pip`.
"""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import filelock
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from support import DATA, ROOT, run_script, wait_until

import gaingym
from gaingym.controllers.laws.boundary_layer_gains import HYPERPARAMETERS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOK_CHECKS = {"2-tuning-with-optuna": "assert tuned_pid.controller == 'pid'"}
_BLOCK = re.compile(r"^(?:<!-- needs (\w+) -->\n+)?```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_FILE_NAME = re.compile(r"# ([\w-]+\.\w+)\n")


@pytest.fixture
def small_budgets(monkeypatch):
    ours = str(ROOT / "tests/helpers/docs_path")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PATH", ours, prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", ours, prepend=os.pathsep)


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    found = _BLOCK.findall(page.read_text())
    return [(kind, body) for needs, kind, body in found if not needs or os.environ.get(needs)]


def code_of(page):
    code = ""
    for language, body in blocks(page):
        if language == "sh":
            command = ["bash", "-e", "-o", "pipefail", "-c", body]
            code += f"__import__('subprocess').run({command!r}, check=True)\n"
        elif language == "python" and not _FILE_NAME.match(body):
            code += body
    return code


def is_free(port):
    with socket.socket() as probe, contextlib.suppress(OSError):
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind(("127.0.0.1", port))
        return True
    return False


@contextlib.contextmanager
def ports_of(code):
    """The printed ports must reach the page's own servers, and nobody else's."""
    with contextlib.ExitStack() as locks:
        for port in sorted({*map(int, re.findall(r"127\.0\.0\.1:([1-9]\d*)", code))}):
            locks.enter_context(filelock.FileLock(f"{tempfile.gettempdir()}/gaingym-{port}.lock"))
            wait_until(lambda port=port: is_free(port), 20)
        yield


def run_page(page):
    shutil.copy(DATA / "logs/auto.bin.gz", "flight.bin")
    for _, body in blocks(page):
        if named := _FILE_NAME.match(body):
            Path(named[1]).write_text(body)
    Path("script.py").write_text(code := f"{code_of(page)}\nopen('done', 'w').close()")
    with ports_of(code), Path("output.log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "script.py"], stdout=log, stderr=log, start_new_session=True
        )
        try:
            process.wait(600)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert (process.returncode, Path("done").exists()) == (0, True), Path("output.log").read_text()


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=name_of)
def test_the_code_on_a_page_runs(page, small_budgets):
    run_page(page)


@pytest.mark.parametrize(
    "line", ["gaingym list --no-such-flag | cat", "make no-such-target", "pip install '.[no-such]'"]
)
def test_a_page_with_a_wrong_command_fails(line, small_budgets):
    Path("page.md").write_text(f"```sh\n{line}\ntrue\n```\n")
    with pytest.raises(AssertionError, match="no-such"):
        run_page(Path("page.md"))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_command_hides_in_a_block_that_is_not_run(page):
    assert not re.search(r"^ +```", page.read_text(), re.MULTILINE)
    for language, body in blocks(page):
        assert language not in ("", "bash", "shell", "console", "py")
        assert language == "sh" or not re.search(r"^(\$ )?(gaingym|dask|make|pip) ", body, re.M)


def test_the_example_plant_is_short_and_tunes():
    source = blocks(ROOT / "docs/jobs/your-plant.md")[0][1]
    assert len(source.splitlines()) < 30
    assert "Better than PID" in run_script(source, "pendulum.py").stdout


def anchors(page):
    headings = re.findall(r"^#+ (.+)", _BLOCK.sub("", page.read_text()), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / (file or page.name)
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)]+)\)", page.read_text())
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_table_of_hyperparameters_is_the_declared_one():
    page = (ROOT / "docs/reference/gains.md").read_text()
    for p in HYPERPARAMETERS:
        searched = f"{p.low:g} to {p.high:g}{', log' * p.log}"
        assert f"| `{p.name}` | {p.meaning} | {p.valid} | {p.default:g} | {searched} |" in page


def test_a_policy_file_acts_as_the_manual_says():
    path = DATA / "format-1-aafe8d1/plant-policy/policy.npz"
    with np.load(path) as stored:
        policy = json.loads(
            stored["outline"].tobytes(),
            object_hook=lambda found: stored[found["@array"]] if "@array" in found else found,
        )
    observation = np.ones(len(policy["observation_names"]))
    hidden = np.clip((observation - policy["mean"]) / policy["deviation"], -10, 10)
    for weights, bias in policy["layers"]:
        last = weights @ hidden + bias
        hidden = np.tanh(last)
    outputs = hidden if policy["squash"] else np.clip(last, -1, 1)
    levels = np.linspace(-1, 1, policy["gearing"].shape[1])
    geared = zip(outputs, policy["gearing"], strict=True)
    action = [np.interp(output, knots, levels) for output, knots in geared]
    assert np.any(action)
    assert gaingym.load_policy(path)(observation) == pytest.approx(action, abs=1e-6)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_has_its_outputs_and_runs(path, small_budgets):
    def pictures(notebook):
        return sum(
            "image/png" in output.get("data", ())
            for cell in notebook.cells
            for output in cell.get("outputs", ())
        )

    notebook = nbformat.read(path, 4)
    stored = pictures(notebook)
    if path.stem in NOTEBOOK_CHECKS:
        notebook.cells.append(nbformat.v4.new_code_cell(NOTEBOOK_CHECKS[path.stem]))
    assert pictures(NotebookClient(notebook, timeout=300).execute()) == stored > 0
