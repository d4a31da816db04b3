"""The settings that every autopilot has. A field's name, in capitals, is its ArduPlane 4.5 name.

Defaults are those of the simulated plane of ArduPlane 4.1. Units are ArduPlane's.
"""

from dataclasses import dataclass
from typing import Annotated, get_type_hints

from ...errors import Interval


@dataclass(frozen=True)
class Setting:
    """One ArduPlane parameter's default, valid range and unit."""

    default: float
    low: float
    high: float
    unit: str = ""

    @property
    def valid(self) -> Interval:
        return Interval(self.low, self.high)


class Settings:
    """The record of the settings, each annotated with its `Setting`."""

    rll_rate_ff: Annotated[float, Setting(0.975, 0, 100)]
    rll_rate_p: Annotated[float, Setting(0.2, 0, 100)]
    rll_rate_i: Annotated[float, Setting(0.15, 0, 100)]
    rll_rate_d: Annotated[float, Setting(0, 0, 10)]
    rll_rate_imax: Annotated[float, Setting(30 / 45, 0, 2, "of full travel")]
    rll_rate_fltt: Annotated[float, Setting(0, 0, 1000, "Hz; 0 is off")]
    rll_rate_fltd: Annotated[float, Setting(12, 0, 1000, "Hz; 0 is off")]
    rll2srv_tconst: Annotated[float, Setting(0.5, 0.05, 10, "s")]
    rll2srv_rmax: Annotated[float, Setting(0, 0, 1000, "deg/s; 0 is off")]
    ptch_rate_ff: Annotated[float, Setting(0.975, 0, 100)]
    ptch_rate_p: Annotated[float, Setting(0.2, 0, 100)]
    ptch_rate_i: Annotated[float, Setting(0.15, 0, 100)]
    ptch_rate_d: Annotated[float, Setting(0, 0, 10)]
    ptch_rate_imax: Annotated[float, Setting(30 / 45, 0, 2, "of full travel")]
    ptch_rate_fltt: Annotated[float, Setting(0, 0, 1000, "Hz; 0 is off")]
    ptch_rate_fltd: Annotated[float, Setting(12, 0, 1000, "Hz; 0 is off")]
    ptch2srv_tconst: Annotated[float, Setting(0.5, 0.05, 10, "s")]
    ptch2srv_rmax_up: Annotated[float, Setting(0, 0, 1000, "deg/s; 0 is off")]
    ptch2srv_rmax_dn: Annotated[float, Setting(0, 0, 1000, "deg/s; 0 is off")]
    ptch2srv_rll: Annotated[float, Setting(1, 0, 10)]
    yaw2srv_damp: Annotated[float, Setting(0.01, 0, 100)]
    yaw2srv_int: Annotated[float, Setting(0, 0, 100)]
    yaw2srv_slip: Annotated[float, Setting(0, 0, 100)]
    kff_rddrmix: Annotated[float, Setting(0.5, -1, 2)]
    scaling_speed: Annotated[float, Setting(15, 1, 200, "m/s")]
    airspeed_cruise: Annotated[float, Setting(22, 4, 200, "m/s")]
    airspeed_min: Annotated[float, Setting(10, 1, 200, "m/s")]
    airspeed_max: Annotated[float, Setting(30, 4, 200, "m/s")]
    trim_throttle: Annotated[float, Setting(50, 0, 100, "%")]
    thr_slewrate: Annotated[float, Setting(100, 0, 1000, "%/s; 0 is off")]
    roll_limit_deg: Annotated[float, Setting(65, 1, 90, "deg")]
    level_roll_limit: Annotated[float, Setting(5, 0, 90, "deg")]
    ptch_lim_min_deg: Annotated[float, Setting(-20, -90, 0, "deg")]
    ptch_lim_max_deg: Annotated[float, Setting(25, 0, 90, "deg")]
    tecs_pitch_max: Annotated[float, Setting(15, 0, 90, "deg; 0 uses PTCH_LIM_MAX_DEG")]
    tecs_pitch_min: Annotated[float, Setting(0, -90, 0, "deg; 0 uses PTCH_LIM_MIN_DEG")]
    tecs_time_const: Annotated[float, Setting(5, 0.1, 100, "s")]
    tecs_thr_damp: Annotated[float, Setting(0.5, 0, 100)]
    tecs_ptch_damp: Annotated[float, Setting(0, 0, 100)]
    tecs_integ_gain: Annotated[float, Setting(0.1, 0, 100)]
    tecs_clmb_max: Annotated[float, Setting(5, 0.1, 100, "m/s")]
    tecs_sink_min: Annotated[float, Setting(2, 0.1, 100, "m/s")]
    tecs_sink_max: Annotated[float, Setting(5, 0, 100, "m/s")]
    tecs_vert_acc: Annotated[float, Setting(7, 0.1, 100, "m/s²")]
    tecs_rll2thr: Annotated[float, Setting(10, 0, 1000)]
    tecs_spdweight: Annotated[float, Setting(1, 0, 2)]
    tecs_land_tconst: Annotated[float, Setting(2, 0.1, 100, "s")]
    tecs_land_damp: Annotated[float, Setting(0.5, 0, 100)]
    tecs_land_sink: Annotated[float, Setting(0.25, 0, 10, "m/s")]
    tecs_land_pmax: Annotated[float, Setting(10, -90, 90, "deg; 0 uses the usual limit")]
    land_pitch_deg: Annotated[float, Setting(1, -45, 45, "deg")]
    land_flare_alt: Annotated[float, Setting(3, 0, 100, "m")]
    land_flare_sec: Annotated[float, Setting(5, 0, 100, "s")]
    navl1_period: Annotated[float, Setting(15, 1, 200, "s")]
    navl1_damping: Annotated[float, Setting(0.75, 0.1, 2)]
    navl1_xtrack_i: Annotated[float, Setting(0.02, 0, 1)]
    wp_radius: Annotated[float, Setting(50, 0, 32767, "m")]
    wp_loiter_rad: Annotated[float, Setting(80, -32767, 32767, "m; negative is anticlockwise")]
    rtl_altitude: Annotated[float, Setting(100, -1, 10000, "m; negative holds the height")]


def declared(layout: type) -> dict[str, Setting]:
    """The settings of a record class, by their ArduPlane names."""
    hints = get_type_hints(layout, include_extras=True)
    return {field.upper(): hint.__metadata__[0] for field, hint in hints.items()}


SETTINGS = declared(Settings)
# The defaults of ArduPlane 4.1, by name.
STOCK = {name: float(setting.default) for name, setting in SETTINGS.items()}
