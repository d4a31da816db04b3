"""What TECS aims for: its limits, and its smoothed demands of speed and height."""

from ....kernels.compiling import kernel
from ....kernels.maths import GRAVITY, RADIANS, clip
from ..energy import estimate_speed, time_constant
from ..state import FAST_DT, SLOW_DT
from .settings import CurrentSettings
from .state import FREE, HIGH, LOW, CurrentAutopilot

_LEAST_THROTTLE_RANGE = 0.01


@kernel
def knows_airspeed(settings: CurrentSettings) -> bool:
    """Whether TECS has an airspeed, measured or estimated."""
    return settings.arspd_use != 0 or settings.tecs_synairspeed != 0


@kernel
def energy_rate_limits(pilot: CurrentAutopilot) -> tuple[float, float]:
    """The least and the most rate of specific energy, m²/s³."""
    return -GRAVITY * pilot.settings.tecs_sink_min, GRAVITY * pilot.tecs.climb_limit


@kernel
def update_speed(pilot: CurrentAutopilot) -> None:
    """Update the estimate of the speed, and its limits. It runs at every tick."""
    settings = pilot.settings
    tecs = pilot.tecs
    air = pilot.air
    measured = pilot.measured
    past = air.accelerations
    for i in range(4, 0, -1):
        past[i] = past[i - 1]
    past[0] = measured.forward_acceleration - measured.rolling_drag
    air.acceleration = (past[0] + past[1] + past[2] + past[3] + past[4]) / 5
    blend = FAST_DT / (FAST_DT + time_constant(pilot))
    air.slow_acceleration += blend * (air.acceleration - air.slow_acceleration)
    airspeed = air.airspeed if knows_airspeed(settings) else settings.airspeed_cruise
    estimate_speed(pilot, airspeed, FAST_DT)

    to_true = air.true_over_equivalent
    tecs.lowest_speed = to_true * settings.airspeed_min * pilot.demands.load
    if knows_airspeed(settings):
        # At full throttle the speed limit gives way. The firmware takes the slow step here.
        least, most = energy_rate_limits(pilot)
        per_power = SLOW_DT / (2 * max(tecs.speed, to_true * settings.airspeed_min))
        if tecs.throttle_clip == HIGH:
            cruise = to_true * settings.airspeed_cruise
            highest = max(cruise, tecs.highest_speed + least * per_power)
        else:
            highest = tecs.highest_speed + most * per_power
        tecs.highest_speed = max(tecs.lowest_speed, min(highest, to_true * settings.airspeed_max))


@kernel
def update_throttle_limits(pilot: CurrentAutopilot) -> None:
    """Set the throttle's range. After a take-off, its lower end sinks back from full."""
    settings = pilot.settings
    tecs = pilot.tecs
    tecs.throttle_max = settings.thr_max / 100
    if pilot.demands.taking_off and settings.tkoff_thr_max > 0:
        tecs.throttle_max = settings.tkoff_thr_max / 100
    lowest = max(tecs.throttle_floor, settings.thr_min / 100, 0.0)
    if pilot.demands.taking_off:
        lowest = tecs.throttle_max
        tecs.throttle_floor = lowest if settings.tecs_thr_erate > 0 else 0.0
    else:
        tecs.throttle_floor -= settings.tecs_thr_erate / 100 * SLOW_DT
    tecs.throttle_min = min(lowest, tecs.throttle_max - _LEAST_THROTTLE_RANGE)


@kernel
def hold_height_target(pilot: CurrentAutopilot) -> None:
    """Take the new height target, unless pitch or throttle is at its limit in that direction."""
    tecs = pilot.tecs
    demands = pilot.demands
    cannot_climb = tecs.raw_pitch > demands.pitch_max or tecs.throttle_clip == HIGH
    cannot_sink = tecs.raw_pitch < demands.pitch_min or tecs.throttle_clip == LOW
    climb_blocked = demands.height > tecs.held_height and cannot_climb and not demands.taking_off
    sink_blocked = demands.height < tecs.held_height and cannot_sink
    if not (climb_blocked or sink_blocked):
        tecs.held_height = demands.height


@kernel
def restart_demands(pilot: CurrentAutopilot) -> None:
    """Start the demands again from where the aircraft is, as before each step of a take-off."""
    tecs = pilot.tecs
    height = pilot.measured.height
    tecs.previous_height = tecs.limited_height = tecs.smoothed_height = tecs.height_demand = height
    tecs.climb_scale = tecs.sink_scale = 1.0
    if tecs.started:
        tecs.speed_demand = pilot.air.true_over_equivalent * pilot.demands.airspeed
    else:
        tecs.speed_demand = tecs.speed
        tecs.started = True


