"""A study survives kills, Ctrl-C, full disks and second processes."""

import json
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

JOURNAL = Path("run/study.log")


def stored_lines():
    return JOURNAL.read_bytes().split(b"\n")[:-1] if JOURNAL.exists() else []


def start(trials, *flags, **options):
    command = [
        *GAINGYM,
        "tune",
        "rover",
        "--trials",
        str(trials),
        "--out",
        "run",
        "--json",
        *flags,
        *SMALL_FLAGS,
    ]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def test_twenty_kills_lose_nothing_and_change_nothing():
    generator = random.Random(0)
    for _ in range(20):
        before = stored_lines()
        with start(100_000) as process:
            try:
                wait_until(lambda: len(stored_lines()) > len(before) or process.poll() is not None)  # noqa: B023
                time.sleep(generator.uniform(0, 0.05))
            finally:
                process.kill()
        assert process.returncode == -signal.SIGKILL
        assert stored_lines()[: len(before)] == before
    total = len(stored_lines()) + 20
    resumed, whole = (
        gaingym.tune("rover", total, out="run", **SMALL),
        gaingym.tune("rover", total, **SMALL),
    )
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
    with start(100_000, "--delay-margin", "0", "--gain-margin", "1") as process:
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
    assert history(gaingym.tune("rover", 60, out="run", **SMALL).study) == history(
        gaingym.tune("rover", 60, **SMALL).study
    )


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
    run(
        *GAINGYM,
        "tune",
        "task.toml",
        "--set",
        "wind_speed=5",
        "--trials",
        9,
        "--out",
        "run",
        *SMALL_FLAGS,
    )
    cost = gaingym.simulate("task.toml", "run", wind_speed=5).cost
    Path("short.waypoints").unlink()
    Path("run").rename("moved")
    assert cli.json("fly", "moved")["cost"] == cost


def test_a_newer_format_is_refused():
    gaingym.tune("rover", 1, out="run", **SMALL)
    Path("run/run.json").write_text('{"format": 2}')
    with pytest.raises(gaingym.GaingymError, match="format 2"):
        gaingym.tune("rover", 1, out="run", **SMALL)
