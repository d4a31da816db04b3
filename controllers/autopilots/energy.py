"""What the total energy control (TECS) of every autopilot has in common.

Throttle sets the energy, and pitch shares it between height and speed. Units are SI and radians;
energies are per unit mass.
"""

import math

from ...kernels.compiling import kernel
from ...kernels.maths import RADIANS, approach, clip
from .settings import Settings
from .state import FAST_DT, SLOW_DT, Autopilot, loop_add_on

LOWEST_SPEED_ESTIMATE = 3.0  # m/s
# The rules by which both versions tell an underspeed. Speeds are shares of the lowest allowed.
UNDERSPEED_BEGINS = 0.9
UNDERSPEED_ENDS = 1.15
UNDERSPEED_HOLD = 3  # s for which it lasts at least
HIGH_THROTTLE = 0.95  # of full; it begins only above this

CROSSING_STEPS = 10  # the pitch integral takes at least so many steps to cross its range


@kernel
def pitch_limits(settings: Settings) -> tuple[float, float]:
    """The lowest and the highest pitch, rad. TECS's own limits apply where set and tighter."""
    lowest = settings.ptch_lim_min_deg
    if settings.tecs_pitch_min:
        lowest = max(settings.tecs_pitch_min, lowest)
    highest = settings.ptch_lim_max_deg
    if settings.tecs_pitch_max:
        highest = min(settings.tecs_pitch_max, highest)
    return lowest * RADIANS, highest * RADIANS


@kernel
def time_constant(pilot: Autopilot) -> float:
    """TECS's time constant, s. A landing has its own."""
    if pilot.demands.landing:
        return pilot.settings.tecs_land_tconst
    return pilot.settings.tecs_time_const


@kernel
def throttle_slew(settings: Settings) -> float:
    """How much of its range the throttle may move in a second."""
    if settings.thr_slewrate > 0:
        return settings.thr_slewrate / 100
    return math.inf


@kernel
def read_pitot(pilot: Autopilot) -> None:
    """Filter the pitot's pressure, and take the airspeed from it."""
    air = pilot.air
    air.pressure = 0.7 * air.pressure + 0.3 * max(pilot.measured.pitot, 0.0) ** 2
    note_airspeed(pilot, math.sqrt(air.pressure))


@kernel
def note_airspeed(pilot: Autopilot, airspeed: float) -> None:
    """Store an airspeed, and update its low-passed copy."""
    pilot.air.airspeed = airspeed
    pilot.air.slow_airspeed = 0.8 * pilot.air.slow_airspeed + 0.2 * airspeed


@kernel
def estimate_speed(pilot: Autopilot, airspeed: float, dt: float) -> None:
    """Blend an equivalent `airspeed` with the accelerometer, in a 2 rad/s complementary filter."""
    tecs = pilot.tecs
    air = pilot.air
    innovation = air.true_over_equivalent * airspeed - tecs.speed
    at_floor = tecs.speed < LOWEST_SPEED_ESTIMATE + 0.1
    correction = max(innovation, 0.0) if at_floor else innovation
    # The gains are ω² and √2 ω.
    tecs.speed_bias += 4 * correction * dt
    rate = tecs.speed_bias + air.acceleration + 2 * math.sqrt(2.0) * innovation
    tecs.speed = max(tecs.speed + rate * dt, LOWEST_SPEED_ESTIMATE)


@kernel
def speed_weight(pilot: Autopilot) -> float:
    """What pitch holds: at 0 the height alone, at 2 the speed alone."""
    if pilot.demands.taking_off or pilot.tecs.underspeed:
        return 2.0
    if pilot.demands.landing:
        return pilot.settings.tecs_spdweight * clip(1 - pilot.navigation.progress, 0.0, 1.0)
    return pilot.settings.tecs_spdweight


@kernel
def throttle_add_on(pilot: Autopilot, error: float, damping: float, saturated: bool) -> float:
    """The throttle loop's add-on, which may move half as fast as the throttle."""
    tecs = pilot.tecs
    extra = loop_add_on(
        pilot.tecs_throttle, error, damping, tecs.throttle_integral, SLOW_DT, saturated
    )
    step = throttle_slew(pilot.settings) * SLOW_DT / 2
    tecs.throttle_add_on = approach(tecs.throttle_add_on, extra, step)
    return tecs.throttle_add_on


@kernel
def limited_pitch(pilot: Autopilot, raw: float, extra: float) -> float:
    """TECS's demand and its add-on, within the pitch limits and the vertical acceleration's."""
    tecs = pilot.tecs
    lowest = pilot.demands.pitch_min
    highest = pilot.demands.pitch_max
    step = pilot.settings.tecs_vert_acc * SLOW_DT / tecs.speed
    pid = approach(tecs.pitch, clip(raw, lowest, highest), step)
    return clip(approach(tecs.pitch, pid + extra, step), lowest, highest)


@kernel
def move_throttle(pilot: Autopilot) -> None:
    """Move the throttle towards TECS's demand, as fast as THR_SLEWRATE allows."""
    step = throttle_slew(pilot.settings) * FAST_DT
    pilot.outputs.throttle = approach(pilot.outputs.throttle, pilot.tecs.throttle, step)


def settle_speed_and_height(pilot: Autopilot, pitch: float) -> None:
    """Fill TECS as steady cruise on `pilot.outputs` would, but for the pitch integral."""
    tecs = pilot.tecs
    air = pilot.air
    air.airspeed = pilot.settings.airspeed_cruise
    air.slow_airspeed = air.airspeed
    air.pressure = air.airspeed**2
    tecs.speed = tecs.speed_demand
    tecs.limited_height = pilot.measured.height
    tecs.smoothed_height = pilot.measured.height
    tecs.throttle_integral = pilot.outputs.throttle - tecs.base_throttle
    tecs.pitch = pitch
