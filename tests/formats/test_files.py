"""What holds for every reader of users' files."""

import contextlib
import json
import re
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA

import gaingym
from gaingym.formats.airframes import TEMPLATE, load_vehicle
from gaingym.formats.ardupilot.missions import read_mission
from gaingym.formats.ardupilot.parameters import read_parameters
from gaingym.formats.gains import load_gains, write_gains
from gaingym.formats.tasks import load_task

_ITEM = {
    "type": "SimpleItem",
    "frame": 3,
    "command": 16,
    "doJumpId": 1,
    "params": [0, 0, 0, None, 47.01, 8, 90],
}
READERS = {
    "plane.param": (
        "# Höhe\nTRIM_ARSPD_CM,1800\nRLL2SRV_P,1.5\nRLL2SRV_TCONST,0.4\n",
        read_parameters,
    ),
    "field.waypoints": ((DATA / "paper-mission.waypoints").read_text(), read_mission),
    "field.plan": (
        json.dumps(
            {
                "fileType": "Plan",
                "mission": {"plannedHomePosition": [47, 8, 400], "items": [_ITEM]},
            },
            indent=1,
        ),
        read_mission,
    ),
    "frame.toml": (TEMPLATE.read_text(), load_vehicle),
    "gains.toml": (
        'format = 1\ncontroller = "aismc"\nbeta = [1, 2, 3]\n[elbow]\nLambda = 2.5\n',
        lambda path: load_gains(load_task("two-link-arm"), path),
    ),
    "task.toml": (
        'task = "rover"\nactivity_weight = 0.2\n[scenario]\npayload = [3.0, 4.5]\n',
        lambda path: load_task(path).describe(),
    ),
}
SAVED_AS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 BE without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252", "replace"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n  \n")).encode(),
}
every_reader = pytest.mark.parametrize("name", READERS)


def read(name, data):
    Path(name).write_bytes(data)
    return repr(READERS[name][1](name))


@every_reader
@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(name, form):
    text = READERS[name][0]
    assert read(name, SAVED_AS[form](text)) == read(name, text.encode())


@pytest.mark.parametrize("name", [name for name in READERS if name != "field.plan"])
def test_letter_case_and_comments_do_not_matter(name):
    text = READERS[name][0]
    for variant in (text.lower(), text.upper(), text.replace("\n", "  # why\n")):
        assert read(name, variant.encode()) == read(name, text.encode())


@every_reader
@pytest.mark.parametrize(
    ("data", "message"),
    [(b"#" * 10_000_001, "limit of 10 MB"), (b"\x89PNG\0\0\0", "not a text file"), (b"", "")],
    ids=["huge", "binary", "empty"],
)
def test_what_is_no_such_file_is_refused(name, data, message):
    with pytest.raises(gaingym.GaingymError, match=f"{name}.*{message}"):
        read(name, data)


_TOKENS = ["", "-1", "0", "1e999", "1e308", "nan", "9" * 400, "177", "21", "22", "null", "true"]
_TOKENS += ["[]", "{}", '"x"', "[[1]]", ",", "\n", "\0", "٣", "=", "."]


@every_reader
@settings(max_examples=250)
@given(data=st.data())
def test_a_damaged_file_gives_a_result_or_our_own_error(name, data):
    text = re.sub("#.*", "", READERS[name][0])
    pieces = re.split(r'([\w.+-]+|"[^"]*")', text)
    for _ in range(data.draw(st.integers(1, 3))):
        pieces[data.draw(st.integers(0, len(pieces) - 1))] = data.draw(
            st.sampled_from(_TOKENS) | st.sampled_from(pieces) | st.text(max_size=3)
        )
    damaged = "".join(pieces).encode()
    endings = [damaged, damaged, damaged[: len(damaged) // 2], damaged + b"\xff"]
    with contextlib.suppress(gaingym.GaingymError):  # any other exception fails the test
        assert read(name, data.draw(st.sampled_from(endings)))


def test_gains_survive_a_round_trip():
    task = load_task("two-link-arm")
    gains = load_gains(task, {"beta": [1, 2, 3], "sigma": 1 / 3, "Lambda": [7, 0.1]})
    assert load_gains(task, write_gains("g.toml", task, gains)) == gains


def test_a_task_files_paths_are_relative_to_it():
    Path("project/files").mkdir(parents=True)
    Path("project/files/p.param").write_text("AIRSPEED_CRUISE,20")
    Path("project/t.toml").write_text(
        "task = 'fixed-wing'\nairframe = 'x8'\nautopilot = 'files\\p.param'\n"
        "[scenario]\nmass_after = [3.0, 4.0]\n"
    )
    task = load_task("project/t.toml")
    assert (
        task.vehicle.airframe.mass,
        task.vehicle.settings["AIRSPEED_CRUISE"],
        task.scenario["mass_after"],
    ) == (3.364, 20, (3, 4))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Рула Допузо", "cp1251"), ("声務表コザコォ", "cp932"), ("试飞", "gbk")]
)
def test_a_name_in_another_script_needs_unicode_but_a_comment_does_not(name, encoding):
    Path("t.toml").write_text(f'task = "rover"\nname = "{name}"\n', encoding)
    with pytest.raises(
        gaingym.GaingymError, match=r"t.toml, line 2: .*code page.*save it as UTF-8"
    ):
        load_task("t.toml")
    Path("t.toml").write_text(f'task = "rover" # {name}\nname = "a # b" # "{name}\n', encoding)
    with warnings.catch_warnings(action="error"):
        assert load_task("t.toml").name == "a # b"


def test_a_western_name_is_read_with_a_warning():
    Path("t.toml").write_text('task = "rover"\nname = "Größe #2 – été"\n', "cp1252")
    with pytest.warns(gaingym.GaingymWarning, match="line 2: .* read as Windows-1252"):
        assert load_task("t.toml").name == "Größe #2 – été"


def test_a_plan_in_shift_jis_is_refused_for_its_encoding():
    Path("field.plan").write_text('{"fileType": "Plan",\n"name": "表x"}', "cp932")
    with pytest.raises(gaingym.GaingymError, match=r"line 2: .*Shift JIS"):
        read_mission("field.plan")
