"""Gains for an autopilot: an ArduPlane `.param` file, JSON, or a C header."""

import json
import re
from pathlib import Path

import numpy as np

from ..controllers.autopilot.gains import PID_SETTINGS, autopilot_parameters
from ..controllers.autopilot.settings import STOCK
from ..controllers.parameters import HYPERPARAMETERS, PID_GAINS
from ..errors import GaingymError, one_of, unknown
from ..notes import note
from ..sim.registry import find_task
from .ardupilot.generations import AXES, to_old_gains
from .ardupilot.parameters import SUFFIXES
from .files import FORMAT, PathLike, blaming, write_file
from .gains import GainsFile, gains_path, load_gains, nested, read_gains_file

FIRMWARES = ("4.0", "4.1", "4.5")
CAUTION = "Simulated gains are a starting point for flight tests, not a substitute for them."


def gains_to_export(source: str) -> GainsFile:
    """A file's own gains, checked.

    Gains that it leaves out stay out, and so stay the aircraft's.
    """
    if source in ("default", "paper"):
        task = find_task("fixed-wing")
        return GainsFile(task.name, "boundary-layer", dict(load_gains(task, source)))
    stored = read_gains_file(gains_path(source))
    declared = {p.symbol: p for p in (*PID_GAINS, *HYPERPARAMETERS)} | {
        p.name: p for p in autopilot_parameters(STOCK)
    }
    with blaming(source):
        for name, value in stored.values.items():
            parameter = declared.get(name) or declared.get(name.rpartition(".")[2])
            if parameter is None or not re.fullmatch(r"\w+(\.\w+)?", name):
                raise unknown("gain", name, declared)
            for item in (
                value if isinstance(value, list) and value and name not in PID_SETTINGS else [value]
            ):
                parameter.valid.check(name, item)
    return stored


def _to_old_style(values: dict[str, float], axis: str) -> None:
    if derivative := values.pop(f"{axis}_RATE_D", 0):
        raise GaingymError(
            f"ArduPlane 4.0 has nothing like {axis}_RATE_D = {derivative:g}; tune with it at 0, "
            "or export for 4.1"
        )
    rate = {
        gain: values.pop(name)
        for gain in ("FF", "P", "I")
        if (name := f"{axis}_RATE_{gain}") in values
    }
    tconst = values.get(f"{axis}2SRV_TCONST")
    if len(rate) == 3 and tconst:
        values |= {
            f"{axis}2SRV_{gain}": value for gain, value in to_old_gains(rate, tconst).items()
        }
    elif rate or tconst:
        raise GaingymError(
            f"for ArduPlane 4.0, the ff, p, i and tconst of {axis} are converted together, so "
            "give all four"
        )


def _parameter_file(gains: GainsFile, firmware: str) -> str:
    values = {
        setting: float(gains.values[name])
        for name, setting in PID_SETTINGS.items()
        if name in gains.values
    }
    if not values:
        raise GaingymError(
            "these gains hold none of ArduPlane's PID gains, and stock ArduPilot has no adaptive "
            "add-on; export them as .json or .h, or tune a fixed wing with --params pid"
        )
    if firmware == "4.0":
        for axis in AXES:
            _to_old_style(values, axis)
    comments = [f"PID gains for ArduPlane {firmware}, from gaingym.", CAUTION]
    if gains.controller != "pid":
        warning = (
            f"Warning: these gains go with the {gains.controller} add-on, which stock ArduPilot "
            "does "
            "not have. Without it they will fly differently. Tune with --params pid for stock "
            "firmware."
        )
        note(warning)
        comments.append(warning)
    rows = (
        f"{name},{np.format_float_positional(value, trim='-')}"
        for name, value in sorted(values.items())
    )
    return "\n".join([*(f"# {comment}" for comment in comments), *rows, ""])


def _c_header(gains: GainsFile) -> str:
    lines = [
        f"/* Gains of the {gains.controller} controller, from gaingym.",
        f" * {CAUTION} */",
        "#pragma once",
        "",
    ]
    for name, value in gains.values.items():
        macro = "GAINGYM_" + re.sub(r"[^A-Z0-9]", "_", name.upper())
        if isinstance(value, list | tuple):
            lines += [f"#define {macro}_{i} {float(item)!r}f" for i, item in enumerate(value)]
        else:
            lines.append(f"#define {macro} {float(value)!r}f")
    return "\n".join([*lines, ""])


def export_gains(gains: GainsFile, path: PathLike, firmware: str = "4.5") -> Path:
    """The file's ending chooses the format."""
    one_of("firmware", firmware, FIRMWARES)
    suffix = one_of("file ending", Path(path).suffix.lower(), (*SUFFIXES, ".json", ".h"))
    if suffix == ".json":
        content = {
            "format": FORMAT,
            "task": gains.task,
            "controller": gains.controller,
            "gains": nested(gains.values),
        }
        return write_file(path, json.dumps(content, indent=2) + "\n")
    return write_file(
        path, _c_header(gains) if suffix == ".h" else _parameter_file(gains, firmware)
    )
