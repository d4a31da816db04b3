"""Gains for an autopilot: an ArduPlane `.param` file, JSON, or a C header."""

import itertools
import json
import re
from pathlib import Path

from ..catalogue import PARAMETER_FILE_ENDINGS
from ..controllers.laws.registry import BUILT_IN, find_law
from ..controllers.parameters import PID_GAINS
from ..controllers.pid_forms import PARALLEL_GAINS
from ..errors import FINITE, one_of, unknown
from ..sim.registry import find_task
from .ardupilot.export import FIRMWARES, VALID, parameter_file
from .c.text import opening_comment
from .files import FORMAT, PathLike, errors_in, write_file
from .gains import PRESETS, GainsFile, gains_path, load_gains, nested, read_gains_file
from .origin import Origin, read_origin
from .verdicts import verdict_of


def gains_to_export(source: str) -> GainsFile:
    """A file's gains, checked without its task or its controller, which may be a user's own."""
    if source in PRESETS:
        task = find_task("fixed-wing")
        return GainsFile(task.name, "boundary-layer", dict(load_gains(task, source)))
    stored = read_gains_file(gains_path(source))
    law = find_law(stored.controller) if stored.controller in BUILT_IN else None
    known = (*PID_GAINS, *PARALLEL_GAINS, *(law.gains if law else ()))
    declared = {gain.name: gain.valid for gain in known} | VALID
    usual = FINITE if law is None or law.offsets_actuators else None  # where names cannot be known
    with errors_in(source):
        for name, value in stored.values.items():
            valid = declared.get(name) or declared.get(name.rpartition(".")[2]) or usual
            if valid is None or not re.fullmatch(r"\w+(\.\w+)?", name):
                raise unknown("gain", name, declared)
            several = isinstance(value, list) and value and name not in VALID
            for item in value if several else [value]:
                valid.check(name, item)
    return stored._replace(verdict=verdict_of(source))


def _macro(name: str, taken: set[str]) -> str:
    """A letter outside ASCII becomes its code point, and a name that is taken gets a number."""
    spelled = re.sub(r"[^\0-\x7f]", lambda letter: f"U{ord(letter[0]):04X}", name)
    first = "GAINGYM_" + re.sub(r"[^A-Z0-9]", "_", spelled.upper())
    numbered = (f"{first}__{count}" for count in itertools.count(2))
    return next(macro for macro in itertools.chain([first], numbered) if macro not in taken)


def _c_number(value: float) -> str:
    """A `float`, or a `double` where that cannot hold it."""
    return f"{float(value)!r}{'f' if value == 0 or 1.2e-38 < abs(value) < 3.4e38 else ''}"


def _c_header(gains: GainsFile, origin: Origin) -> str:
    title = f"Gains of the {gains.controller} controller, from gaingym."
    lines = [opening_comment(title, gains.verdict, origin.cautions), "#pragma once", ""]
    entries = [
        (f"{name}.{i}" if isinstance(value, list | tuple) else name, item)
        for name, value in gains.values.items()
        for i, item in enumerate(value if isinstance(value, list | tuple) else [value])
    ]
    taken: set[str] = set()
    for name, value in entries:
        taken.add(macro := _macro(name, taken))
        remark = "" if macro == f"GAINGYM_{name.upper().replace('.', '_')}" else f" /* {name} */"
        lines.append(f"#define {macro} {_c_number(value)}{remark}")
    return "\n".join([*lines, ""])


def export_gains(source: str, path: PathLike, firmware: str = "4.5") -> Path:
    """The file's ending chooses the format."""
    one_of("firmware", firmware, FIRMWARES)
    suffix, endings = Path(path).suffix.lower(), (*PARAMETER_FILE_ENDINGS, ".json", ".h")
    if suffix not in endings:
        raise unknown("file ending", suffix, (*endings, ".c"))  # which formats/c writes
    gains = gains_to_export(source)
    origin = Origin() if source in PRESETS else read_origin(gains_path(source).parent / gains.run)
    gains = gains._replace(values={n: v for n, v in gains.values.items() if origin.has_effect(n)})
    if suffix == ".json":
        content = {
            "format": FORMAT,
            "task": gains.task,
            "controller": gains.controller,
            "gains": nested(gains.values),
            **({} if gains.anti_windup is None else {"anti_windup": gains.anti_windup}),
            **({"verdict": gains.verdict} if gains.verdict else {}),
            **({"warnings": origin.cautions} if origin.cautions else {}),
        }
        return write_file(path, json.dumps(content, indent=2) + "\n")
    if suffix == ".h":
        return write_file(path, _c_header(gains, origin))
    return write_file(path, parameter_file(gains, origin, firmware, suffix == ".params"))
