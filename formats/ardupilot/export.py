"""PID gains as an ArduPlane parameter file."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...controllers.autopilots.current.settings import DEFAULTS
from ...controllers.autopilots.gains import LOOPS, PID_SETTINGS
from ...controllers.autopilots.settings import SETTINGS
from ...errors import GaingymError
from ...notes import note
from ..gains import CAUTION, GainsFile
from ..origin import Origin
from ..verdicts import heading_lines
from .generations import AXES, RATE_GAINS, to_old_gains
from .parameter_rows import AUTOPILOT_COMPONENT

FIRMWARES = ("4.0", "4.1", "4.5")
VALID_PID = {name: SETTINGS[setting].valid for name, setting in PID_SETTINGS.items()}
# The ranges that the firmware publishes to ground stations. Source: ArduPilot/ParameterRepository.
_DOCUMENTED = {
    **{f"{axis}_RATE_FF": (0, 3) for axis in AXES},
    **{f"{axis}_RATE_P": (0.08, 0.35) for axis in AXES},
    **{f"{axis}_RATE_I": (0.01, 0.6) for axis in AXES},
    **{f"{axis}_RATE_D": (0.001, 0.03) for axis in AXES},
    **{f"{axis}2SRV_TCONST": (0.4, 1) for axis in AXES},
    "YAW2SRV_DAMP": (0, 2),
    "YAW2SRV_INT": (0, 2),
    "YAW2SRV_SLIP": (0, 4),
    "TECS_TIME_CONST": (3, 10),
    "TECS_THR_DAMP": (0.1, 1),
    "TECS_PTCH_DAMP": (0.1, 1),
    "TECS_INTEG_GAIN": (0, 0.5),
    "TECS_LAND_TCONST": (1, 5),
    # Of 4.0. Its FF is written as 0, the default, which turns it off.
    "RLL2SRV_P": (0.1, 4),
    "RLL2SRV_I": (0, 1),
    "PTCH2SRV_P": (0.1, 3),
    "PTCH2SRV_I": (0, 0.5),
    **{f"{axis}2SRV_D": (0, 0.2) for axis in AXES},
}
_GAINS_OF_EVERY_AUTOPILOT = PID_SETTINGS.keys() - {"tecs.land_tconst"}
_LEAST_OLD_PITCH_I = 0.15  # ArduPlane 4.0 raises a lower PTCH2SRV_I to this
_FLOAT_TYPE = 9  # in QGroundControl's columns


def _to_old_style(
    rows: dict[str, float], known: Mapping[str, float], axis: str, warnings: list[str]
) -> None:
    """Replace an axis's rows by those of 4.0: all or none, as each old gain mixes several.

    `known` is the aircraft's settings, with the gains. Any that it lacks are taken as the defaults.
    """
    names = {gain: f"{axis}_RATE_{gain}" for gain in RATE_GAINS}
    tconst = f"{axis}2SRV_TCONST"
    flown = {**DEFAULTS, **known}
    if not rows.keys() & {*names.values(), tconst}:
        return
    if flown[names["D"]]:
        raise GaingymError(
            f"ArduPlane 4.0 has nothing like {names['D']} = {flown[names['D']]:g}; set it to 0 "
            "and tune with --params pid,-d, or export for 4.1"
        )
    needed = (names["FF"], names["P"], names["I"], tconst)
    missing = [name for name in needed if name not in known]
    if missing:
        warnings.append(f"The conversion assumed the firmware's default {', '.join(missing)}.")
    for name in names.values():
        rows.pop(name, None)
    rows[tconst] = flown[tconst]
    rate_gains = {gain: flown[name] for gain, name in names.items()}
    for gain, value in to_old_gains(rate_gains, flown[tconst]).items():
        rows[f"{axis}2SRV_{gain}"] = value


def _warnings_on_rows(rows: Mapping[str, float], own: Mapping[str, float]) -> Iterator[str]:
    """Warn of values out of range, unless they are the aircraft's `own` or the defaults."""
    for name, value in sorted(rows.items()):
        if name not in _DOCUMENTED or value in (own.get(name), DEFAULTS.get(name)):
            continue
        low, high = _DOCUMENTED[name]
        if not low <= value <= high:
            yield f"{name} = {value:g} is outside its documented range, {low:g} to {high:g}."
    if "PTCH2SRV_I" in rows and rows["PTCH2SRV_I"] < _LEAST_OLD_PITCH_I:
        yield (
            f"With PTCH2SRV_FF at 0, ArduPlane 4.0 raises PTCH2SRV_I from {rows['PTCH2SRV_I']:g} "
            f"to {_LEAST_OLD_PITCH_I:g}, so it will not fly as simulated."
        )


