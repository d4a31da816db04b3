"""Current ArduPlane: 4.7, and in all but take-off 4.5."""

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
from .state import CurrentAutopilot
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
def read_airspeed(pilot: CurrentAutopilot) -> None:
    """Take the airspeed from the pitot, or estimate it if there is none."""
    if pilot.settings.arspd_use:
        read_pitot(pilot)
    else:
        note_airspeed(pilot, estimated_airspeed(pilot))


@kernel
def update(pilot: CurrentAutopilot, mission: list[Item], slow_step: bool) -> None:
    """One tick. The attitude loops run first, so they meet a new demand one tick late."""
    settings = pilot.settings
    demand_roll(pilot)
    demand_pitch(pilot)
    yaw = yaw_terms(pilot, pilot.air.scaler, settings.yaw2srv_rll)
    move_surfaces(pilot, roll_terms(pilot), pitch_terms(pilot), yaw, settings.yaw2srv_damp > 0)
    move_throttle(pilot)
    update_speed(pilot)
    if slow_step:
        navigate(pilot, mission)
        update_speed_scaler(pilot)
        read_airspeed(pilot)
        update_tecs(pilot)
        update_height_target(pilot)


def switch_on(pilot: CurrentAutopilot, mission: list[Item]) -> None:
    """Start the mission, at rest."""
    settings = pilot.settings
    tecs = pilot.tecs
    air = pilot.air
    air.true_over_equivalent = _TRUE_OVER_EQUIVALENT
    air.scaler = scaler_limits(settings)[1]
    tecs.speed_demand = _TRUE_OVER_EQUIVALENT * settings.airspeed_cruise
    tecs.highest_speed = _TRUE_OVER_EQUIVALENT * settings.airspeed_max
    tecs.speed = LOWEST_SPEED_ESTIMATE if settings.arspd_use else tecs.speed_demand
    tecs.base_throttle = settings.trim_throttle / 100
    tecs.climb_scale = 1.0
    tecs.sink_scale = 1.0
    tecs.climb_limit = settings.tecs_clmb_max
    reset_limiter(pilot.roll_rate.limiter)
    reset_limiter(pilot.pitch_rate.limiter)
    copy_position(pilot.navigation.goal, pilot.measured)
    begin_item(pilot, mission, 0)
    if pilot.demands.taking_off:
        fly_item(pilot, mission[0])


def settle_in_trim(pilot: CurrentAutopilot, pitch: float) -> None:
    """Fill the filters and integrators as steady cruise at this pitch (rad) would have."""
    settings = pilot.settings
    tecs = pilot.tecs
    trim = pilot.outputs
    demand = pitch - pitch_offset(settings, trim.throttle) / DEGREES
    settle_speed_and_height(pilot, demand)
    pilot.air.scaler = settings.scaling_speed / settings.airspeed_cruise
    tecs.held_height = pilot.measured.height
    tecs.previous_height = pilot.measured.height
    tecs.height_demand = pilot.measured.height
    tecs.throttle = trim.throttle
    tecs.pitch_integral = demand * tecs.speed * GRAVITY
    tecs.mean_pitch_demand = demand
    tecs.mean_pitch = pitch
    pilot.roll_rate.integral = trim.aileron
    pilot.pitch_rate.integral = trim.elevator


def controls_speed(settings: Mapping[str, float]) -> bool:
    """Whether TECS holds an airspeed, measured or estimated."""
    return bool(settings["ARSPD_USE"] or settings["TECS_SYNAIRSPEED"])


def idle_gains(settings: Mapping[str, float]) -> tuple[str, ...]:
    """The gains that have no effect without an airspeed."""
    if controls_speed(settings):
        return ()
    return ("tecs.thr_damp", "tecs_throttle.*")


AUTOPILOT = AutopilotModel(
    name="current ArduPlane",
    layout=CurrentAutopilot,
    defaults=DEFAULTS,
    bounds=_BOUNDS,
    update=update,
    switch_on=switch_on,
    settle_in_trim=settle_in_trim,
    slow_tick=TICKS_PER_SLOW_STEP - 1,
    surfaces=surfaces,
    idle_gains=idle_gains,
)
