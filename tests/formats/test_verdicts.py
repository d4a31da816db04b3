"""The verdicts that a run folder stores, as an export repeats them."""

import json
import shutil
from pathlib import Path

from support import DATA

from gaingym.formats.verdicts import firmware_verdict, heading_lines


def test_of_the_last_releases_verdicts_only_a_warning_is_repeated():
    folder = Path(shutil.copytree(DATA / "format-1-aafe8d1/verified", "run"))
    stored = json.loads((folder / "verify.json").read_text())
    for verdict, repeated in (("Not confirmed: no.", True), ("Confirmed: yes.", False)):
        changed = stored | {"verdict": verdict, "confirmed": not repeated}
        (folder / "verify.json").write_text(json.dumps(changed))
        assert firmware_verdict(folder) == verdict * repeated


def test_an_export_gives_each_line_of_the_verdict_and_each_warning_once():
    verdict = "Sound.\nWarning: flaps.\nDo not fly."
    lines = ["Sound.", "Warning: flaps.", "Do not fly.", "Warning: range."]
    assert heading_lines(verdict, ["flaps.", "range."]) == lines
