"""PID gains as an ArduPlane parameter file."""

import numpy as np

from ...controllers.autopilots.gains import LOOPS, PID_SETTINGS
from ...controllers.autopilots.settings import SETTINGS, STOCK
from ...errors import GaingymError
from ...notes import note
from ..gains import CAUTION, GainsFile
from .generations import AXES, to_old_gains

FIRMWARES = ("4.0", "4.1", "4.5")
VALID = {name: SETTINGS[setting].valid for name, setting in PID_SETTINGS.items()}


def _to_old_style(values: dict[str, float], axis: str) -> None:
    rate = {gain: values.pop(f"{axis}_RATE_{gain}") for gain in ("FF", "P", "I", "D")}
    if rate["D"]:
        raise GaingymError(
            f"ArduPlane 4.0 has nothing like {axis}_RATE_D = {rate['D']:g}; tune with it at 0, "
            "or export for 4.1"
        )
    old = to_old_gains(rate, values[f"{axis}2SRV_TCONST"])
    values |= {f"{axis}2SRV_{gain}": value for gain, value in old.items()}


def parameter_file(gains: GainsFile, firmware: str) -> str:
    owners = {name.rpartition(".")[0] for name in gains.values.keys() - PID_SETTINGS.keys()}
    if not owners <= {*LOOPS, "aileron", "elevator", "rudder", "throttle"}:
        raise GaingymError("only a fixed wing's gains fit ArduPlane; export these as .json or .h")
    if missing := [name for name in PID_SETTINGS if name not in gains.values]:
        note(f"Warning: the file leaves out {', '.join(missing)}. These get sitl-plane's values.")
    values = {key: float(gains.values.get(name, STOCK[key])) for name, key in PID_SETTINGS.items()}
    if firmware == "4.0":
        for axis in AXES:
            _to_old_style(values, axis)
    comments = [f"PID gains for ArduPlane {firmware}, from gaingym.", CAUTION]
    comments += filter(None, [" ".join(gains.verdict.split())])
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
