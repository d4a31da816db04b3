import json
import shutil
from pathlib import Path

import pytest
from mission_support import FILES
from pymavlink import mavparm
from support import DATA, SMALL_FLAGS, run

import gaingym
from gaingym.controllers.autopilots.gains import PID_SETTINGS
from gaingym.formats.ardupilot.export import parameter_file
from gaingym.formats.ardupilot.parameters import read_parameters
from gaingym.formats.gains import GainsFile, load_gains, write_gains
from gaingym.formats.origin import Origin
from gaingym.formats.tasks import load_task

TUNED = {
    "roll.ff": 0.612345,
    "roll.p": 0.31,
    "roll.i": 0.07,
    "roll.tconst": 0.35,
    "pitch.ff": 0.7,
    "pitch.tconst": 0.3,
    "tecs.time_const": 3.3,
    "yaw.damp": 0.00001234,
}


@pytest.fixture
def tuned():
    task = load_task("fixed-wing")
    return write_gains("gains.toml", task, load_gains(task, TUNED, "pid"))


def test_export_then_import_gives_the_same_cost(tuned, cli, caplog):
    flown, costs = gaingym.simulate("fixed-wing", tuned), set()
    for firmware in ("4.0", "4.1", "4.5"):
        cli("export", tuned, "--to", f"{firmware}.param", "--firmware", firmware)
        assert gaingym.simulate("fixed-wing", f"{firmware}.param").cost == flown.cost
        as_base = gaingym.simulate("fixed-wing", controller="pid", autopilot=f"{firmware}.param")
        assert as_base.errors == pytest.approx(flown.errors, rel=1e-12)
        costs.add(as_base.cost)
    assert len(costs) == 1
    assert "RLL_RATE_P" not in Path("4.0.param").read_text()
    assert "add-on" not in caplog.text
    assert "No run says which of these gains were tuned" in caplog.text


def test_pymavlink_reads_our_export(tuned, cli):
    assert "starting point for flight tests" in cli("export", tuned, "--to", "out.param").out
    assert "--force" in cli.error("export", tuned, "--to", "out.param")
    theirs = mavparm.MAVParmDict()
    theirs.load("out.param")
    assert dict(theirs) == read_parameters("out.param").settings
    assert {name: theirs[PID_SETTINGS[name]] for name in TUNED} == TUNED


def test_exporting_adaptive_gains(cli, caplog):
    for path in ("out.param", "out.params"):
        assert "would set nothing" in cli.error("export", DATA / "tuned-gains.toml", "--to", path)
        assert not Path(path).exists()
    Path("both.toml").write_text("[roll]\nff = 0.5\nsigma = 2\n")
    cli("export", "both.toml", "--to", "out.param")
    assert rows_of("out.param") == {"RLL_RATE_FF": 0.5}
    assert "stock ArduPilot does not have" in caplog.text
    cli("export", "paper", "--to", "out.json")
    assert json.loads(Path("out.json").read_text())["gains"]["pitch"]["sigma"] == 3.6
    cli("export", "paper", "--to", "gains.h")
    assert "#define GAINGYM_PITCH_SIGMA 3.6f" in Path("gains.h").read_text()
    if shutil.which("cc"):
        Path("use.c").write_text(
            '#include "gains.h"\nint main(void) { return GAINGYM_PITCH_MU != 420; }\n'
        )
        run("cc", "-Werror", "use.c", "-o", "use")
        run("./use")


def test_what_cannot_be_exported_is_refused(cli):
    Path("d.toml").write_text("[roll]\nd = 0.01\n")
    assert "nothing like RLL_RATE_D" in cli.error(
        "export", "d.toml", "--to", "a.param", "--firmware", "4.0"
    )
    Path("arm.toml").write_text("Lambda = 3\n")
    assert "only a fixed wing's gains" in cli.error("export", "arm.toml", "--to", "a.param")
    assert "unknown file ending" in cli.error("export", "arm.toml", "--to", "a.txt")


@pytest.fixture
def no_report(monkeypatch):
    """Drawing it takes longer than these searches."""
    monkeypatch.setattr("gaingym.report.runs.tune_report", lambda *_: "")


def lines_of(path):
    return [line for line in Path(path).read_text().splitlines() if not line.startswith("#")]


def rows_of(path):
    theirs = mavparm.MAVParmDict()
    theirs.load(path)
    assert len(theirs) == len(lines_of(path))
    return dict(theirs)


def warnings_in(path):
    return [line for line in Path(path).read_text().splitlines() if line.startswith("# Warning")]


def tune(cli, task, *flags, out="run"):
    quick = ("--trials", 4, "--delay-margin", 0, "--gain-margin", 1, "--workers", 1, *SMALL_FLAGS)
    return cli.json("tune", task, *quick, "--set", "duration=40", "--out", out, *flags)


@pytest.mark.parametrize("task", ["fixed-wing", "arduplane"])
def test_only_what_was_tuned_is_exported_with_its_verdict(task, cli, no_report):
    own = ("--autopilot", FILES / "roll-only.param")
    result = tune(cli, task, *own, "--params", "roll.ff,roll.p,roll.i")
    for number, source in enumerate(("run", "run/gains.toml")):
        assert result["verdict"] in cli("export", source, "--to", f"{number}.param").out
        assert rows_of(f"{number}.param") == {
            f"RLL_RATE_{gain.upper()}": result["gains"][f"roll.{gain}"] for gain in ("ff", "p", "i")
        }
    assert result["verdict"].replace("\n", "\n# ") in Path("0.param").read_text()
    assert ("Tune the task arduplane" in Path("0.param").read_text()) == (task == "fixed-wing")
    cli("export", "run", "--to", "old.param", "--firmware", "4.0")
    assert set(rows_of("old.param")) == {f"RLL2SRV_{n}" for n in ("P", "I", "D", "FF", "TCONST")}


