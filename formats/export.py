"""Gains for an autopilot: an ArduPlane `.param` file, JSON, or a C header."""

import json
import re
from pathlib import Path

import numpy as np

from ..controllers.autopilot.gains import PID_SETTINGS
from ..controllers.parameters import has_effect
from ..errors import GaingymError, one_of
from ..notes import note
from ..sim.gains import Gains
from ..sim.task import Task
from .ardupilot.generations import AXES, OLD_DEFAULTS, to_old_gains
from .ardupilot.parameters import SUFFIXES
from .files import FORMAT, PathLike, write_file
from .gains import nested

FIRMWARES = ("4.0", "4.1", "4.5")
CAUTION = "Simulated gains are a starting point for flight tests, not a substitute for them."


def _parameter_file(task: Task, gains: Gains, firmware: str) -> str:
    if not PID_SETTINGS.keys() <= gains.keys():
        raise GaingymError(f"only a fixed wing's gains fit ArduPlane; export those of {task.name} as .json or .h")
    values = {setting: float(np.mean(gains[name])) for name, setting in PID_SETTINGS.items()}
    if firmware == "4.0":
        for axis in AXES:
            rate = {gain: values.pop(f"{axis}_RATE_{gain}") for gain in OLD_DEFAULTS}
            if rate["D"]:
                raise GaingymError(f"ArduPlane 4.0 has nothing like {axis}_RATE_D = {rate['D']:g}; tune with it at 0, or export for 4.1")
            old = to_old_gains(rate, values[f"{axis}2SRV_TCONST"])
            values |= {f"{axis}2SRV_{gain}": value for gain, value in old.items()}
    comments = [f"PID gains for ArduPlane {firmware}, from gaingym.", CAUTION]
    if gains.controller != "pid":
        warning = (
            f"Warning: these gains go with the {gains.controller} add-on, which stock ArduPilot does "
            "not have. Without it they will fly differently. Tune with --params pid for stock firmware."
        )
        note(warning)
        comments.append(warning)
    rows = (f"{name},{np.format_float_positional(value, trim='-')}" for name, value in sorted(values.items()))
    return "\n".join([*(f"# {comment}" for comment in comments), *rows, ""])


def _c_header(task: Task, gains: Gains) -> str:
    lines = [f"/* Gains of the {gains.controller} controller, from gaingym.", f" * {CAUTION} */", "#pragma once", ""]
    for name, parameter in task.parameters.items():
        if has_effect(parameter, gains.controller):
            macro, value = "GAINGYM_" + re.sub(r"[^A-Z0-9]", "_", name.upper()), gains[name]
            if isinstance(value, tuple):
                lines += [f"#define {macro}_{i} {item!r}f" for i, item in enumerate(map(float, value))]
            else:
                lines.append(f"#define {macro} {float(value)!r}f")
    return "\n".join([*lines, ""])


def export_gains(task: Task, gains: Gains, path: PathLike, firmware: str = "4.5") -> Path:
    """The file's ending chooses the format."""
    one_of("firmware", firmware, FIRMWARES)
    suffix = one_of("file ending", Path(path).suffix.lower(), (*SUFFIXES, ".json", ".h"))
    if suffix == ".json":
        content = {"format": FORMAT, "task": task.name, "controller": gains.controller, "gains": nested(task, gains)}
        return write_file(path, json.dumps(content, indent=2) + "\n")
    return write_file(path, _c_header(task, gains) if suffix == ".h" else _parameter_file(task, gains, firmware))
