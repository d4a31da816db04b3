"""Total energy control as in ArduPlane 4.1. Units are SI and radians."""

from ....kernels.compiling import kernel
from ....kernels.maths import GRAVITY, approach, clip, limit
from ..energy import (
    CROSSING_STEPS,
    HIGH_THROTTLE,
    UNDERSPEED_BEGINS,
    UNDERSPEED_ENDS,
    UNDERSPEED_HOLD,
    estimate_speed,
    limited_pitch,
    speed_weight,
    throttle_add_on,
    throttle_slew,
    time_constant,
)
from ..settings import Settings
from ..state import SLOW_DT, loop_add_on
from .state import Autopilot41

_PITCH_INTEGRAL_MARGIN = 0.0783  # rad beyond the pitch limits
_FLARE_BLEND_STEPS = 10
_HEIGHT_BLEND = 0.05  # of the height target's low-pass filter, per slow step: about 2 s


@kernel
def energy_rate_limits(settings: Settings) -> tuple[float, float]:
    """The least and the most rate of specific energy, m²/s³."""
    return -GRAVITY * settings.tecs_sink_min, GRAVITY * settings.tecs_clmb_max


@kernel
def detect_underspeed(pilot: Autopilot41) -> None:
    """Note whether the aircraft is too slow, though at nearly full throttle."""
    tecs = pilot.tecs
    demands = pilot.demands
    slowest = min(pilot.settings.airspeed_min * demands.load, demands.airspeed)
    tecs.lowest_speed = pilot.air.true_over_equivalent * slowest
    tecs.underspeed_seconds += SLOW_DT
    if demands.taking_off or pilot.navigation.flaring:
        tecs.underspeed = False
    elif tecs.speed < UNDERSPEED_BEGINS * tecs.lowest_speed and tecs.throttle > HIGH_THROTTLE:
        tecs.underspeed = True
        tecs.underspeed_seconds = 0.0
    elif (
        tecs.speed >= UNDERSPEED_ENDS * tecs.lowest_speed
        and tecs.underspeed_seconds > UNDERSPEED_HOLD
    ):
        tecs.underspeed = False


@kernel
def update_speed_demand(pilot: Autopilot41) -> None:
    """Move the speed demand towards its target, on at most half of the power there is."""
    tecs = pilot.tecs
    target = pilot.air.true_over_equivalent * pilot.demands.airspeed
    if tecs.underspeed:
        target = tecs.lowest_speed
    least, most = energy_rate_limits(pilot.settings)
    wanted = (target - tecs.speed_demand) / SLOW_DT
    tecs.speed_demand_rate = clip(wanted, least / (2 * tecs.speed), most / (2 * tecs.speed))
    tecs.speed_demand += tecs.speed_demand_rate * SLOW_DT
    if tecs.speed >= tecs.speed_demand:
        tecs.reached_speed = True


@kernel
def update_flare_demand(pilot: Autopilot41) -> None:
    """Blend the sink into TECS_LAND_SINK, and let the height demand follow it."""
    tecs = pilot.tecs
    sink = pilot.settings.tecs_land_sink
    if tecs.flare_steps == 0:
        tecs.climb_demand = pilot.measured.climb
        tecs.smoothed_height = tecs.height_demand
    if tecs.flare_steps < _FLARE_BLEND_STEPS:
        tecs.climb_demand = 0.8 * tecs.climb_demand - 0.2 * sink
    else:
        tecs.climb_demand = -sink
    tecs.flare_steps += 1
    tecs.smoothed_height += tecs.climb_demand * SLOW_DT
    tecs.height_demand = tecs.smoothed_height


@kernel
def update_height_demand(pilot: Autopilot41) -> None:
    """Pass the height target through an average, a rate limit and a low-pass filter."""
    settings = pilot.settings
    tecs = pilot.tecs
    if pilot.demands.taking_off:
        tecs.averaged_height = tecs.limited_height = tecs.smoothed_height = pilot.measured.height
    tecs.averaged_height = (tecs.averaged_height + pilot.demands.height) / 2
    tecs.limited_height = clip(
        tecs.averaged_height,
        tecs.limited_height - settings.tecs_sink_max * SLOW_DT,
        tecs.limited_height + settings.tecs_clmb_max * SLOW_DT,
    )
    change = _HEIGHT_BLEND * (tecs.limited_height - tecs.smoothed_height)
    tecs.smoothed_height += change
    tecs.climb_demand = change / SLOW_DT
    # On the glide slope, a lead cancels the lag of these filters and of the loop.
    if pilot.demands.landing:
        tecs.lead = min(tecs.lead + SLOW_DT, 1.0)
    else:
        tecs.lead = 0.0
    lead = tecs.lead * tecs.climb_demand * (time_constant(pilot) + 1)
    tecs.height_demand = tecs.smoothed_height + lead


@kernel
def turn_drag_power(pilot: Autopilot41) -> float:
    """The specific power that makes up for the added drag of a turn."""
    tilt = pilot.measured.sin_roll * pilot.measured.cos_pitch
    return pilot.settings.tecs_rll2thr * (1 / clip(1 - tilt * tilt, 0.1, 1.0) - 1)


