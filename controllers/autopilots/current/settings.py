"""The settings of current ArduPlane: all of 4.1's, and these. Defaults are the firmware's."""

from typing import Annotated

from ..settings import Setting, Settings, declared

_THROW = Setting(400, 1, 1400, "µs from the servo's trim to its end point")


class ServoSetUp:
    """A summary of a file's SERVOn_FUNCTION, _MIN, _TRIM and _MAX, under names of our own.

    `positive` is the throw for a positive output: to roll right, pitch up or yaw right. `left` and
    `right` are the two servos of elevons or of a V-tail.
    """

    elevons: Annotated[float, Setting(0, 0, 1, "1 mixes aileron and elevator")]
    v_tail: Annotated[float, Setting(0, 0, 1, "1 mixes elevator and rudder")]
    aileron_positive: Annotated[float, _THROW]
    aileron_negative: Annotated[float, _THROW]
    elevator_positive: Annotated[float, _THROW]
    elevator_negative: Annotated[float, _THROW]
    rudder_positive: Annotated[float, _THROW]
    rudder_negative: Annotated[float, _THROW]
    left_positive: Annotated[float, _THROW]
    left_negative: Annotated[float, _THROW]
    right_positive: Annotated[float, _THROW]
    right_negative: Annotated[float, _THROW]


class CurrentSettings(ServoSetUp, Settings):
    """The record of current ArduPlane's settings."""

    rll_rate_flte: Annotated[float, Setting(0, 0, 1000, "Hz; 0 is off")]
    rll_rate_smax: Annotated[float, Setting(150, 0, 10000, "0 is off")]
    rll_rate_pdmx: Annotated[float, Setting(0, 0, 100, "rad; 0 is off")]
    rll_rate_d_ff: Annotated[float, Setting(0, 0, 10)]
    ptch_rate_flte: Annotated[float, Setting(0, 0, 1000, "Hz; 0 is off")]
    ptch_rate_smax: Annotated[float, Setting(150, 0, 10000, "0 is off")]
    ptch_rate_pdmx: Annotated[float, Setting(0, 0, 100, "rad; 0 is off")]
    ptch_rate_d_ff: Annotated[float, Setting(0, 0, 10)]
    yaw2srv_rll: Annotated[float, Setting(1, 0, 10)]
    ptch_trim_deg: Annotated[float, Setting(0, -45, 45, "deg")]
    kff_thr2ptch: Annotated[float, Setting(0, -45, 45, "deg at full throttle")]
    mixing_gain: Annotated[float, Setting(0.5, 0.01, 10)]
    mixing_offset: Annotated[float, Setting(0, -1000, 1000, "%")]
    arspd_use: Annotated[float, Setting(1, 0, 2, "0 flies with no airspeed sensor")]
    airspeed_stall: Annotated[float, Setting(0, 0, 200, "m/s; 0 uses AIRSPEED_MIN")]
    thr_min: Annotated[float, Setting(0, -100, 100, "%; reverse thrust is flown as 0")]
    thr_max: Annotated[float, Setting(100, 1, 100, "%")]
    tecs_synairspeed: Annotated[float, Setting(0, 0, 1)]
    tecs_hdem_tconst: Annotated[float, Setting(3, 0.1, 100, "s")]
    tecs_thr_erate: Annotated[float, Setting(20, 0, 1000, "%/s; 0 is off")]
    tecs_tkoff_igain: Annotated[float, Setting(0, 0, 100)]
    tecs_flare_hgt: Annotated[float, Setting(1, -100, 100, "m")]
    tecs_appr_smax: Annotated[float, Setting(0, 0, 100, "m/s; 0 uses TECS_SINK_MAX")]
    tecs_land_arspd: Annotated[float, Setting(-1, -1, 200, "m/s; negative is automatic")]
    tecs_land_thr: Annotated[float, Setting(-1, -1, 100, "%; negative uses TRIM_THROTTLE")]
    tecs_land_tdamp: Annotated[float, Setting(0, 0, 100, "0 uses TECS_THR_DAMP")]
    tecs_land_pdamp: Annotated[float, Setting(0, 0, 100, "0 uses TECS_PTCH_DAMP")]
    tecs_land_igain: Annotated[float, Setting(0, 0, 100, "0 uses TECS_INTEG_GAIN")]
    tkoff_lvl_alt: Annotated[float, Setting(10, 0, 10000, "m")]
    tkoff_alt: Annotated[float, Setting(50, 0, 10000, "m")]
    tkoff_thr_max: Annotated[float, Setting(0, 0, 100, "%; 0 uses THR_MAX")]
    tkoff_plim_sec: Annotated[float, Setting(2, 0, 100, "s")]
    land_flare_aim: Annotated[float, Setting(50, 0, 100, "%")]
    land_wind_comp: Annotated[float, Setting(50, 0, 100, "%")]
    alt_slope_min: Annotated[float, Setting(15, 0, 32767, "m; 0 turns slopes off")]
    min_groundspeed: Annotated[float, Setting(0, 0, 200, "m/s")]
    rtl_radius: Annotated[float, Setting(0, -32767, 32767, "m; 0 uses WP_LOITER_RAD")]
    rtl_autoland: Annotated[float, Setting(0, 0, 4, "1 and 2 land after a return")]


CURRENT_SETTINGS = declared(CurrentSettings)
SERVO_SETTINGS = tuple(declared(ServoSetUp))
# These only say how a mission file is to be read, so they hold under any autopilot.
RETURN_SETTINGS = ("RTL_RADIUS", "RTL_AUTOLAND")
# Where the firmware's defaults (4.5 to 4.7) are not those of the simulated plane of 4.1. It has
# ARSPD_USE 0, but a sensor is assumed here unless a file says otherwise.
_FIRMWARE = {
    "RLL_RATE_FF": 0.345,
    "RLL_RATE_P": 0.08,
    "RLL_RATE_IMAX": 0.666,
    "RLL_RATE_FLTT": 3,
    "PTCH_RATE_FF": 0.345,
    "PTCH_RATE_P": 0.04,
    "PTCH_RATE_IMAX": 0.666,
    "PTCH_RATE_FLTT": 3,
    "YAW2SRV_DAMP": 0,
    "AIRSPEED_CRUISE": 12,
    "AIRSPEED_MIN": 9,
    "AIRSPEED_MAX": 22,
    "TRIM_THROTTLE": 45,
    "ROLL_LIMIT_DEG": 45,
    "PTCH_LIM_MIN_DEG": -25,
    "PTCH_LIM_MAX_DEG": 20,
    "TECS_PTCH_DAMP": 0.3,
    "TECS_INTEG_GAIN": 0.3,
    "LAND_PITCH_DEG": 0,
    "LAND_FLARE_SEC": 2,
    "NAVL1_PERIOD": 17,
    "WP_RADIUS": 90,
    "WP_LOITER_RAD": 60,
}
DEFAULTS = {
    name: float(_FIRMWARE.get(name, setting.default)) for name, setting in CURRENT_SETTINGS.items()
}
