"""ArduPlane as it is flown today: 4.7, and in all but take-off 4.5."""

from collections.abc import Mapping

from ....kernels.compiling import kernel
from ....kernels.maths import DEGREES, GRAVITY
from ..attitude import move_surfaces, yaw_terms
from ..energy import (
    LOWEST_SPEED_ESTIMATE,
    move_throttle,
    note_airspeed,
    read_pitot,
    settle_speed_and_height,
)
from ..gains import SearchBounds
from ..interface import AutopilotModel
from ..sequencing import copy_position
from ..state import TICKS_PER_SLOW_STEP, Item
from .attitude import (
    demand_pitch,
    demand_roll,
    pitch_offset,
    pitch_terms,
    roll_terms,
    scaler_limits,
    update_speed_scaler,
)
from .sequencing import begin_item, fly_item, navigate, update_height_target
from .servos import surfaces
from .settings import DEFAULTS
from .slew_limiter import reset_limiter
from .speed_estimate import estimated_airspeed
from .state import Pilot
from .tecs import update_tecs
from .tecs_demands import update_speed

# The ranges that the firmware publishes to ground stations. That of FF starts at 0.
_BOUNDS = {
    "ff": SearchBounds(0.05, 3.0),
    "p": SearchBounds(0.08, 0.35),
    "i": SearchBounds(0.01, 0.6),
    "d": SearchBounds(0.001, 0.03),
    "tconst": SearchBounds(0.4, 1.0),
    "damp": SearchBounds(0.0, 2.0),
    "time_const": SearchBounds(3.0, 10.0),
    "thr_damp": SearchBounds(0.1, 1.0),
    "ptch_damp": SearchBounds(0.1, 1.0),
    "integ_gain": SearchBounds(0.0, 0.5),
    "land_tconst": SearchBounds(1.0, 5.0),  # at its default, many aircraft ring on the approach
}
# The standard atmosphere's ratio of true to equivalent airspeed at 100 m. The firmware takes it
# from its barometer, whatever the airframe's physics does.
_TRUE_OVER_EQUIVALENT = 1.005


@kernel
def read_airspeed(pilot: Pilot) -> None:
    if pilot.settings.arspd_use:
        read_pitot(pilot)
    else:
        note_airspeed(pilot, estimated_airspeed(pilot))


@kernel
def update(pilot: Pilot, mission: list[Item], slow_step: bool) -> None:
    """The attitude loops run first, so they meet a new demand one tick after it is made."""
    s = pilot.settings
    demand_roll(pilot)
    demand_pitch(pilot)
    yaw = yaw_terms(pilot, pilot.air.scaler, s.yaw2srv_rll)
    move_surfaces(pilot, roll_terms(pilot), pitch_terms(pilot), yaw, s.yaw2srv_damp > 0)
    move_throttle(pilot)
    update_speed(pilot)
    if slow_step:
        navigate(pilot, mission)
        update_speed_scaler(pilot)
        read_airspeed(pilot)
        update_tecs(pilot)
        update_height_target(pilot)


def switch_on(pilot: Pilot, mission: list[Item]) -> None:
    s, tecs, air = pilot.settings, pilot.tecs, pilot.air
    air.true_over_equivalent = k = _TRUE_OVER_EQUIVALENT
    air.scaler = scaler_limits(s)[1]
    tecs.speed = LOWEST_SPEED_ESTIMATE if s.arspd_use else k * s.airspeed_cruise
    tecs.speed_demand, tecs.highest_speed = k * s.airspeed_cruise, k * s.airspeed_max
    tecs.base_throttle = s.trim_throttle / 100
    tecs.climb_scale, tecs.sink_scale, tecs.climb_limit = 1.0, 1.0, s.tecs_clmb_max
    reset_limiter(pilot.roll_rate.limiter)
    reset_limiter(pilot.pitch_rate.limiter)
    copy_position(pilot.navigation.goal, pilot.measured)
    begin_item(pilot, mission, 0)
    if pilot.demands.taking_off:
        fly_item(pilot, mission[0])


def settle_in_trim(pilot: Pilot, pitch: float) -> None:
    s, tecs, trim = pilot.settings, pilot.tecs, pilot.outputs
    demand = pitch - pitch_offset(s, trim.throttle) / DEGREES
    settle_speed_and_height(pilot, demand)
    pilot.air.scaler = s.scaling_speed / s.airspeed_cruise
    tecs.held_height = tecs.previous_height = tecs.height_demand = pilot.measured.height
    tecs.throttle, tecs.pitch_integral = trim.throttle, demand * tecs.speed * GRAVITY
    tecs.mean_pitch_demand, tecs.mean_pitch = demand, pitch
    pilot.roll_rate.integral, pilot.pitch_rate.integral = trim.aileron, trim.elevator


def controls_speed(settings: Mapping[str, float]) -> bool:
    return bool(settings["ARSPD_USE"] or settings["TECS_SYNAIRSPEED"])


def idle_gains(settings: Mapping[str, float]) -> tuple[str, ...]:
    return () if controls_speed(settings) else ("tecs.thr_damp", "tecs_throttle.*")


AUTOPILOT = AutopilotModel(
    name="current ArduPlane",
    layout=Pilot,
    defaults=DEFAULTS,
    bounds=_BOUNDS,
    update=update,
    switch_on=switch_on,
    settle_in_trim=settle_in_trim,
    slow_tick=TICKS_PER_SLOW_STEP - 1,
    surfaces=surfaces,
    idle_gains=idle_gains,
)
