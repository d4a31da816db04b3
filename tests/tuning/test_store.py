"""A study survives kills, Ctrl-C, full disks and second processes."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import GAINGYM, SMALL, SMALL_FLAGS, history, run, wait_until

import gaingym
from gaingym.sim.scenario import seeds_for_validation
from gaingym.tuning.search.trials import samples_in

pytestmark = pytest.mark.usefixtures("no_tune_report")
JOURNAL = Path("run/study.log")


def stored_lines():
    return JOURNAL.read_bytes().split(b"\n")[:-1] if JOURNAL.exists() else []


TUNE_FOR_EVER = ["tune", "rover", "--trials", "100000", "--out", "run", "--json", *SMALL_FLAGS]
# For each line that it reads, it runs the command in a new process, which has nothing to import.
FORKING = """
import os, sys
import gaingym, gaingym.report.runs
from gaingym.cli.main import main

gaingym.simulate("rover")
for _ in sys.stdin:
    if not (child := os.fork()):
        main()
    print(child, flush=True)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


def test_twenty_kills_lose_nothing_and_change_nothing():
    generator, pipes = random.Random(0), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", FORKING, *TUNE_FOR_EVER], **pipes) as parent:
        for _ in range(20):
            before = stored_lines()
            parent.stdin.write(b"\n")
            parent.stdin.flush()
            child = int(parent.stdout.readline())
            try:
                wait_until(lambda before=before: len(stored_lines()) > len(before))
                time.sleep(generator.uniform(0, 0.05))
            finally:
                os.kill(child, signal.SIGKILL)
            assert int(parent.stdout.readline()) == -signal.SIGKILL
            assert stored_lines()[: len(before)] == before
    total = len(stored_lines()) + 20
    resumed, whole = (gaingym.tune("rover", total, out=out, **SMALL) for out in ("run", None))
    assert history(resumed.study) == history(whole.study)
    assert resumed.gains == whole.gains


def test_a_torn_line_and_a_stale_lock_are_mended():
    gaingym.tune("rover", 12, out="run", **SMALL)
    JOURNAL.write_bytes(JOURNAL.read_bytes()[:-100])
    Path("run/study.log.lock").symlink_to("nowhere")
    assert history(gaingym.tune("rover", 20, out="run", **SMALL).study) == history(
        gaingym.tune("rover", 20, **SMALL).study
    )


def test_a_second_process_is_refused_and_ctrl_c_keeps_the_best(cli):
    command = [*GAINGYM, *TUNE_FOR_EVER, "--delay-margin", "0", "--gain-margin", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            wait_until(lambda: len(stored_lines()) > 40)
            assert "another gaingym process" in cli.error(
                "tune", "rover", "--out", "run", *SMALL_FLAGS
            )
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in err
    assert json.loads(out)["interrupted"]
    kept, before = gaingym.evaluate("rover", ["run", "default"], seeds_for_validation(4)).mean(
        axis=1
    )
    assert kept < before


def test_a_full_disk_leaves_the_study_readable():
    """A limit on file size makes a write fail part of the way through, as a full disk does."""
    gaingym.tune("rover", 3, out="run", **SMALL)
    limited = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000)); import "
        "gaingym.cli.main as m; m.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", limited, "tune", "rover", "--out", "run", *SMALL_FLAGS],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "cannot write to the study in run/study.log: File too large" in done.stderr
    assert JOURNAL.read_bytes().endswith(b"\n")
    resumed, whole = (gaingym.tune("rover", 60, out=out, **SMALL) for out in ("run", None))
    assert samples_in(resumed.trials) == samples_in(whole.trials)[:-1]  # it holds two results


def test_an_unwritable_folder_is_named(cli):
    Path("file").touch()
    assert "cannot write in file/run" in cli.error("tune", "rover", "--out", "file/run")


def test_a_run_folder_stands_alone(cli):
    Path("short.waypoints").write_text(
        "QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 400 1\n1 0 3 16 0 0 0 0 47.004 8 60 1\n"
    )
    Path("task.toml").write_text(
        'task = "fixed-wing"\nairframe = "x8"\nmission = "short.waypoints"\n'
        "[scenario]\nturbulence = 2\n"
    )
    flags = ("--set", "wind_speed=5", "--trials", 9, "--out", "run", *SMALL_FLAGS)
    run(*GAINGYM, "tune", "task.toml", *flags)
    cost = gaingym.simulate("task.toml", "run", wind_speed=5).cost
    Path("short.waypoints").unlink()
    Path("run").rename("moved")
    assert cli.json("fly", "moved")["cost"] == cost


def test_a_newer_format_is_refused():
    gaingym.tune("rover", 1, out="run", **SMALL)
    Path("run/run.json").write_text('{"format": 2}')
    with pytest.raises(gaingym.GaingymError, match="format 2"):
        gaingym.tune("rover", 1, out="run", **SMALL)