def _warnings_on_gains(gains: GainsFile, origin: Origin, firmware: str) -> Iterator[str]:
    if gains.controller != "pid":
        yield (
            f"These gains go with the {gains.controller} add-on, which stock ArduPilot does not "
            "have. Without it they will fly differently. Tune with --params pid for stock firmware."
        )
    if origin.searched is None and _GAINS_OF_EVERY_AUTOPILOT.issubset(gains.values):
        yield (
            "No run says which of these gains were tuned, so all are written, the simulated "
            "aircraft's own among them. Export a run's folder to get the tuned ones alone."
        )
    tuned_on_current = "TECS_HDEM_TCONST" in origin.base  # 4.1 has no such setting
    exported_for_current = firmware == "4.5"
    if origin.base and tuned_on_current != exported_for_current:
        flown = "4.5 and later" if tuned_on_current else "4.1"
        task = "fixed-wing" if tuned_on_current else "arduplane"
        yield (
            f"These gains were tuned on a model of ArduPlane {flown}, and {firmware} flies them "
            f"differently. Tune the task {task} for that firmware."
        )


def _check_fixed_wing(gains: GainsFile) -> None:
    """Refuse gains of any loop or actuator that a fixed wing does not have."""
    owners = {name.rpartition(".")[0] for name in gains.values if name not in PID_SETTINGS}
    if not owners <= {*LOOPS, "aileron", "elevator", "rudder", "throttle"}:
        raise GaingymError("only a fixed wing's gains fit ArduPlane; export these as .json or .h")


def _line(name: str, value: float, system_id: int, five_columns: bool) -> str:
    number = np.format_float_positional(value, trim="-")
    if five_columns:
        return f"{system_id}\t{AUTOPILOT_COMPONENT}\t{name}\t{number}\t{_FLOAT_TYPE}"
    return f"{name},{number}"


def parameter_file(gains: GainsFile, origin: Origin, firmware: str, five_columns: bool) -> str:
    """The text of a file with the PID gains that were tuned. Five columns are QGroundControl's."""
    _check_fixed_wing(gains)
    pid = {name: float(value) for name, value in gains.values.items() if name in PID_SETTINGS}
    rows = {
        PID_SETTINGS[name]: value for name, value in pid.items() if origin.is_tuned(name, value)
    }
    if not rows:
        raise GaingymError(
            "no PID gain was tuned, and stock ArduPlane has no add-on, so the file would set "
            "nothing. Tune with --params pid, or export these gains as .json, .h or .c"
        )
    warnings = list(_warnings_on_gains(gains, origin, firmware))
    unmoved = sorted(name for name, value in rows.items() if origin.base.get(name) == value)
    if unmoved:
        warnings.append(
            f"The search left {', '.join(unmoved)} unchanged. Where your parameter file has no "
            "such row, the value is the simulated airframe's."
        )
    if firmware == "4.0":
        known = dict(origin.base) | {PID_SETTINGS[name]: value for name, value in pid.items()}
        for axis in AXES:
            _to_old_style(rows, known, axis, warnings)
    warnings += _warnings_on_rows(rows, origin.base)
    for warning in warnings:
        note(f"Warning: {warning}")
    comments = [f"PID gains for ArduPlane {firmware}, from gaingym.", CAUTION]
    comments += heading_lines(gains.verdict, (*origin.cautions, *warnings))
    lines = [f"# {' '.join(comment.split())}" for comment in comments]
    lines += [_line(name, rows[name], origin.system_id, five_columns) for name in sorted(rows)]
    # Ground stations read it in whatever code page their machine has.
    return "\n".join([*lines, ""]).encode("ascii", "replace").decode()