@kernel
def update_speed_demand(pilot: CurrentAutopilot) -> None:
    """Move the speed demand towards its target, as fast as thrust and drag allow."""
    settings = pilot.settings
    tecs = pilot.tecs
    to_true = pilot.air.true_over_equivalent
    lowest = tecs.lowest_speed
    highest = tecs.highest_speed
    cruise = to_true * settings.airspeed_cruise
    goal = clip(to_true * pilot.demands.airspeed, lowest, highest)
    if tecs.underspeed or tecs.bad_descent:
        goal = lowest
    # Drag slows the aircraft more the faster it flies. These are decelerations, in g.
    at_cruise = settings.tecs_sink_min / cruise
    at_top_speed = settings.tecs_sink_max / highest
    above_cruise = clip((tecs.speed - cruise) / max(highest - cruise, 1e-9), 0.0, 1.0)
    rate = clip(
        (goal - tecs.speed_demand) / SLOW_DT,
        -0.9 * GRAVITY * (at_cruise + above_cruise * (at_top_speed - at_cruise)),
        energy_rate_limits(pilot)[1] / (2 * tecs.speed),
    )
    tecs.speed_demand_rate = rate
    blend = SLOW_DT / (SLOW_DT + time_constant(pilot))
    tecs.slow_speed_demand_rate += blend * (rate - tecs.slow_speed_demand_rate)
    tecs.speed_demand = clip(tecs.speed_demand + rate * SLOW_DT, lowest, highest)


@kernel
def _rescale_rate_limits(pilot: CurrentAutopilot, change: float, blend: float) -> None:
    """Shrink a climb or sink limit that the aircraft cannot follow, until it can."""
    tecs = pilot.tecs
    demands = pilot.demands
    throttle_clip = tecs.throttle_clip if knows_airspeed(pilot.settings) else FREE
    cannot_climb = (
        tecs.raw_pitch > demands.pitch_max
        or tecs.balance_rate_clip == HIGH
        or (throttle_clip == HIGH and not demands.taking_off)
    )
    cannot_sink = (
        tecs.raw_pitch < demands.pitch_min or tecs.balance_rate_clip == LOW or throttle_clip == LOW
    )
    if change > 0 and cannot_climb:
        tecs.climb_scale *= 1 - blend
    elif change < 0 and cannot_sink:
        tecs.sink_scale *= 1 - blend
    else:
        tecs.climb_scale += blend * (1 - tecs.climb_scale)
        tecs.sink_scale += blend * (1 - tecs.sink_scale)


@kernel
def update_height_demand(pilot: CurrentAutopilot) -> None:
    """Pass the height target through an average, a rate limit and a low-pass filter."""
    settings = pilot.settings
    tecs = pilot.tecs
    landing = pilot.demands.landing
    tecs.climb_limit = tecs.climb_scale * settings.tecs_clmb_max
    sink_limit = tecs.sink_scale * settings.tecs_sink_max
    if landing and settings.tecs_appr_smax > 0:
        sink_limit = settings.tecs_appr_smax
    tecs.limited_height = clip(
        (tecs.held_height + tecs.previous_height) / 2,
        tecs.limited_height - sink_limit * SLOW_DT,
        tecs.limited_height + tecs.climb_limit * SLOW_DT,
    )
    tecs.previous_height = tecs.held_height
    lag = tecs.limited_height - tecs.smoothed_height
    blend = SLOW_DT / (SLOW_DT + settings.tecs_hdem_tconst)
    tecs.climb_demand = lag / settings.tecs_hdem_tconst
    tecs.smoothed_height += blend * lag
    if landing:
        tecs.height_demand = tecs.smoothed_height + lag
    else:
        change = tecs.smoothed_height - tecs.height_demand
        tecs.height_demand = tecs.smoothed_height
        _rescale_rate_limits(pilot, change, blend)


@kernel
def update_flare_demand(pilot: CurrentAutopilot) -> None:
    """Blend the sink into TECS_LAND_SINK, on the way down to TECS_FLARE_HGT."""
    settings = pilot.settings
    tecs = pilot.tecs
    demands = pilot.demands
    flare = pilot.tecs.flare
    height = pilot.measured.height
    if not flare.begun:
        flare.begun = True
        flare.height = height
        flare.climb = pilot.measured.climb
        flare.from_demand = tecs.height_demand
        flare.from_height = height
    blend = descended = 1.0
    if flare.height > max(settings.tecs_flare_hgt, 0.0):
        blend = clip((flare.height - height) / (flare.height - settings.tecs_flare_hgt), 0.0, 1.0)
        descended = clip((flare.height - height) / flare.height, 0.0, 1.0)
    tecs.climb_demand = (1 - blend) * flare.climb - blend * settings.tecs_land_sink
    flare.from_demand += tecs.climb_demand * SLOW_DT
    flare.from_height += tecs.climb_demand * SLOW_DT
    tecs.height_demand = (1 - blend) * flare.from_demand + blend * flare.from_height
    demands.pitch_min += descended * (settings.land_pitch_deg * RADIANS - demands.pitch_min)
    demands.pitch_max = max(demands.pitch_max, demands.pitch_min)
