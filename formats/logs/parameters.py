"""The parameters in an ArduPlane log."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ...controllers.autopilots.current.settings import CURRENT_SETTINGS, DEFAULTS
from ..ardupilot.generations import AXES, RENAMED
from ..ardupilot.unmodelled import UNMODELLED
from .dataflash import Message

# For each column of AUTOTUNE's records, the ending of the parameter that it holds.
_PARAMETER_ENDINGS = {
    "FF": "_RATE_FF",
    "P": "_RATE_P",
    "I": "_RATE_I",
    "D": "_RATE_D",
    "TAU": "2SRV_TCONST",
}
AUTOTUNE_COLUMNS = ("Axis", *_PARAMETER_ENDINGS)
_STILL_TUNING = 1.0  # s since an axis's last record; AUTOTUNE writes 25 a second
# What a parameter file's reader uses besides the settings: old gains, the pitot and the servos.
_ALSO_READ = re.compile(
    r"(RLL|PTCH)2SRV_(P|I|D|FF|IMAX)|ARSPD2?_(ENABLE|TYPE|USE)|RUDD_DT_GAIN"
    r"|SERVO\d\d?_(FUNCTION|MIN|TRIM|MAX|REVERSED)"
)


def _as_stored(value: float) -> float:
    """The shortest number that is the same in single precision: 0.08, not 0.0799999982."""
    with np.errstate(over="ignore"):
        return float(str(np.float32(value)))


def _being_tuned(autotune: Message, moment: float) -> dict[str, float]:
    """The gains of an AUTOTUNE that is running. One that has ended has saved or undone its own."""
    if not autotune.keys() >= {*AUTOTUNE_COLUMNS}:  # as in 4.0, which saves as it goes
        return {}
    age = moment - autotune["time"]
    gains = {}
    for number, axis in enumerate(AXES):
        recent = (autotune["Axis"] == number) & (age >= 0) & (age < _STILL_TUNING)
        if recent.any():
            for column, ending in _PARAMETER_ENDINGS.items():
                gains[axis + ending] = autotune[column][recent][-1]
    return gains


def parameters_at(messages: Mapping[str, Message], moment: float) -> dict[str, float]:
    """Each parameter's value at that time (s), or its first if it was only logged later."""
    records = messages["PARM"]
    values: dict[str, float] = {}
    for time, name, value in zip(records["time"], records["Name"], records["Value"], strict=True):
        if time <= moment or name not in values:
            values[str(name)] = value
    values |= _being_tuned(messages.get("ATRP", {}), moment)
    stored = {name: _as_stored(value) for name, value in values.items()}
    return {name: value for name, value in stored.items() if math.isfinite(value)}


def setting(parameters: Mapping[str, float], name: str) -> float:
    """A setting in ArduPlane 4.7's unit, whichever of its names the firmware used."""
    for old_name, (new_name, factor) in RENAMED.items():
        if new_name == name and old_name in parameters:
            return parameters[old_name] * factor
    return parameters.get(name, DEFAULTS[name])


def shareable(parameters: Mapping[str, float]) -> dict[str, float]:
    """The parameters that gaingym reads. The rest hold serial numbers, addresses and places."""
    known = {*CURRENT_SETTINGS, *RENAMED, *UNMODELLED}
    return {
        name: value
        for name, value in parameters.items()
        if name in known or _ALSO_READ.fullmatch(name)
    }
