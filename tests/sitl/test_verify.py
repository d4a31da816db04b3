"""`gaingym verify`, against a stand-in process; and against the binary that GAINGYM_SITL names."""

import html
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import DATA, GAINGYM, ROOT, SMALL_FLAGS, wait_until

import gaingym
from gaingym.formats.gains import load_gains, write_gains
from gaingym.formats.tasks import load_task, save_task
from gaingym.sitl import process, station, verification

SHORT = {"duration": 20}


def run_folder(name="run", task="arduplane", tuned=None, controller="pid", **options):
    """What `tune` leaves, without the search."""
    loaded, folder = load_task(task, **options), Path(name)
    folder.mkdir()
    save_task(folder, loaded)
    write_gains(folder / "start.toml", loaded, load_gains(loaded, "default", controller))
    write_gains(folder / "gains.toml", loaded, load_gains(loaded, tuned or {}, controller))
    return folder


def executable(text, name="arduplane"):
    Path(name).write_text(text)
    Path(name).chmod(0o755)
    return Path(name).absolute()


def stand_in(fault="none"):
    Path("logs").mkdir(exist_ok=True)
    stand_in = ROOT / "tests/helpers/sitl_stand_in.py"
    words = (sys.executable, stand_in, fault, Path("logs").absolute())
    return executable(f'#!/bin/sh\nexec {shlex.join(map(str, words))} "$@"\n')


def logs():
    return {int(path.stem): json.loads(path.read_text()) for path in Path("logs").glob("*.json")}


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(autouse=True)
def nothing_is_left_behind():
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before
    for pid, log in logs().items():
        wait_until(lambda pid=pid, log=log: is_gone(pid) and is_gone(log.get("child", pid)), 20)
        wait_until(lambda log=log: not Path(log["folder"]).exists(), 20)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(station, "SETTLED", 0.5)
    monkeypatch.setattr(station, "PATIENCE", 3.0)


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("gaingym.report.firmware._section", lambda found: "")


def test_a_tuned_run_is_flown_and_reported(cli, impatient):
    few = {"scenarios": 2, "validation_scenarios": 2, "test_scenarios": 2}
    Path("mine.param").write_text("AIRSPEED_MIN,12.5\n")
    options = {"autopilot": "mine.param", "delay_margin": 0, "gain_margin": 1, **SHORT, **few}
    result = gaingym.tune("arduplane", 1, out="run", workers=1, **options)
    write_gains(
        "run/gains.toml", result.search.task, load_gains(result.search.task, {"pitch.p": 0.3})
    )
    before = Path("run/report.html").read_text()
    found = cli.json("verify", "run", "--sitl", stand_in(), "--flights", 2, "--workers", 2)

    seeds = result.test.seeds
    for label, file in (("start", "run/start.toml"), ("tuned", "run/gains.toml")):
        assert found[label]["predicted"]["costs"] == list(gaingym.evaluate("run", file, seeds))
        firmware = found[label]["firmware"]
        assert firmware["cost"] == np.mean(firmware["costs"]) > 0
    assert (
        found["tuned"]["firmware"]["errors"]["pitch"]
        < found["start"]["firmware"]["errors"]["pitch"]
    )
    assert found["not_taken"] == {"AIRSPEED_MIN": {"wanted": 12.5, "held": 12}}
    assert json.loads(Path("run/verify.json").read_text()) == {"format": 1, **found}
    given = sorted(log["parameters"]["PTCH_RATE_P"] for log in logs().values())
    assert given == [0.15, 0.15, 0.3, 0.3]

    text = cli("verify", "run", "--sitl", ".", "--flights", 1).out
    assert f"{found['tuned']['firmware']['costs'][0]:.3f}" in text  # whatever the workers
    assert "height error (m)" in text
    assert "AIRSPEED_MIN = 12.5 (it holds 12)" in text
    page = Path("run/report.html").read_text()
    (verdict,) = re.findall('<p id="firmware-verdict".*?</p>', page)
    (section,) = re.findall('<section id="firmware">.*?</section>', page)
    assert page.replace(verdict, "").replace(section, "") == before
    assert page.index('<p class="verdict') < page.index(verdict) < page.index("<table")
    assert section.count("<img") == 6
    assert "Means over 1 test" in page
    assert "&lt;b&gt;stand-in" in page


