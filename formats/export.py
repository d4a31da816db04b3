"""Gains for an autopilot: an ArduPlane `.param` file, JSON, or a C header."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..catalogue import PARAMETER_FILE_ENDINGS
from ..controllers.laws.registry import BUILT_IN, find_law
from ..controllers.parameters import PID_GAINS
from ..controllers.pid_forms import PARALLEL_GAINS
from ..errors import FINITE, one_of, unknown
from ..sim.registry import find_task
from .ardupilot.export import FIRMWARES, VALID_PID, parameter_file
from .c.text import opening_comment
from .files import FORMAT, PathLike, errors_in, write_file
from .gains import PRESETS, GainsFile, gains_path, load_gains, nested, read_gains_file
from .origin import Origin, read_origin
from .verdicts import verdict_of

_SMALLEST_FLOAT = 1.2e-38  # of C, rounded inwards
_LARGEST_FLOAT = 3.4e38


def _check_values(stored: GainsFile) -> None:
    """Check a file's gains without its task or its controller, which may be a user's own."""
    known = [*PID_GAINS, *PARALLEL_GAINS]
    takes_any_name = True  # where the names are a user's law's, or an actuator's
    if stored.controller in BUILT_IN:
        law = find_law(stored.controller)
        known += law.gains
        takes_any_name = law.offsets_actuators
    declared = {gain.name: gain.valid for gain in known} | VALID_PID
    for name, value in stored.values.items():
        symbol = name.rpartition(".")[2]
        valid = declared.get(name) or declared.get(symbol)
        if valid is None and takes_any_name:
            valid = FINITE
        if valid is None or not re.fullmatch(r"\w+(\.\w+)?", name):
            raise unknown("gain", name, declared)
        is_per_axis = isinstance(value, list) and value and name not in VALID_PID
        items = value if is_per_axis else [value]
        for item in items:
            valid.check(name, item)


def gains_to_export(source: str) -> GainsFile:
    """A preset's gains, or the checked gains of a file or a run with their verdict."""
    if source in PRESETS:
        task = find_task("fixed-wing")
        return GainsFile(task.name, "boundary-layer", dict(load_gains(task, source)))
    stored = read_gains_file(gains_path(source))
    with errors_in(source):
        _check_values(stored)
    return stored._replace(verdict=verdict_of(source))


def _macro(name: str, taken: set[str]) -> str:
    """A gain's name in C.

    A letter outside ASCII becomes its code point, and a name that is taken gets a number.
    """
    spelled = re.sub(r"[^\0-\x7f]", lambda letter: f"U{ord(letter[0]):04X}", name)
    first = "GAINGYM_" + re.sub(r"[^A-Z0-9]", "_", spelled.upper())
    macro = first
    count = 1
    while macro in taken:
        count += 1
        macro = f"{first}__{count}"
    return macro


def _c_number(value: float) -> str:
    """A `float`, or a `double` where that cannot hold it."""
    if value == 0 or _SMALLEST_FLOAT < abs(value) < _LARGEST_FLOAT:
        return f"{float(value)!r}f"
    return repr(float(value))


def _single_values(gains: GainsFile) -> Iterator[tuple[str, float]]:
    """Each value with its name. Those of a list are `name.0`, `name.1` and so on."""
    for name, value in gains.values.items():
        if isinstance(value, list | tuple):
            yield from ((f"{name}.{i}", item) for i, item in enumerate(value))
        else:
            yield name, value


def _c_header(gains: GainsFile, origin: Origin) -> str:
    title = f"Gains of the {gains.controller} controller, from gaingym."
    lines = [opening_comment(title, gains.verdict, origin.cautions), "#pragma once", ""]
    taken: set[str] = set()
    for name, value in _single_values(gains):
        macro = _macro(name, taken)
        taken.add(macro)
        line = f"#define {macro} {_c_number(value)}"
        plain_macro = "GAINGYM_" + name.upper().replace(".", "_")
        if macro != plain_macro:
            line += f" /* {name} */"
        lines.append(line)
    return "\n".join([*lines, ""])


def _json_text(gains: GainsFile, origin: Origin) -> str:
    content: dict[str, Any] = {
        "format": FORMAT,
        "task": gains.task,
        "controller": gains.controller,
        "gains": nested(gains.values),
    }
    if gains.anti_windup is not None:
        content["anti_windup"] = gains.anti_windup
    if gains.verdict:
        content["verdict"] = gains.verdict
    if origin.cautions:
        content["warnings"] = origin.cautions
    return json.dumps(content, indent=2) + "\n"


def export_gains(source: str, path: PathLike, firmware: str = "4.5") -> Path:
    """Write gains in the format that the file's ending names."""
    one_of("firmware", firmware, FIRMWARES)
    suffix = Path(path).suffix.lower()
    endings = (*PARAMETER_FILE_ENDINGS, ".json", ".h")
    if suffix not in endings:
        raise unknown("file ending", suffix, (*endings, ".c"))  # `export_c` writes the last
    gains = gains_to_export(source)
    origin = Origin()
    if source not in PRESETS:
        origin = read_origin(gains_path(source).parent / gains.run)
    effective = {name: value for name, value in gains.values.items() if origin.has_effect(name)}
    gains = gains._replace(values=effective)
    if suffix == ".json":
        return write_file(path, _json_text(gains, origin))
    if suffix == ".h":
        return write_file(path, _c_header(gains, origin))
    five_columns = suffix == ".params"
    return write_file(path, parameter_file(gains, origin, firmware, five_columns))
