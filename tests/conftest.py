import compileall
import json
import os
import runpy
from pathlib import Path

import pytest
import quick_reports
from hypothesis import HealthCheck, settings
from support import ROOT

# NumPy and PyTorch read this as they are imported. Their idle threads spin, on another test's core.
os.environ["OMP_NUM_THREADS"] = "1"

_START_UP = Path(__file__).parent / "helpers/start_up"
runpy.run_path(str(_START_UP / "sitecustomize.py"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Writes the package's bytecode. Where Python writes none, each subprocess would redo that."""
    if not hasattr(session.config, "workerinput"):
        for marker in ROOT.glob("*/__init__.py"):
            compileall.compile_dir(marker.parent, quiet=2)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _quick_subprocesses(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(_START_UP), prepend=os.pathsep)


@pytest.fixture
def own_tasks(monkeypatch):
    """The tasks that the test registers end with it."""
    monkeypatch.setattr("gaingym.sim.registry.registered", {})


@pytest.fixture
def no_tune_report(monkeypatch):
    """A search leaves its report empty. That would fly more episodes than a tiny search does."""
    monkeypatch.setattr("gaingym.report.runs.tune_report", lambda *_: "")


@pytest.fixture(autouse=True)
def _quick_reports(request, monkeypatch):
    if request.node.get_closest_marker("draws"):
        return
    monkeypatch.setenv(quick_reports.SWITCH, "1")
    for module, values in quick_reports.REPLACEMENTS.items():
        for name, value in values.items():
            monkeypatch.setattr(f"{module}.{name}", value)


class CommandLine:
    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, *words, status=0):
        from gaingym.cli.main import main  # it imports NumPy

        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        output = self.capsys.readouterr()
        assert stopped.value.code == status, output
        return output

    def json(self, *words):
        return json.loads(self(*words, "--json").out)

    def error(self, *words):
        output = self(*words, status=2)
        assert not output.out
        assert "Traceback" not in output.err
        return output.err


@pytest.fixture
def cli(capsys):
    return CommandLine(capsys)
