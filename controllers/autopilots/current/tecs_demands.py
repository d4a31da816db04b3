"""What TECS aims for: its limits, and its smoothed demands of speed and height."""

from ....kernels.compiling import kernel
from ....kernels.maths import GRAVITY, RADIANS, clip
from ..energy import estimate_speed, time_constant
from ..state import FAST_DT, SLOW_DT
from .settings import CurrentSettings
from .state import FREE, HIGH, LOW, Pilot

_LEAST_THROTTLE_RANGE = 0.01


@kernel
def knows_airspeed(s: CurrentSettings) -> bool:
    return s.arspd_use != 0 or s.tecs_synairspeed != 0


@kernel
def energy_rate_limits(pilot: Pilot) -> tuple[float, float]:
    return -GRAVITY * pilot.settings.tecs_sink_min, GRAVITY * pilot.tecs.climb_limit


@kernel
def update_speed(pilot: Pilot) -> None:
    """At every tick: the estimate of the speed, and its limits."""
    s, tecs, air, measured = pilot.settings, pilot.tecs, pilot.air, pilot.measured
    past, total = air.accelerations, measured.forward_acceleration - measured.rolling_drag
    past[0], past[1], past[2], past[3], past[4] = total, past[0], past[1], past[2], past[3]
    air.acceleration = (past[0] + past[1] + past[2] + past[3] + past[4]) / 5
    blend = FAST_DT / (FAST_DT + time_constant(pilot))
    air.slow_acceleration += blend * (air.acceleration - air.slow_acceleration)
    estimate_speed(pilot, air.airspeed if knows_airspeed(s) else s.airspeed_cruise, FAST_DT)

    k = air.true_over_equivalent
    tecs.lowest_speed = k * s.airspeed_min * pilot.demands.load
    if knows_airspeed(s):
        # At full throttle the speed limit gives way. The firmware takes the slow step here.
        least, most = energy_rate_limits(pilot)
        per_power = SLOW_DT / (2 * max(tecs.speed, k * s.airspeed_min))
        if tecs.throttle_clip == HIGH:
            highest = max(k * s.airspeed_cruise, tecs.highest_speed + least * per_power)
        else:
            highest = tecs.highest_speed + most * per_power
        tecs.highest_speed = max(tecs.lowest_speed, min(highest, k * s.airspeed_max))


@kernel
def update_throttle_limits(pilot: Pilot) -> None:
    s, tecs = pilot.settings, pilot.tecs
    own_limit = pilot.demands.taking_off and s.tkoff_thr_max > 0
    tecs.throttle_max = (s.tkoff_thr_max if own_limit else s.thr_max) / 100
    lowest = max(tecs.throttle_floor, s.thr_min / 100, 0.0)
    if pilot.demands.taking_off:
        lowest = tecs.throttle_max
        tecs.throttle_floor = lowest if s.tecs_thr_erate > 0 else 0.0
    else:
        tecs.throttle_floor -= s.tecs_thr_erate / 100 * SLOW_DT
    tecs.throttle_min = min(lowest, tecs.throttle_max - _LEAST_THROTTLE_RANGE)


@kernel
def hold_height_target(pilot: Pilot) -> None:
    """The target stands still while pitch or throttle is at the limit in its direction."""
    tecs, demands = pilot.tecs, pilot.demands
    cannot_climb = tecs.raw_pitch > demands.pitch_max or tecs.throttle_clip == HIGH
    cannot_sink = tecs.raw_pitch < demands.pitch_min or tecs.throttle_clip == LOW
    rising, falling = demands.height > tecs.held_height, demands.height < tecs.held_height
    if not ((rising and cannot_climb and not demands.taking_off) or (falling and cannot_sink)):
        tecs.held_height = demands.height


@kernel
def restart_demands(pilot: Pilot) -> None:
    """Before each step of a take-off, the demands start again from where the aircraft is."""
    tecs, height = pilot.tecs, pilot.measured.height
    tecs.previous_height = tecs.limited_height = tecs.smoothed_height = tecs.height_demand = height
    tecs.climb_scale = tecs.sink_scale = 1.0
    target = pilot.air.true_over_equivalent * pilot.demands.airspeed
    tecs.speed_demand, tecs.started = (target if tecs.started else tecs.speed), True


