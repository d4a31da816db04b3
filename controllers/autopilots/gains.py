"""The autopilot's tunable parameters, and the paper's values for them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ..laws.base import AutopilotLoop, ControlLaw, fields_of
from ..laws.boundary_layer_gains import HYPERPARAMETERS
from ..parameters import Parameter
from .settings import SETTINGS

LOOPS = ("roll", "pitch", "yaw", "tecs_throttle", "tecs_pitch")
SEARCH_ORDER = ("tecs", "tecs_throttle", "tecs_pitch", "pitch", "roll", "yaw")

# Li, Liu and Baldi, the table of hyperparameters, in the order of HYPERPARAMETERS.
_PUBLISHED = {
    "roll": (0.001, 10, 0.001, 160, 1000, 0.95, 0.001),
    "pitch": (0.001, 10, 0.001, 10, 420, 0.8, 3.6),
    "yaw": (0.001, 10, 0.001, 0.001, 0.001, 0.5, 1.4),
    "tecs_throttle": (0.001, 10, 0.001, 0.001, 10.4, 0.01, 0.04),
    "tecs_pitch": (0.001, 10, 0.001, 4, 44, 0.47, 0.05),
}
PAPER_GAINS = {
    f"{loop}.{parameter.name}": float(value)
    for loop, values in _PUBLISHED.items()
    for parameter, value in zip(HYPERPARAMETERS, values, strict=True)
}

# Gain name -> ArduPlane parameter. An autopilot has those that it gives bounds for.
PID_SETTINGS = {
    "roll.ff": "RLL_RATE_FF",
    "roll.p": "RLL_RATE_P",
    "roll.i": "RLL_RATE_I",
    "roll.d": "RLL_RATE_D",
    "roll.tconst": "RLL2SRV_TCONST",
    "pitch.ff": "PTCH_RATE_FF",
    "pitch.p": "PTCH_RATE_P",
    "pitch.i": "PTCH_RATE_I",
    "pitch.d": "PTCH_RATE_D",
    "pitch.tconst": "PTCH2SRV_TCONST",
    "yaw.damp": "YAW2SRV_DAMP",
    "yaw.int": "YAW2SRV_INT",
    "yaw.slip": "YAW2SRV_SLIP",
    "tecs.time_const": "TECS_TIME_CONST",
    "tecs.thr_damp": "TECS_THR_DAMP",
    "tecs.ptch_damp": "TECS_PTCH_DAMP",
    "tecs.integ_gain": "TECS_INTEG_GAIN",
    "tecs.land_tconst": "TECS_LAND_TCONST",
}


class SearchBounds(NamedTuple):
    """Where a PID gain is searched: on a log scale, unless the bounds reach 0."""

    low: float
    high: float
    searched: bool = True


PidBounds = Mapping[str, SearchBounds]  # by a PID gain's name without its loop
# The yaw integrator trades yaw-rate tracking for sideslip.
_YAW_INTEGRATOR = {
    "int": SearchBounds(0.0, 2.0, searched=False),
    "slip": SearchBounds(0.0, 4.0, searched=False),
}


def _law_gain(loop: str, law: ControlLaw, gain: Parameter) -> Parameter:
    """One of the law's gains in one loop, named as in `roll.sigma`."""
    site = AutopilotLoop(in_degrees=loop in ("roll", "pitch"), has_error_term=loop != "yaw")
    fields = fields_of(law, gain, range(1), f"autopilot.{loop}")
    return replace(law.fitted(gain, site), name=f"{loop}.{gain.name}", loop=loop, fields=fields)


def _pid_gain(name: str, settings: Mapping[str, float], bounds: PidBounds) -> Parameter:
    """A PID gain whose default is its setting's value, with bounds that hold that."""
    loop, symbol = name.split(".")
    setting = PID_SETTINGS[name]
    low, high, searched = bounds[symbol]
    gain = Parameter(
        name,
        setting,
        SETTINGS[setting].valid,
        settings[setting],
        low,
        high,
        log=low > 0,
        group="pid",
        loop=loop,
        fields=(f"autopilot.settings.{setting.lower()}",),
        searched=searched,
    )
    return gain.including(settings[setting])


def autopilot_parameters(
    settings: Mapping[str, float], bounds: PidBounds, law: ControlLaw
) -> list[Parameter]:
    """Every gain of an autopilot whose base PID is that of `settings`."""
    law.check_axes(1, has_coordinates=False)
    adaptive = [_law_gain(loop, law, gain) for loop in LOOPS for gain in law.gains]
    bounds = {**_YAW_INTEGRATOR, **bounds}
    pid = [name for name in PID_SETTINGS if name.partition(".")[2] in bounds]
    return adaptive + [_pid_gain(name, settings, bounds) for name in pid]
