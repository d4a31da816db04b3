"""Mixing and end points, from a parameter file's SERVOn_ rows."""

import re
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import NamedTuple

# Values of SERVOn_FUNCTION. Flaperons act as ailerons, and differential spoilers as elevons.
SURFACES = {
    **dict.fromkeys((4, 24, 25), "AILERON"),
    19: "ELEVATOR",
    21: "RUDDER",
    **dict.fromkeys((77, 16, 86), "LEFT ELEVON"),
    **dict.fromkeys((78, 17, 87), "RIGHT ELEVON"),
    79: "LEFT V_TAIL",
    80: "RIGHT V_TAIL",
}
SIDE_THROTTLES = (73, 74)  # left and right
USUAL_FUNCTIONS = {1: 4, 2: 19, 4: 21}  # by output: aileron, elevator and rudder
USUAL_SERVO = {"MIN": 1100.0, "TRIM": 1500.0, "MAX": 1900.0, "REVERSED": 0.0}
_ROW = re.compile(r"SERVO([1-9]\d?)_(FUNCTION|MIN|TRIM|MAX|REVERSED)")
# Before ArduPlane 3.8, these put a mixer on fixed outputs.
_OLD_MIXERS = {
    "ELEVON_OUTPUT": {1: 77, 2: 78},
    "ELEVON_MIXING": {1: 77, 2: 78},
    "VTAIL_OUTPUT": {2: 79, 4: 80},
}


class Servos(NamedTuple):
    """What a file's servo rows set, which of them counted, and the cautions on them."""

    settings: dict[str, float]  # of `ServoSetUp`; only those that the file speaks of
    used: list[str]
    cautions: list[str]


def _throws(output: int, given: Mapping[str, float], cautions: list[str]) -> tuple[float, float]:
    """A servo's travel in µs, for a positive and for a negative command."""
    servo = {**USUAL_SERVO, **given}
    low = servo["MIN"]
    trim = servo["TRIM"]
    high = servo["MAX"]
    if not low < trim < high:
        cautions.append(
            f"SERVO{output}_TRIM = {trim:g} is not between that servo's end points ({low:g} and "
            f"{high:g}), so it is flown as centred."
        )
        trim = (low + high) / 2
    if servo["REVERSED"]:
        return trim - low, high - trim
    return high - trim, trim - low


def _mixer(surfaces: set[str], cautions: list[str]) -> str:
    """The mixer that these surfaces need: "ELEVON", "V_TAIL" or ""."""
    has_elevons = any(surface.endswith("ELEVON") for surface in surfaces)
    has_v_tail = any(surface.endswith("V_TAIL") for surface in surfaces)
    if not has_elevons:
        return "V_TAIL" if has_v_tail else ""
    if has_v_tail or "ELEVATOR" in surfaces:
        cautions.append("The file has elevons and a tail as well; only the elevons are flown.")
    return "ELEVON"


def _outputs(values: Mapping[str, float], old_mixers: list[str]) -> dict[int, dict[str, float]]:
    """Each output's FUNCTION, MIN and so on, by its number. An old mixer sets the functions."""
    outputs: dict[int, dict[str, float]] = defaultdict(dict)
    for name in old_mixers:
        for output, function in _OLD_MIXERS[name].items():
            outputs[output]["FUNCTION"] = function
    for name, value in values.items():
        match = _ROW.fullmatch(name)
        if not match:
            continue
        number, key = match.groups()
        if key != "FUNCTION" or not old_mixers:
            outputs[int(number)][key] = value
    return outputs


def read_servos(values: Mapping[str, float]) -> Servos:
    """Find the mixing and the end points among a file's values."""
    old_mixers = [name for name in _OLD_MIXERS if values.get(name)]
    outputs = _outputs(values, old_mixers)
    found = Servos(settings={}, used=list(old_mixers), cautions=[])
    throws = defaultdict(list)
    assigned = set()
    for output, given in outputs.items():
        function = given.get("FUNCTION", USUAL_FUNCTIONS.get(output, 0))
        surface = SURFACES.get(int(function))
        if not surface:
            continue
        if "FUNCTION" in given:
            assigned.add(surface)
        names = [f"SERVO{output}_{key}" for key in given]
        found.used.extend(name for name in names if name in values)
        if given.keys() & {"MIN", "TRIM", "MAX"}:
            throws[surface].append(_throws(output, given, found.cautions))
    mixer = _mixer(assigned, found.cautions)
    if mixer or "ELEVATOR" in assigned:
        found.settings.update(ELEVONS=float(mixer == "ELEVON"), V_TAIL=float(mixer == "V_TAIL"))
    for surface, pairs in throws.items():
        servo, _, needed_mixer = surface.partition(" ")  # as in "AILERON" or "LEFT ELEVON"
        if needed_mixer in ("", mixer):
            found.settings[f"{servo}_POSITIVE"] = fmean(positive for positive, _ in pairs)
            found.settings[f"{servo}_NEGATIVE"] = fmean(negative for _, negative in pairs)
    has_two_motors = any(given.get("FUNCTION") in SIDE_THROTTLES for given in outputs.values())
    if has_two_motors and values.get("RUDD_DT_GAIN", 1):
        found.cautions.append("Differential thrust (RUDD_DT_GAIN) is not modelled.")
    return found