def test_a_run_of_the_first_release_exports_what_it_tuned(cli):
    cli("export", DATA / "format-1/wing", "--to", "out.param")
    rows = rows_of("out.param")
    assert (len(rows), rows["TECS_TIME_CONST"]) == (13, 3.26956)
    assert not rows.keys() & {"RLL_RATE_D", "PTCH_RATE_D", "YAW2SRV_INT", "YAW2SRV_SLIP"}
    (unmoved,) = (line for line in warnings_in("out.param") if "unchanged" in line)
    assert ("PTCH_RATE_FF" in unmoved, "TECS" in unmoved) == (True, False)


def test_gains_that_a_run_started_from_and_a_point_picked_from_it(cli, no_report):
    Path("start.toml").write_text("[pitch]\nff = 0.6\n")
    Path("mine.param").write_text("INS_GYRO_FILTER,4\n")
    own = ("--autopilot", "mine.param", "--gains", "start.toml")
    tune(cli, "arduplane", *own, "--params", "roll.ff", "--pareto")
    cli("pick", "run", 0, "--to", "chosen/gains.toml")
    cli("export", "chosen/gains.toml", "--to", "out.param")
    assert set(rows_of("out.param")) == {"RLL_RATE_FF", "PTCH_RATE_FF"}
    assert load_gains(load_task("arduplane"), "chosen/gains.toml")["pitch.ff"] == 0.6
    cli("export", "chosen/gains.toml", "--to", "law.c")
    assert "INS_GYRO_FILTER = 4" in Path("law.c").read_text()


def test_warnings_reach_the_report_and_every_export_and_idle_gains_do_not(cli):
    rows = "ARSPD_USE,0\nINS_GYRO_FILTER,4\nSTAB_PITCH_DOWN,8\nSYSID_THISMAV,7\n"
    Path("mine.param").write_text(rows)
    tune(cli, "arduplane", "--autopilot", "mine.param")
    Path("mine.param").unlink()
    for path in ("a.param", "a.params", "a.json", "a.h"):
        cli("export", "run", "--to", path)
        text = Path(path).read_text()
        assert "INS_GYRO_FILTER = 4" in text
        assert not any(word in text.upper() for word in ("THR_DAMP", "YAW", "STAB_PITCH"))
    verdict = cli.json("export", "run", "--to", "law.c")["verdict"]
    for text in (Path("law.c").read_text(), Path("law.h").read_text()):
        assert text.count("INS_GYRO_FILTER = 4") == 1
        assert "unseen scenarios" in verdict
        assert verdict.replace("\n", "\n * ") in text
    assert "INS_GYRO_FILTER = 4" in Path("run/report.html").read_text()
    assert len(rows_of("a.param")) == 14
    columns = [line.split("\t") for line in lines_of("a.params")]
    assert {name: float(value) for _, _, name, value, _ in columns} == rows_of("a.param")
    assert {(row[0], row[1], row[4]) for row in columns} == {("7", "1", "9")}
    assert read_parameters("a.params").settings == rows_of("a.param")


def test_each_value_outside_its_documented_range_gets_a_warning(cli, caplog):
    gains = "roll = {p = 0.36, i = 0.6, tconst = 0.39}\ntecs = {time_const = 3, thr_damp = 1.5}"
    Path("g.toml").write_text(f'controller = "pid"\n{gains}')
    cli("export", "g.toml", "--to", "out.param")
    assert len(rows_of("out.param")) == 5
    outside = ["RLL2SRV_TCONST", "RLL_RATE_P", "TECS_THR_DAMP"]
    assert [line.split()[2] for line in warnings_in("out.param")] == outside
    assert [record.message.split()[1] for record in caplog.records] == outside
    assert "0.36 is outside its documented range, 0.08 to 0.35" in caplog.text


def test_a_value_that_nobody_changed_is_not_called_out_of_range():
    gains = GainsFile("arduplane", "pid", {"roll.d": 0.0, "roll.p": 0.05, "pitch.p": 0.05})
    origin = Origin(frozenset(gains.values), {"RLL_RATE_P": 0.05, "PTCH_RATE_P": 0.1})
    lines = parameter_file(gains, origin, "4.1", five_columns=False).splitlines()
    assert [line.split()[2] for line in lines if "documented range" in line] == ["PTCH_RATE_P"]
    assert "RLL_RATE_D,0" in lines


@pytest.mark.parametrize(("rate_i", "raised"), [(0.07, True), (0.075, False)])
def test_the_least_pitch_integral_of_4_0(rate_i, raised, cli):
    pitch = f"ff = 0.4\np = 0.1\ni = {rate_i}\ntconst = 0.5"
    Path("g.toml").write_text(f'controller = "pid"\n[pitch]\n{pitch}')
    cli("export", "g.toml", "--to", "out.param", "--firmware", "4.0")
    assert rows_of("out.param")["PTCH2SRV_I"] == 2 * rate_i
    assert ["raises PTCH2SRV_I" in line for line in warnings_in("out.param")] == [True] * raised
