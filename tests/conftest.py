import json
import os
import runpy
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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


@pytest.fixture(autouse=True)
def _blank_figures_in_reports(request, monkeypatch):
    """Drawing them takes longer than a small search. Subprocesses still do, as do marked tests."""
    if not request.node.get_closest_marker("draws"):
        monkeypatch.setattr("gaingym.report.page.image", lambda figure: b"")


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