@pytest.mark.parametrize("fault", ["none", "repeats"])
def test_the_firmware_is_given_the_scenario_and_is_scored_on_what_it_does(
    fault, impatient, no_report, caplog
):
    found = gaingym.verify(run_folder(wind_speed=3, **SHORT), stand_in(fault), 1)
    (log,), (run,) = logs().values(), found.runs["start"]["firmware"]
    trace, options = run.trace, dict(zip(log["words"][1::2], log["words"][2::2], strict=True))

    assert run.scenario == found.runs["start"]["predicted"][0].scenario
    assert float(options["--home"].split(",")[3]) == pytest.approx(
        run.scenario["runway_heading"], abs=1e-3
    )
    assert log["parameters"]["AHRS_EKF_TYPE"] == 3
    assert [item["command"] for item in log["mission"]] == [16, 22, 16, 16, 18, 16, 16, 21]
    assert log["summed"] == pytest.approx(log["velocity"], abs=0.02)
    assert np.linalg.norm(log["velocity"]) > 15

    scored = trace["scored"] == 1
    assert 10 < trace["height"][scored][0] < 11
    assert set(trace["item"][scored]) == {2}
    assert set(trace["throttle"][1:]) == {1}
    assert trace["error_pitch"][scored] == pytest.approx(8 - trace["pitch"][scored])
    assert trace["aileron"][1:] == pytest.approx(-45 * np.radians(trace["roll"][1:]), abs=0.06)
    assert "Seen: throttle at a limit for 100 % of the time" in found.verdict()
    assert "50 Hz" not in caplog.text


def namespaces_work():
    attempts = (["unshare", flags, "true"] for flags in ("-n", "-Un"))
    return shutil.which("unshare") and any(not subprocess.call(words) for words in attempts)


def test_everything_stays_on_loopback(impatient, no_report, caplog):
    found = gaingym.verify(run_folder(duration=1), stand_in(), 1)
    (log,) = logs().values()
    options = dict(zip(log["words"][1::2], log["words"][2::2], strict=True))
    assert options["--model"] == "JSON:127.0.0.1"
    assert options["--serial0"].startswith("tcpclient:127.0.0.1:")
    assert {options[f"--serial{number}"] for number in (1, 2, 5, 6, 7, 8)} == {"none"}
    assert "has_radio" not in log
    if namespaces_work():
        assert found.private_network
        assert log["network"] != os.readlink("/proc/self/ns/net")  # noqa: PTH115
    assert ("UDP socket" in caplog.text) != found.private_network


def test_without_namespaces_the_open_socket_is_named(impatient, no_report, caplog, monkeypatch):
    without = process.KEEPER.read_text().replace('"unshare"', '"no_such_call"')
    monkeypatch.setattr(process, "KEEPER", executable(without, "keeper.py"))
    found = gaingym.verify(run_folder(tuned={"pitch.p": 0.3}, duration=1), stand_in(), 1)
    assert found.summary()["private_network"] is False
    assert caplog.text.count("the UDP socket, on a random port") == 1
    assert not any("has_radio" in log for log in logs().values())


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("copter", "is not for a fixed wing: its vehicle is quadrotor"),
        ("mute", "did not report ready in 3 simulated seconds"),
        ("full", "refused the mission of 8 items: MAV_MISSION_NO_SPACE"),
        ("unarmed", "refused to arm: Compass not  healthy\n"),
        ("idles", "did not open its throttle"),
        ("crashes", "(Segmentation fault) in flight. Its last output: PANIC: out of cheese"),
    ],
)
def test_a_failing_firmware_ends_in_its_reason(cli, impatient, fault, words):
    folder = run_folder(tuned={"pitch.p": 0.3}, **SHORT)
    assert words in cli.error("verify", folder, "--sitl", stand_in(fault), "--workers", 2)
    assert 1 <= len(logs()) <= 4
    assert not (folder / "verify.json").exists()


def test_a_stall_is_ended(cli, impatient, monkeypatch):
    def soon_impatient(*arguments):
        monkeypatch.setattr(process, "STALL", 3.0)
        return arm(*arguments)

    arm = station.GroundStation.arm
    monkeypatch.setattr(station.GroundStation, "arm", soon_impatient)
    message = cli.error("verify", run_folder(**SHORT), "--sitl", stand_in("stalls"), "--flights", 1)
    assert "made no progress for 3 s in flight" in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#!/bin/sh\necho 'unknown option -w' >&2; exit 3\n", "status 3 before it connected"),
        ("#!/bin/sh\nexec sleep 600\n", "made no progress for 2 s before it connected"),
        ('{"board_id": 9, "magic": "APJFWv1"}', "cannot be run: Exec format error"),
    ],
)
def test_a_wrong_binary_is_named(cli, monkeypatch, text, words):
    monkeypatch.setattr(process, "STALL", 2.0 if "sleep" in text else 60.0)
    message = cli.error("verify", run_folder(**SHORT), "--sitl", executable(text), "--workers", 1)
    assert words in message
    assert "ardupilot.org" in message


