"""The files that describe an identified aircraft. They hold no place, date or serial number."""

from pathlib import Path

import numpy as np
import tomli_w

from ..formats.files import FORMAT, write_file
from .airframe_numbers import to_five_digits
from .result import Identification

AIRFRAME_FILE = "airframe.toml"
PARAMETER_FILE = "autopilot.param"
TASK_FILE = "task.toml"
REPORT_FILE = "report.html"
FILES = (AIRFRAME_FILE, PARAMETER_FILE, TASK_FILE, REPORT_FILE)
# Margins on a fitted airframe come out higher than on the true one (docs/reference/logs.md).
# These are the usual 60 ms and 2, raised by 26 ms and by a quarter.
REQUIREMENTS = {"delay_margin": 0.086, "gain_margin": 2.5}

_AIRFRAME_HEADING = """\
# An airframe from gaingym identify. `gaingym airframe --template` explains every key.
# Each number was given, logged, fitted to the log, or assumed. Keys that are left out have their
# defaults, which are assumed too. The fitted numbers make up for the assumed ones, and are right
# only together: to change the mass, the span or the area, identify again.
"""


def _airframe_text(found: Identification) -> str:
    tables: dict[str, list[str]] = {"": [f"format = {FORMAT}"]}
    for key, number in found.model.numbers.items():
        table, _, name = key.rpartition(".")
        assignment = f"{name} = {to_five_digits(number.value)!r}"
        if table not in tables:
            tables[table] = [f"\n[{table}]"]
        tables[table].append(f"{assignment:<30} # {number.origin}")
    lines = [line for table_lines in tables.values() for line in table_lines]
    # The delay stands here too, for those who use this file without the task file.
    scenario = f"\n[scenario]\ndelay = {found.scenario['delay']}  # fitted, with its doubt\n"
    return _AIRFRAME_HEADING + "\n".join(lines) + "\n" + scenario


def _parameter_text(found: Identification) -> str:
    lines = ["# From gaingym identify: only the parameters that gaingym reads, so it is no backup."]
    for name, value in sorted(found.parameters.items()):
        lines.append(f"{name},{np.format_float_positional(value, trim='-')}")
    return "\n".join(lines) + "\n"


def _task_text(found: Identification, name: str) -> str:
    files = {"airframe": AIRFRAME_FILE, "autopilot": PARAMETER_FILE}
    parts = [
        tomli_w.dumps({"format": FORMAT, "task": "arduplane", "name": name, **files}),
        "# The delay and the coefficients are drawn as widely as the fit is unsure.",
        "[scenario]",
        *(f"{key} = {value}" for key, value in found.scenario.items()),
        "\n# More than usual, since margins on a fitted airframe come out too high.",
        tomli_w.dumps({"require": REQUIREMENTS}),
    ]
    return "\n".join(parts)


def write_task(folder: Path, found: Identification) -> None:
    """Write the task file, and the two files that it names."""
    name = folder.resolve().name.encode(errors="replace").decode()
    write_file(folder / AIRFRAME_FILE, _airframe_text(found))
    write_file(folder / PARAMETER_FILE, _parameter_text(found))
    write_file(folder / TASK_FILE, _task_text(found, name or "aircraft"))
