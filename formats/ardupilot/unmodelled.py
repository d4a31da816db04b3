"""Settings that change a mission's flight but that no autopilot here models.

The list is drawn from ArduPilot/ParameterRepository, for Plane 4.0 to 4.8. It leaves out what acts
only in other modes, in a failsafe, before launch or after touchdown.
"""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple


class Unmodelled(NamedTuple):
    """A setting that no model has, and the values at which that does not matter."""

    meaning: str
    usual: tuple[float, ...] = (0,)  # the defaults, which have differed between releases
    idle_bits: int = 0  # if it is a bit mask, the bits that leave the flight as it is

    def is_usual(self, value: float) -> bool:
        if self.idle_bits:
            value = int(value) & ~self.idle_bits
        return value in self.usual


def _bits(*positions: int) -> int:
    return sum(1 << position for position in positions)


def _each(names: str, meaning: str, usual: tuple[float, ...] = (0,)) -> dict[str, Unmodelled]:
    """The same entry for each of several names, which have spaces between them."""
    return dict.fromkeys(names.split(), Unmodelled(meaning, usual))


UNMODELLED = {
    "Q_ENABLE": Unmodelled("a quadplane's hover and transitions"),
    "SOAR_ENABLE": Unmodelled("soaring"),
    "RUDDER_ONLY": Unmodelled("flight without ailerons"),
    "SCHED_LOOP_RATE": Unmodelled("the loop rate", (50,)),
    "INS_GYRO_FILTER": Unmodelled("the gyros' filter", (20,)),
    "INS_ACCEL_FILTER": Unmodelled("the accelerometers' filter", (20,)),
    **_each("INS_HNTCH_ENABLE INS_HNTC2_ENABLE INS_NOTCH_ENABLE", "a notch filter on the gyros"),
    **_each("RLL_RATE_NTF RLL_RATE_NEF PTCH_RATE_NTF PTCH_RATE_NEF", "a notch filter in a loop"),
    **_each("RLL_ANGLE_P PTCH_ANGLE_P", "an angle gain in place of TCONST"),
    **_each("RLL2SRV_ACCEL PTCH2SRV_ACCEL", "a limit on angular acceleration", usual=(500, 0)),
    "YAW2SRV_IMAX": Unmodelled("the yaw integrator's limit", (1500,)),
    "STALL_PREVENTION": Unmodelled("flight without stall prevention", (1,)),
    "FLIGHT_OPTIONS": Unmodelled("options", idle_bits=_bits(0, 1, 2, 3, 5, 8, 9, 10, 12, 13)),
    "NAVL1_LIM_BANK": Unmodelled("a bank limit that widens loiters"),
    "WP_MAX_RADIUS": Unmodelled("a second try at a missed waypoint"),
    "ALT_OFFSET": Unmodelled("an offset on every height"),
    "ALT_CTRL_ALG": Unmodelled("a height controller other than TECS", (0, 2)),
    **_each("GLIDE_SLOPE_THR ALT_SLOPE_MAXHGT", "when a climb is planned anew", usual=(5,)),
    "RTL_CLIMB_MIN": Unmodelled("a climb before the turn for home"),
    "TECS_OPTIONS": Unmodelled("gliding, or speeding up in descents"),
    "TECS_SPD_OMEGA": Unmodelled("the speed filter's frequency", (2,)),
    "TECS_PTCH_FF_K": Unmodelled("feed-forward from speed to pitch"),
    "AHRS_WIND_MAX": Unmodelled("a limit on the estimated airspeed"),
    "FWD_BAT_VOLT_MAX": Unmodelled("scaling of the throttle by voltage"),
    "BATT_WATT_MAX": Unmodelled("a limit on power"),
    **_each("FLAP_1_PERCNT FLAP_2_PERCNT TKOFF_FLAP_PCNT LAND_FLAP_PERCNT", "flaps"),
    **_each("TKOFF_THR_MINACC TKOFF_THR_MINSPD", "a launch by hand or catapult"),
    **_each("TKOFF_ROTATE_SPD TKOFF_TDRAG_ELEV TKOFF_TDRAG_SPD1", "the take-off run"),
    **_each("TKOFF_OPTIONS TKOFF_THR_SLEW", "the throttle in take-off"),
    "GROUND_STEER_ALT": Unmodelled("steering on the ground"),
    "LAND_TYPE": Unmodelled("a deep-stall landing"),
    **_each("LAND_OPTIONS LAND_THR_SLEW LAND_PF_ARSPD", "throttle and speed in the landing"),
    "RNGFND_LANDING": Unmodelled("a rangefinder in the landing"),
    "TECS_LAND_SPDWGT": Unmodelled("the weight of speed in the landing", (-1,)),
    "TECS_LAND_SRC": Unmodelled("a sink that grows past the landing point"),
}
# For an unmodelled setting, the pattern of further ones that count only while it is in use.
_DETAILS = {
    **{f"INS_{notch}_ENABLE": f"INS_{notch}_*" for notch in ("HNTCH", "HNTC2", "NOTCH")},
    **{f"{axis}_RATE_{notch}": "FILT?_*" for axis in ("RLL", "PTCH") for notch in ("NTF", "NEF")},
    "TECS_PTCH_FF_K": "TECS_PTCH_FF_V0",
    "TKOFF_OPTIONS": "TKOFF_THR_MIN",
    "LAND_PF_ARSPD": "LAND_PF_*",
}


def unmodelled_in(values: Mapping[str, float]) -> dict[str, float]:
    """The settings in a file that change its flight, although no model here has them."""
    listed = [name for name in values if name in UNMODELLED]
    in_use = [name for name in listed if not UNMODELLED[name].is_usual(values[name])]
    patterns = [*in_use, *(_DETAILS[name] for name in in_use if name in _DETAILS)]
    return {
        name: value
        for name, value in values.items()
        if any(fnmatchcase(name, pattern) for pattern in patterns)
    }