def test_a_missing_binary_is_named(cli):
    folder = run_folder(**SHORT)
    assert "no firmware at nowhere/arduplane" in cli.error(
        "verify", folder, "--sitl", "nowhere/arduplane"
    )
    assert "no firmware at run/arduplane" in cli.error("verify", folder, "--sitl", folder)
    assert "is not executable" in cli.error("verify", folder, "--sitl", folder / "gains.toml")
    assert "must name" in cli.error("verify", folder, "--sitl", "")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_ctrl_c_or_a_kill_ends_a_firmware_that_hangs(how):
    words = ["verify", run_folder(**SHORT), "--sitl", stand_in("stalls"), "--workers", "1"]
    ours = subprocess.Popen(
        [*GAINGYM, *words],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(lambda: any("child" in log for log in logs().values()), 400)
        ours.send_signal(how)
        errors = ours.communicate(timeout=30)[1]
    finally:
        ours.kill()
    if how == signal.SIGINT:
        assert (ours.returncode, errors.splitlines()[-1]) == (
            130,
            "Stopped. The firmware has been shut down.",
        )
        assert all(map(is_gone, logs()))
    assert len(logs()) == 1


def test_the_firmwares_verdict_follows_the_searchs_while_the_gains_stand(cli, impatient):
    flags = [*SMALL_FLAGS, "--set", "duration=20", "--require", "peak_error.pitch=0.001"]
    tune = ["tune", "arduplane", "--out", "run", "--trials", 1, "--workers", 1, *flags]
    searched = cli.json(*tune)["verdict"]
    assert searched.startswith("Not sound")
    text = cli("verify", "run", "--sitl", stand_in(), "--flights", 1).out
    found = json.loads(Path("run/verify.json").read_text())
    assert "peak_error.pitch" in found["tuned"]["firmware"]["past_limits"][0]

    both = f"{searched}\n{found['verdict']}"
    assert both in text
    assert cli.json("export", "run", "--to", "gains.json")["verdict"] == both
    cli("export", "run", "--to", "law.c")
    assert found["verdict"] in Path("law.c").read_text()
    assert both in cli(*tune).out
    page = Path("run/report.html").read_text()
    assert page.count(html.escape(found["verdict"])) == page.count('<section id="firmware">') == 1


def test_a_firmware_that_leaves_its_mission_has_failed(impatient, no_report, caplog):
    found = gaingym.verify(run_folder(**SHORT), stand_in("returns"), 1)
    assert found.runs["tuned"]["firmware"][0].failed
    assert found.verdict().startswith("Do not fly")
    assert "Flight 1 (tuned, firmware) failed: it did not finish its mission" in found.remarks()[1]
    assert "Failsafe. Long event on" in caplog.text


def test_a_firmware_that_drifts_off_our_ticks_is_noticed(impatient, no_report, caplog):
    gaingym.verify(run_folder(duration=8), stand_in("drifts"), 1)
    assert "did not keep to 50 Hz" in caplog.text


def test_gains_that_the_firmware_did_not_take_are_not_verified(impatient, no_report):
    found = gaingym.verify(run_folder(duration=1), stand_in("older"), 1)
    assert found.verdict().startswith("Not verified: the firmware did not take PTCH_RATE_P.")
    assert found.remarks() == ["The firmware did not take PTCH_RATE_P = 0.15 (unknown to it)."]


def test_what_stock_firmware_cannot_fly_is_refused(cli, monkeypatch):
    def refusal(folder, *flags):
        return cli.error("verify", folder, "--sitl", stand_in(), *flags)

    added = refusal(run_folder("added", controller="boundary-layer"))
    assert "the boundary-layer controller, an add-on that stock ArduPlane does not have" in added
    assert "this run is of rover" in refusal(run_folder("rover", "rover"))
    policy = next(DATA.glob("format-1/*/policy.npz")).parent
    assert "holds a policy" in refusal(policy)
    assert "is no run folder" in refusal("added/gains.toml")
    assert "flights must be a whole number from 1" in refusal(run_folder(), "--flights", 0)
    Path("added/gains.toml").unlink()
    assert "has no gains.toml yet" in refusal("added")
    monkeypatch.setitem(sys.modules, "pymavlink.dialects.v20.common", None)
    assert "pip install '.[sitl]'" in refusal("run")
    assert not logs()


def test_gains_that_shake_the_firmware_are_not_to_be_flown(cli, impatient):
    folder = run_folder(tuned={"pitch.p": 0.3}, duration=25, turbulence=0)
    text = cli("verify", folder, "--sitl", stand_in("shakes"), "--flights", 1).out
    found = json.loads(Path("run/verify.json").read_text())

    assert found["verdict"].startswith("Do not fly the tuned gains: on the firmware the aircraft")
    assert "oscillates" in found["verdict"]
    assert "oscillation" in found["tuned"]["firmware"]["past_limits"][0]
    for label, side in verification.COLUMNS:
        shaken = found[label][side]["checks"]["oscillation"]["finding"].startswith("elevator")
        assert shaken == ((label, side) == ("tuned", "firmware"))
    (outburst,) = found["outbursts"]
    assert outburst["actuator"] == "elevator"
    assert (outburst["start"], outburst["end"]) == pytest.approx((10, 15), abs=5)
    assert outburst["movement"] == pytest.approx(4 * 13.5 * 2.5, rel=0.35)
    assert "Far more than predicted: in flight 1, from" in text
    assert found["verdict"] in text
    assert html.escape(found["verdict"]) in Path("run/report.html").read_text()

    for name in ("a.param", "b.params", "c.json", "d.h"):
        assert found["verdict"] in cli("export", folder, "--to", name).out
        assert "Do not fly the tuned gains" in Path(name).read_text()
    task = load_task(folder)
    write_gains("run/gains.toml", task, load_gains(task, {"pitch.p": 0.2}))
    assert "Do not fly" not in cli("export", folder, "--to", "edited.param").out


def test_settings_that_the_model_lacks_reach_the_firmware_or_are_named(impatient, no_report):
    Path("mine.param").write_text("INS_GYRO_FILTER,4\nQ_ENABLE,1\nSERIAL1_PROTOCOL,2\n")
    found = gaingym.verify(run_folder(autopilot="mine.param"), stand_in(), 1, duration=1)
    (log,) = logs().values()
    assert log["parameters"]["INS_GYRO_FILTER"] == 4
    assert not log["parameters"].keys() & {"Q_ENABLE", "SERIAL1_PROTOCOL"}
    assert found.remarks() == [
        "The firmware flew with INS_GYRO_FILTER = 4, which our model lacks.",
        "Neither side flew with Q_ENABLE = 1, which our physics cannot follow.",
    ]
    assert found.verdict().endswith("These flights had duration = 1.")


@pytest.mark.skipif(not os.environ.get("GAINGYM_SITL"), reason="GAINGYM_SITL names no binary")
def test_the_real_firmware_flies_as_predicted(cli):
    folder = run_folder(tuned={"roll.ff": 0.5, "roll.tconst": 0.4, "tecs.time_const": 3.5})
    found = cli.json("verify", folder, "--sitl", os.environ["GAINGYM_SITL"], "--flights", 1)
    assert found["version"].startswith("ArduPlane V4.")
    for label in ("start", "tuned"):
        ours, theirs = found[label]["predicted"], found[label]["firmware"]
        assert theirs["outcomes"] == ["landed"]
        assert theirs["cost"] == pytest.approx(ours["cost"], rel=0.1)
        assert theirs["errors"] == pytest.approx(ours["errors"], rel=0.25)
    assert found["ratio"]["firmware"] < 1
    assert not found["outbursts"]
    assert all(check["passed"] for check in found["tuned"]["firmware"]["checks"].values())


@pytest.mark.skipif(not os.environ.get("GAINGYM_SITL"), reason="GAINGYM_SITL names no binary")
def test_the_real_firmware_shakes_under_gains_that_ignore_its_speed_estimate(cli):
    Path("mine.param").write_text("ARSPD_USE,0\n")
    across = {"runway_heading": 0, "wind_from": 90, "wind_speed": 4, "delay": 0.06}
    folder = run_folder(tuned=DATA / "arduplane/no-sensor-gains.toml", autopilot="mine.param")
    found = gaingym.verify(folder, os.environ["GAINGYM_SITL"], 1, **across)
    assert found.verdict().startswith(
        "Do not fly the tuned gains: on the firmware the aircraft osc"
    )
