import json
import signal
from pathlib import Path

import control
import pytest
from support import SMALL, SMALL_FLAGS

import gaingym
from gaingym.formats.tasks import load_task

WEAK = {"Lambda": 1, "lambda1": 0.3, "lambda2": 0.03}


@pytest.fixture(autouse=True)
def _motor(monkeypatch, own_tasks, _in_a_scratch_folder):
    monkeypatch.setattr("gaingym.report.runs.tune_report", lambda _, command, __: command)
    Path("path.csv").write_text("t,angle\n0,0\n2,1\n4,-1\n6,0\n")
    motor = {
        "system": control.tf([1], [1, 1, 0]),
        "reference": "path.csv",
        "limits": 20,
        "dt": 0.02,
    }
    gaingym.register_task("motor", **motor)
    gaingym.register_task("weak", **motor, pid=WEAK)


def test_the_result_is_compared_with_a_tuned_pid_that_keeps_its_margins(cli):
    # A phase margin would bind PID alone, and so flatter the add-on too.
    flags = ["--trials", 181, "--require", "phase_margin=0", *SMALL_FLAGS]
    flattering = cli.json("tune", "weak", *flags)
    honest = cli.json("tune", "weak", *flags, "--tune-baseline", "--out", "run")
    assert flattering["test"]["tuned"]["ratio"] < 0.75 < 0.85 < honest["test"]["tuned"]["ratio"]
    baseline, wanted = load_task("run"), load_task("weak").delay_margin
    assert gaingym.evaluate("weak", baseline.base_pid).mean() < 0.7
    found = gaingym.margins("run", baseline.base_pid)
    assert found.delay > 0.9 * wanted
    assert found.gain >= 2
    assert "--tune-baseline" in Path("run/report.html").read_text()


def test_a_guess_is_called_one_until_it_is_tuned():
    verdicts = [
        gaingym.tune("motor", 9, tune_baseline=tuned, **SMALL).summary()["verdict"]
        for tuned in (False, True)
    ]
    assert ["textbook guess" in verdict for verdict in verdicts] == [True, False]
    assert ["the untuned PID" in verdict for verdict in verdicts] == [False, True]


def test_it_resumes_after_ctrl_c_and_more_trials_leave_the_baseline_alone():
    def interrupt(done, total, best):
        if done == 13:
            signal.raise_signal(signal.SIGINT)

    settings = {"tune_baseline": True, **SMALL}
    with pytest.raises(KeyboardInterrupt):
        gaingym.tune("weak", 25, out=True, progress=interrupt, **settings)
    resumed, longer = (gaingym.tune("weak", trials, out=True, **settings) for trials in (25, 33))
    assert resumed.gains == gaingym.tune("weak", 25, **settings).gains
    assert [longer.folder] == [resumed.folder] == list(Path("runs").iterdir())
    assert json.loads((longer.folder / "result.json").read_text())["trials"] == 33


def test_what_cannot_have_a_tuned_baseline_is_refused_before_any_search(cli):
    assert "autopilot's own settings" in cli.error("tune", "fixed-wing", "--tune-baseline")
    gaingym.tune("motor", 1, out="plain", **SMALL)
    assert "without a tuned baseline" in cli.error(
        "tune", "motor", "--tune-baseline", "--out", "plain"
    )
    assert "no other gains" in cli.error("tune", "motor", "--tune-baseline", "--gains", "plain")
    assert not Path("runs").exists()