@kernel
def throttle_demand(pilot: Autopilot41, potential: float, kinetic: float) -> float:
    """The throttle (0 to 1) for these errors in potential and kinetic energy."""
    settings = pilot.settings
    tecs = pilot.tecs
    taking_off = pilot.demands.taking_off
    least, most = energy_rate_limits(settings)
    gain = 1 / (time_constant(pilot) * (most - least))
    fastest = pilot.air.true_over_equivalent * settings.airspeed_max
    demanded = tecs.speed_demand**2
    # Height may ask for no more energy than speed could give up, or take in, within its limits.
    total = kinetic + clip(
        potential, (tecs.lowest_speed**2 - demanded) / 2, (fastest**2 - demanded) / 2
    )
    power = clip(GRAVITY * tecs.climb_demand + tecs.speed * tecs.speed_demand_rate, least, most)
    power_error = power - GRAVITY * pilot.measured.climb - tecs.speed * pilot.air.acceleration
    tecs.energy_rate_error = 0.8 * tecs.energy_rate_error + 0.2 * power_error
    error = gain * total
    damping = gain * settings.tecs_thr_damp * tecs.energy_rate_error
    feed_forward = settings.trim_throttle / 100 + (power + turn_drag_power(pilot)) / (most - least)
    base = clip(error + damping + feed_forward, 0.0, 1.0)

    # The integral may take the throttle 0.1 beyond its range, and is at most half of that range.
    lowest = limit(-0.1 - base, 0.5)
    highest = limit(1.1 - base, 0.5)
    growth = settings.tecs_integ_gain * error * SLOW_DT
    integral = clip(tecs.throttle_integral + growth, lowest, highest)
    if taking_off:
        integral = highest
    tecs.throttle_integral = integral
    if taking_off and not tecs.reached_speed:
        base = max(base, 1 - integral)
    step = throttle_slew(settings) * SLOW_DT
    tecs.base_throttle = approach(tecs.base_throttle, base, step)

    pid = tecs.base_throttle + integral
    saturated = taking_off or not 0 < pid < 1
    extra = throttle_add_on(pilot, error, damping, saturated)
    return clip(clip(pid, 0.0, 1.0) + extra, 0.0, 1.0)


@kernel
def pitch_demand(pilot: Autopilot41, potential: float, kinetic: float) -> float:
    """The pitch (rad) for these errors in potential and kinetic energy."""
    settings = pilot.settings
    tecs = pilot.tecs
    flaring = pilot.navigation.flaring
    lowest = pilot.demands.pitch_min
    highest = pilot.demands.pitch_max
    weight = speed_weight(pilot)
    tau = time_constant(pilot)
    per_radian = tecs.speed * tau * GRAVITY
    climb_power = (2 - weight) * GRAVITY
    speed_power = weight * tecs.speed

    balance = (2 - weight) * potential - weight * kinetic
    pilot.tecs_pitch.error = balance
    rate_demand = climb_power * tecs.climb_demand - speed_power * tecs.speed_demand_rate
    rate = climb_power * pilot.measured.climb - speed_power * pilot.air.acceleration
    damping_gain = settings.tecs_land_damp if flaring else settings.tecs_ptch_damp
    damping = damping_gain * (rate_demand - rate)
    direct = balance + tau * rate_demand / 2 + damping  # all but the integral
    if pilot.demands.taking_off:
        direct += per_radian * lowest

    integral = 0.0 if flaring else tecs.pitch_integral
    low = per_radian * (lowest - _PITCH_INTEGRAL_MARGIN) - direct
    high = per_radian * (highest + _PITCH_INTEGRAL_MARGIN) - direct
    growth = limit(settings.tecs_integ_gain * balance * SLOW_DT, (high - low) / CROSSING_STEPS)
    integral = clip(integral + growth, min(low, integral), max(high, integral))
    tecs.pitch_integral = integral

    raw_pitch = (direct + integral) / per_radian
    saturated = not lowest <= raw_pitch <= highest
    extra = loop_add_on(
        pilot.tecs_pitch,
        balance / per_radian,
        damping / per_radian,
        integral / per_radian,
        SLOW_DT,
        saturated,
    )
    return limited_pitch(pilot, raw_pitch, extra)


@kernel
def update_tecs(pilot: Autopilot41) -> None:
    """One slow step: update the demands of speed and height, then set throttle and pitch."""
    tecs = pilot.tecs
    flaring = pilot.navigation.flaring
    estimate_speed(pilot, pilot.air.airspeed, SLOW_DT)
    detect_underspeed(pilot)
    update_speed_demand(pilot)
    if flaring:
        update_flare_demand(pilot)
    else:
        update_height_demand(pilot)
    potential = GRAVITY * (tecs.height_demand - pilot.measured.height)
    kinetic = (tecs.speed_demand**2 - tecs.speed**2) / 2
    pilot.tecs_throttle.error = potential + kinetic
    tecs.throttle = throttle_demand(pilot, potential, kinetic)
    if flaring:
        tecs.throttle = 0.0
    elif tecs.underspeed:
        tecs.throttle = 1.0
    tecs.pitch = pitch_demand(pilot, potential, kinetic)
    pilot.demands.pitch = tecs.pitch