@kernel
def update_speed_demand(pilot: Pilot) -> None:
    s, tecs, k = pilot.settings, pilot.tecs, pilot.air.true_over_equivalent
    lowest, highest, cruise = tecs.lowest_speed, tecs.highest_speed, k * s.airspeed_cruise
    goal = clip(k * pilot.demands.airspeed, lowest, highest)
    if tecs.underspeed or tecs.bad_descent:
        goal = lowest
    # Drag can slow the aircraft faster the faster it flies.
    gentle, hard = s.tecs_sink_min / cruise, s.tecs_sink_max / highest
    haste = clip((tecs.speed - cruise) / max(highest - cruise, 1e-9), 0.0, 1.0)
    tecs.speed_demand_rate = rate = clip(
        (goal - tecs.speed_demand) / SLOW_DT,
        -0.9 * GRAVITY * (gentle + haste * (hard - gentle)),
        energy_rate_limits(pilot)[1] / (2 * tecs.speed),
    )
    blend = SLOW_DT / (SLOW_DT + time_constant(pilot))
    tecs.slow_speed_demand_rate += blend * (rate - tecs.slow_speed_demand_rate)
    tecs.speed_demand = clip(tecs.speed_demand + rate * SLOW_DT, lowest, highest)


@kernel
def _rescale_rate_limits(pilot: Pilot, change: float, blend: float) -> None:
    """A climb or sink limit that the aircraft cannot follow shrinks until it can."""
    tecs, demands = pilot.tecs, pilot.demands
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
def update_height_demand(pilot: Pilot) -> None:
    s, tecs, landing = pilot.settings, pilot.tecs, pilot.demands.landing
    tecs.climb_limit = tecs.climb_scale * s.tecs_clmb_max
    sink_limit = tecs.sink_scale * s.tecs_sink_max
    if landing and s.tecs_appr_smax > 0:
        sink_limit = s.tecs_appr_smax
    tecs.limited_height = clip(
        (tecs.held_height + tecs.previous_height) / 2,
        tecs.limited_height - sink_limit * SLOW_DT,
        tecs.limited_height + tecs.climb_limit * SLOW_DT,
    )
    tecs.previous_height = tecs.held_height
    lag = tecs.limited_height - tecs.smoothed_height
    blend = SLOW_DT / (SLOW_DT + s.tecs_hdem_tconst)
    tecs.climb_demand = lag / s.tecs_hdem_tconst
    tecs.smoothed_height += blend * lag
    before = tecs.height_demand
    tecs.height_demand = tecs.smoothed_height + (lag if landing else 0.0)
    if not landing:
        _rescale_rate_limits(pilot, tecs.height_demand - before, blend)


@kernel
def update_flare_demand(pilot: Pilot) -> None:
    """On the way down to TECS_FLARE_HGT, the sink blends into TECS_LAND_SINK."""
    s, tecs, demands, flare = pilot.settings, pilot.tecs, pilot.demands, pilot.tecs.flare
    height = pilot.measured.height
    if not flare.begun:
        flare.begun, flare.height, flare.climb = True, height, pilot.measured.climb
        flare.from_demand, flare.from_height = tecs.height_demand, height
    blend = raised = 1.0
    if flare.height > max(s.tecs_flare_hgt, 0.0):
        blend = clip((flare.height - height) / (flare.height - s.tecs_flare_hgt), 0.0, 1.0)
        raised = clip((flare.height - height) / flare.height, 0.0, 1.0)
    tecs.climb_demand = (1 - blend) * flare.climb - blend * s.tecs_land_sink
    flare.from_demand += tecs.climb_demand * SLOW_DT
    flare.from_height += tecs.climb_demand * SLOW_DT
    tecs.height_demand = (1 - blend) * flare.from_demand + blend * flare.from_height
    demands.pitch_min += raised * (s.land_pitch_deg * RADIANS - demands.pitch_min)
    demands.pitch_max = max(demands.pitch_max, demands.pitch_min)
