import json

import pytest
from hypothesis import HealthCheck, settings

from gaingym.cli.main import main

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
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _blank_figures_in_reports(request, monkeypatch):
    """Drawing them takes longer than a small search. Subprocesses still do, as do marked tests."""
    if not request.node.get_closest_marker("draws"):
        monkeypatch.setattr("gaingym.report.page.image", lambda figure: b"")


class CommandLine:
    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, *words, status=0):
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
