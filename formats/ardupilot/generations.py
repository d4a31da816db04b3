"""How ArduPlane's parameter names and units have changed, from 4.0 to 4.7."""

from collections.abc import Mapping

# Name up to 4.4 -> name from 4.5, and the factor to its unit. Source:
# ArduPilot/ParameterRepository.
RENAMED = {
    "TRIM_ARSPD_CM": ("AIRSPEED_CRUISE", 0.01),
    "ARSPD_FBW_MIN": ("AIRSPEED_MIN", 1.0),
    "ARSPD_FBW_MAX": ("AIRSPEED_MAX", 1.0),
    "LIM_ROLL_CD": ("ROLL_LIMIT_DEG", 0.01),
    "LIM_PITCH_MAX": ("PTCH_LIM_MAX_DEG", 0.01),
    "LIM_PITCH_MIN": ("PTCH_LIM_MIN_DEG", 0.01),
    "LAND_PITCH_CD": ("LAND_PITCH_DEG", 0.01),
    "ALT_HOLD_RTL": ("RTL_ALTITUDE", 0.01),
    "TRIM_PITCH_CD": ("PTCH_TRIM_DEG", 0.01),
    "MIN_GNDSPD_CM": ("MIN_GROUNDSPEED", 0.01),
    "GLIDE_SLOPE_MIN": ("ALT_SLOPE_MIN", 1.0),  # from 4.7
}
AXES = ("RLL", "PTCH")
RATE_GAINS = ("FF", "P", "I", "D")  # of each axis, from 4.1
# What the firmware's own conversion assumes for an old gain that was never stored.
OLD_DEFAULTS = {"P": 1.0, "I": 0.3, "D": 0.08, "FF": 0.0}
OLD_FULL_TRAVEL = 4500  # centidegrees


def tidy(value: float) -> float:
    """Round off the error of a conversion, so that a round trip gives the same number."""
    return float(f"{value:.12g}")


def to_rate_gains(old: Mapping[str, float], tconst: float) -> dict[str, float]:
    """Convert the P, I, D and FF of 4.0 to the rate gains of 4.1 and later."""
    old = {**OLD_DEFAULTS, **old}
    feed_forward = (old["P"] - old["I"] * tconst) * tconst - old["D"]
    return {
        "FF": tidy(old["FF"] + max(feed_forward, 0.0)),
        "P": tidy(old["D"]),
        "I": tidy(old["I"] * tconst),
        "D": 0.0,
    }


def to_old_gains(rate: Mapping[str, float], tconst: float) -> dict[str, float]:
    """Convert rate gains to those of 4.0. The rate loop's D has no counterpart."""
    return {
        "P": (rate["FF"] + rate["P"]) / tconst + rate["I"],
        "I": rate["I"] / tconst,
        "D": rate["P"],
        "FF": 0.0,
    }
