import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator
from support import SMALL_FLAGS

import gaingym
from gaingym.formats.references import ReferenceTable
from gaingym.formats.tasks import load_task

AXES = {"shoulder": "rad", "elbow": "rad"}
CLEAN = "t,shoulder,elbow\n0,0,0.5\n1.5,0.25,-1\n3,1,0.125\n"
TABLE = [[0, 0, 0.5], [1.5, 0.25, -1], [3, 1, 0.125]]
DEGREES = [[t, *map(math.degrees, row)] for t, *row in TABLE]


def read(text, encoding="utf-8", axes=AXES):
    Path("path.csv").write_bytes(text.encode(encoding))
    table = ReferenceTable("path.csv").waypoints(axes)
    return np.column_stack([table.times, table.positions])


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n").upper(),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "  ").replace(".", ","),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ", ").replace("-", "−"),
        CLEAN.replace("\n", ",,\n,,,,\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "2024 trial, time and angles\n\n" + CLEAN,
        "Pick and place,,\n" + CLEAN.partition("\n")[2],
        "# t elbow shoulder\n0 0.5 0\n1.5e+00 -1 .25 # the turn\n# a remark\n3 0.125 1\n",
        '"t","shoulder","elbow"\n"0","0","0,5"\n"1,5","0,25","-1"\n"3","1","0,125"\n',
        ",Elbow,note,Time (ms),Shoulder\n0,0.5,go,7000,0\n1,-1,,8500,0.25\n2,0.125,end,10000,1\n",
        "time_ms;shoulder;elbow\n0;0;0,5\n1.500;0,25;-1\n3.000,0;1;0,125\n",
        "t,q2,q1\n0,0.5,0\n1.5,-1,0.25\n3,0.125,1\n",
        "time [s] shoulder (deg) elbow (°)\n" + "".join("{} {} {}\n".format(*r) for r in DEGREES),
        "time,shoulder_deg,elbow / deg\n" + "".join("{},{},{}\n".format(*r) for r in DEGREES),
        "time,shoulder,elbow\ns,deg,[deg]\n" + "".join("{},{},{}\n".format(*r) for r in DEGREES),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_reads_as_people_save_it(text, encoding):
    assert read(text, encoding).tolist() == TABLE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title\n\n" + CLEAN + "2.5,0,0\n", "line 7: time goes backwards, from 3 to 2.5"),
        (CLEAN + "3,0,0\n", "line 5: time stands still"),
        (CLEAN.replace("-1", ""), "line 3: elbow should be a finite number, got ''"),
        (CLEAN.replace("0.25", "nan"), "line 3: shoulder should be a finite number"),
        (CLEAN.replace("0.25", "1e999"), "line 3: shoulder should be a finite number"),
        (CLEAN.replace("1.5", "#DIV/0!"), "line 3: t should be a finite number"),
        (CLEAN + "total,1.25,-0.375\n", "line 5: t should be"),
        (CLEAN.replace(".", ","), "line 2: this row has more columns"),
        ("t\tshoulder\telbow\n0\t0\t0\n1,250\t1\t1\n", "line 3: .* decimals or thousands"),
        ("t;shoulder;elbow\n0;0.5;0\n1;0,5;1\n", "line 3: .* different decimal marks"),
        (CLEAN.replace("elbow", "knee"), "each of shoulder, elbow; but it has shoulder, knee"),
        (CLEAN.replace("elbow", "shoulder"), "2 columns for shoulder"),
        (CLEAN.replace("elbow", "elbow (mm)"), "is in mm, which is not like rad"),
        (CLEAN.replace("t,", "t (frames),"), "is in frames"),
        (CLEAN.replace("t,", "step,"), "line 1: .* column of times"),
        ("0,1\n1,2\n", "but it has 1 unnamed"),
        ("t,shoulder,elbow\n0,0,0\n", "two or more rows"),
        ("", "two or more rows"),
    ],
)
def test_a_bad_or_ambiguous_file_is_refused_with_its_line(text, message):
    with pytest.raises(gaingym.GaingymError, match=rf"path\.csv.*{message}"):
        read(text)


@given(st.text('0123456789.,;e-\t \n"#t(', max_size=60))
def test_any_text_is_read_or_refused(text):
    try:
        table = read(text, axes={"q1": ""})
    except gaingym.GaingymError:
        return
    assert np.isfinite(table).all()
    assert (np.diff(table[:, 0]) > 0).all()


def test_the_loop_follows_a_spline_and_then_holds():
    read(CLEAN)
    run = gaingym.simulate("two-link-arm", reference="path.csv", duration=4)
    spline = PchipInterpolator(np.array(TABLE)[:, 0], np.array(TABLE)[:, 1:])
    t = run.trace["t"]
    np.testing.assert_allclose(run.trace["q_desired"], spline(t.clip(max=3)), atol=1e-12)
    rates = spline(t, 1) * (t <= 3)[:, None]
    np.testing.assert_allclose(run.trace["qd_desired"], rates, atol=1e-12)
    assert max(run.errors.values()) < 0.05


def test_a_closed_path_repeats_smoothly():
    read("t,shoulder,elbow\n0,0,0\n1,1,0\n3,-1,0\n4,0,0\n")
    task = load_task("two-link-arm", reference="path.csv")
    assert task.scenario["duration"] == 4
    assert task.scenario["payload_time"] == (0.8, 2.0)
    np.testing.assert_allclose(task.plant.reference(9.3), task.plant.reference(1.3))
    before, after = (task.plant.reference(4 + step)[1][0] for step in (-1e-9, 1e-9))
    assert before == pytest.approx(after) == 1


def test_a_task_file_gives_a_built_in_task_a_reference_and_a_start(cli):
    Path("job").mkdir()
    Path("job/path.csv").write_text(CLEAN)
    Path("job/arm.toml").write_text(
        'task = "two-link-arm"\nreference = "path.csv"\n[plant]\nx0 = [0.02, 0.5, 0.1, 0]\n'
    )
    first = cli.json("tune", "job/arm.toml", "--out", "run", "--trials", 1, *SMALL_FLAGS)
    shutil.rmtree("job")
    trace = gaingym.simulate("run").trace
    assert [*trace["q"][0], *trace["qd"][0], len(trace["t"])] == [0.02, 0.5, 0.1, 0, 600]
    assert (
        cli.json("tune", "run", "--out", "run", "--trials", 1, *SMALL_FLAGS)["test"]
        == first["test"]
    )
    Path("other.csv").write_text(CLEAN.replace("0.25", "0.26"))
    refusal = cli.error("tune", "run", "--out", "run", "--reference", "other.csv", *SMALL_FLAGS)
    assert "the reference file was" in refusal
    assert "takes no reference file" in cli.error("fly", "fixed-wing", "--reference", "other.csv")
