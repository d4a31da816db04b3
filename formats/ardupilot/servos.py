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
SIDE_THROTTLES = (73, 74)
USUAL_FUNCTIONS = {1: 4, 2: 19, 4: 21}  # by output
USUAL_SERVO = {"MIN": 1100.0, "TRIM": 1500.0, "MAX": 1900.0, "REVERSED": 0.0}
_ROW = re.compile(r"SERVO([1-9]\d?)_(FUNCTION|MIN|TRIM|MAX|REVERSED)")
# Before ArduPlane 3.8, these put a mixer on fixed outputs.
_OLD_MIXERS = {
    "ELEVON_OUTPUT": {1: 77, 2: 78},
    "ELEVON_MIXING": {1: 77, 2: 78},
    "VTAIL_OUTPUT": {2: 79, 4: 80},
}


class Servos(NamedTuple):
    settings: dict[str, float]  # of `ServoSetUp`; only those that the file speaks of
    used: list[str]
    cautions: list[str]


def _throws(output: int, given: Mapping[str, float], cautions: list[str]) -> tuple[float, float]:
    """In µs, for a positive and for a negative command."""
    low, trim, high, is_reversed = (given.get(key, usual) for key, usual in USUAL_SERVO.items())
    if not low < trim < high:
        cautions.append(
            f"SERVO{output}_TRIM = {trim:g} is not between that servo's end points ({low:g} and "
            f"{high:g}), so it is flown as centred."
        )
        trim = (low + high) / 2
    return (trim - low, high - trim) if is_reversed else (high - trim, trim - low)


def _mixer(surfaces: set[str], cautions: list[str]) -> str:
    """The word that its two surfaces end in, or none."""
    mixers = [kind for kind in ("ELEVON", "V_TAIL") if any(s.endswith(kind) for s in surfaces)]
    if mixers[:1] == ["ELEVON"] and (len(mixers) > 1 or "ELEVATOR" in surfaces):
        cautions.append("The file has elevons and a tail as well; only the elevons are flown.")
    return mixers[0] if mixers else ""


def read_servos(values: Mapping[str, float]) -> Servos:
    """`values` are a file's, by name."""
    found = Servos({}, [], [])
    outputs: dict[int, dict[str, float]] = defaultdict(dict)
    for name, functions in _OLD_MIXERS.items():
        if values.get(name):
            found.used.append(name)
            outputs |= {output: {"FUNCTION": function} for output, function in functions.items()}
    for name, value in values.items():
        if (match := _ROW.fullmatch(name)) and not (found.used and match[2] == "FUNCTION"):
            outputs[int(match[1])][match[2]] = value

    throws, assigned = defaultdict(list), set()
    for output, given in outputs.items():
        if surface := SURFACES.get(int(given.get("FUNCTION", USUAL_FUNCTIONS.get(output, 0)))):
            assigned |= {surface} if "FUNCTION" in given else set()
            found.used.extend(n for key in given if (n := f"SERVO{output}_{key}") in values)
            if given.keys() & {"MIN", "TRIM", "MAX"}:
                throws[surface].append(_throws(output, given, found.cautions))
    mixer = _mixer(assigned, found.cautions)
    if mixer or "ELEVATOR" in assigned:
        found.settings.update(ELEVONS=float(mixer == "ELEVON"), V_TAIL=float(mixer == "V_TAIL"))
    for surface, pairs in throws.items():
        side, _, kind = surface.partition(" ")
        if kind in ("", mixer):
            positive, negative = map(fmean, zip(*pairs, strict=True))
            found.settings.update({f"{side}_POSITIVE": positive, f"{side}_NEGATIVE": negative})
    has_two_motors = any(given.get("FUNCTION") in SIDE_THROTTLES for given in outputs.values())
    if has_two_motors and values.get("RUDD_DT_GAIN", 1):
        found.cautions.append("Differential thrust (RUDD_DT_GAIN) is not modelled.")
    return found
