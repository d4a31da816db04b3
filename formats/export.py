"""Gains for an autopilot: an ArduPlane `.param` file, JSON, or a C header."""

import json
import re
from pathlib import Path

import numpy as np

from ..controllers.autopilots.gains import PID_SETTINGS, autopilot_parameters
from ..controllers.autopilots.settings import STOCK
from ..controllers.parameters import HYPERPARAMETERS, PID_GAINS
from ..errors import GaingymError, one_of, unknown
from ..notes import note
from ..sim.registry import find_task
from .ardupilot.generations import AXES, to_old_gains
from .ardupilot.parameters import SUFFIXES
from .files import FORMAT, PathLike, errors_in, write_file
from .gains import GainsFile, gains_path, load_gains, nested, read_gains_file

FIRMWARES = ("4.0", "4.1", "4.5")
CAUTION = "Simulated gains are a starting point for flight tests, not a substitute for them."
_FIXED_WING = {parameter.name: parameter for parameter in autopilot_parameters(STOCK)}


def gains_to_export(source: str) -> GainsFile:
    """A file's gains, checked without its task, which may be a user's own."""
    if source in ("default", "paper"):
        task = find_task("fixed-wing")
        return GainsFile(task.name, "boundary-layer", dict(load_gains(task, source)))
    stored = read_gains_file(gains_path(source))
    declared = {p.symbol: p for p in (*PID_GAINS, *HYPERPARAMETERS)} | _FIXED_WING
    with errors_in(source):
        for name, value in stored.values.items():
            parameter = declared.get(name) or declared.get(name.rpartition(".")[2])
            if parameter is None or not re.fullmatch(r"\w+(\.\w+)?", name):
                raise unknown("gain", name, declared)
            several = isinstance(value, list) and value and name not in PID_SETTINGS
            for item in value if several else [value]:
                parameter.valid.check(name, item)
    return stored


def _to_old_style(values: dict[str, float], axis: str) -> None:
    rate = {gain: values.pop(f"{axis}_RATE_{gain}") for gain in ("FF", "P", "I", "D")}
    if rate["D"]:
        raise GaingymError(
            f"ArduPlane 4.0 has nothing like {axis}_RATE_D = {rate['D']:g}; tune with it at 0, "
            "or export for 4.1"
        )
    old = to_old_gains(rate, values[f"{axis}2SRV_TCONST"])
    values |= {f"{axis}2SRV_{gain}": value for gain, value in old.items()}


def _parameter_file(gains: GainsFile, firmware: str) -> str:
    if not gains.values.keys() <= _FIXED_WING.keys():
        raise GaingymError("only a fixed wing's gains fit ArduPlane; export these as .json or .h")
    if missing := [name for name in PID_SETTINGS if name not in gains.values]:
        note(f"Warning: the file leaves out {', '.join(missing)}. These get sitl-plane's values.")
    values = {key: float(gains.values.get(name, STOCK[key])) for name, key in PID_SETTINGS.items()}
    if firmware == "4.0":
        for axis in AXES:
            _to_old_style(values, axis)
    comments = [f"PID gains for ArduPlane {firmware}, from gaingym.", CAUTION]
    if gains.controller != "pid":
        warning = (
            f"Warning: these gains go with the {gains.controller} add-on, which stock ArduPilot "
            "does not have. Without it they will fly differently. Tune with --params pid for "
            "stock firmware."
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
