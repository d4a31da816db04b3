"""Total energy control as in current ArduPlane. Units are SI and radians."""

from ....kernels.compiling import kernel
from ....kernels.maths import GRAVITY, RADIANS, approach, clip, limit
from ..energy import (
    CROSSING_STEPS,
    HIGH_THROTTLE,
    UNDERSPEED_BEGINS,
    UNDERSPEED_ENDS,
    UNDERSPEED_HOLD,
    limited_pitch,
    speed_weight,
    throttle_add_on,
    throttle_slew,
    time_constant,
)
from ..state import SLOW_DT, loop_add_on
from .state import FREE, HIGH, LOW, CurrentAutopilot
from .tecs_demands import (
    energy_rate_limits,
    hold_height_target,
    knows_airspeed,
    restart_demands,
    update_flare_demand,
    update_height_demand,
    update_speed_demand,
    update_throttle_limits,
)

_PITCH_INTEGRAL_MARGIN = 5 * RADIANS  # beyond the pitch limits
_BAD_DESCENT = 200.0  # m²/s² of missing energy


@kernel
def _clipped_side(value: float, low: float, high: float) -> int:
    """At which limit a value would be clipped: HIGH, LOW, or FREE for neither."""
    if value > high:
        return HIGH
    if value < low:
        return LOW
    return FREE


@kernel
def _when_landing(pilot: CurrentAutopilot, override: float, usual: float) -> float:
    """A landing's own value of a setting, where it has one, or else the usual value."""
    if pilot.demands.landing and override != 0:
        return override
    return usual


@kernel
def _integral_gain(pilot: CurrentAutopilot) -> float:
    settings = pilot.settings
    if pilot.demands.taking_off:
        return settings.tecs_tkoff_igain
    return _when_landing(pilot, settings.tecs_land_igain, settings.tecs_integ_gain)


@kernel
def _kinetic_rate(pilot: CurrentAutopilot) -> float:
    """The rate of kinetic energy, high-passed to leave out an accelerometer's bias in a turn."""
    return pilot.tecs.speed * (pilot.air.acceleration - pilot.air.slow_acceleration)


@kernel
def _turn_drag_power(pilot: CurrentAutopilot) -> float:
    """The specific power that makes up for the added drag of a turn."""
    return pilot.settings.tecs_rll2thr * (1 / clip(pilot.measured.cos_roll**2, 0.1, 1.0) - 1)


@kernel
def _power_per_throttle(pilot: CurrentAutopilot) -> float:
    """The rate of specific energy that a unit of throttle gives, m²/s³."""
    least, most = energy_rate_limits(pilot)
    return (most - least) / (pilot.tecs.throttle_max - pilot.tecs.throttle_min)


@kernel
def detect_underspeed(pilot: CurrentAutopilot) -> None:
    """Note whether the aircraft is too slow, though at nearly full throttle."""
    tecs = pilot.tecs
    slow = pilot.tecs.speed < UNDERSPEED_BEGINS * pilot.tecs.lowest_speed
    tecs.underspeed_seconds = 0.0 if slow else tecs.underspeed_seconds + SLOW_DT
    recovered = (
        tecs.speed >= UNDERSPEED_ENDS * tecs.lowest_speed
        and tecs.underspeed_seconds >= UNDERSPEED_HOLD
    )
    lasting = tecs.underspeed and not recovered and pilot.measured.height < tecs.height_demand
    starting = slow and tecs.throttle >= HIGH_THROTTLE * tecs.throttle_max
    watched = not (pilot.demands.taking_off or pilot.navigation.flaring)
    tecs.underspeed = watched and knows_airspeed(pilot.settings) and (starting or lasting)


@kernel
def detect_bad_descent(pilot: CurrentAutopilot, missing_energy: float) -> None:
    """Note that energy is being lost at full throttle, so the speed demand is out of reach."""
    tecs = pilot.tecs
    losing = GRAVITY * pilot.measured.climb + _kinetic_rate(pilot) < 0
    starting = missing_energy > _BAD_DESCENT and losing and tecs.throttle >= 0.9 * tecs.throttle_max
    lasting = tecs.bad_descent and missing_energy > 0
    tecs.bad_descent = not tecs.underspeed and (starting or lasting)


@kernel
def _integrate_balance(
    pilot: CurrentAutopilot, direct: float, rate_error: float, kinetic: float
) -> None:
    """Step both pitch integrals, which leak while they would push pitch further past a limit."""
    tecs = pilot.tecs
    lowest = pilot.demands.pitch_min
    highest = pilot.demands.pitch_max
    tau = time_constant(pilot)
    per_radian = tecs.speed * GRAVITY
    low = per_radian * (lowest - _PITCH_INTEGRAL_MARGIN) - direct
    high = per_radian * (highest + _PITCH_INTEGRAL_MARGIN) - direct
    growth = limit(_integral_gain(pilot) * rate_error * SLOW_DT, (high - low) / CROSSING_STEPS)
    next_pitch = (direct + tecs.pitch_integral + growth + tecs.kinetic_integral) / per_radian
    if _clipped_side(next_pitch, lowest, highest) * growth > 0:
        tecs.pitch_integral *= tau / (tau + SLOW_DT)
        tecs.kinetic_integral *= tau / (tau + SLOW_DT)
    else:
        tecs.pitch_integral += growth
        tecs.kinetic_integral -= kinetic * SLOW_DT / tau
    tecs.pitch_integral = clip(tecs.pitch_integral, low, high)
    tecs.kinetic_integral = limit(tecs.kinetic_integral, per_radian * (highest - lowest) / 4)


@kernel
def pitch_demand(pilot: CurrentAutopilot, potential: float, kinetic: float) -> float:
    """The pitch (rad) for these errors in potential and kinetic energy."""
    settings = pilot.settings
    tecs = pilot.tecs
    demands = pilot.demands
    tau = time_constant(pilot)
    weight = speed_weight(pilot) if knows_airspeed(settings) else 0.0
    height_share = min(2 - weight, 1.0)
    speed_share = min(weight, 1.0)
    pilot.tecs_pitch.error = (2 - weight) * potential - weight * kinetic
    balance = height_share * potential - speed_share * kinetic
    per_radian = tecs.speed * GRAVITY

    wanted = height_share * GRAVITY * tecs.climb_demand + balance / tau
    least = -GRAVITY * settings.tecs_sink_max
    most = GRAVITY * settings.tecs_clmb_max
    rate_demand = clip(wanted, least, most)
    tecs.balance_rate_clip = _clipped_side(wanted, least, most)
    rate = height_share * GRAVITY * pilot.measured.climb - speed_share * _kinetic_rate(pilot)
    damping_gain = _when_landing(pilot, settings.tecs_land_pdamp, settings.tecs_ptch_damp)
    if pilot.navigation.flaring:
        damping_gain = settings.tecs_land_damp
    damping = damping_gain * (rate_demand - rate)
    take_off_bias = per_radian * demands.pitch_min if demands.taking_off else 0.0
    direct = rate_demand + damping + take_off_bias  # all but the integral
    _integrate_balance(pilot, direct, rate_demand - rate, speed_share * kinetic)

    integral = tecs.pitch_integral + tecs.kinetic_integral
    tecs.raw_pitch = (direct + integral) / per_radian
    saturated = not demands.pitch_min <= tecs.raw_pitch <= demands.pitch_max
    extra = loop_add_on(
        pilot.tecs_pitch,
        balance / (tau * per_radian),
        damping / per_radian,
        integral / per_radian,
        SLOW_DT,
        saturated,
    )
    return limited_pitch(pilot, tecs.raw_pitch, extra)


@kernel
def throttle_from_energy(pilot: CurrentAutopilot, potential: float, kinetic: float) -> float:
    """The throttle (0 to 1) for these errors in potential and kinetic energy."""
    settings = pilot.settings
    tecs = pilot.tecs
    tau = time_constant(pilot)
    lowest = tecs.throttle_min
    highest = tecs.throttle_max
    squared = tecs.speed**2
    # Height may ask for no more energy than speed could give up, or take in, within its limits.
    total = kinetic + clip(
        potential,
        min((squared - tecs.highest_speed**2) / 2, 0.0),
        max((squared - tecs.lowest_speed**2) / 2, 0.0),
    )
    detect_bad_descent(pilot, total)
    least, most = energy_rate_limits(pilot)
    speeding_up = tecs.speed * (tecs.speed_demand_rate - tecs.slow_speed_demand_rate)
    power = clip(potential / tau + speeding_up, least, most)
    power_error = power - GRAVITY * pilot.measured.climb - _kinetic_rate(pilot)
    tecs.energy_rate_error += 0.2 * (power_error - tecs.energy_rate_error)
    if tecs.underspeed:
        tecs.throttle_clip = HIGH
        return highest

    per_throttle = _power_per_throttle(pilot)
    taking_off = pilot.demands.taking_off
    error = total / (tau * per_throttle)
    damping_gain = _when_landing(pilot, settings.tecs_land_tdamp, settings.tecs_thr_damp)
    damping = damping_gain * tecs.energy_rate_error / (tau * per_throttle)
    base = error + damping + pilot.demands.trim_throttle
    base += (power + _turn_drag_power(pilot)) / per_throttle
    tecs.throttle_integral += _integral_gain(pilot) * error * SLOW_DT
    if not taking_off:
        # The integral may take the throttle 0.1 beyond its range, and is at most half of that.
        half_range = (highest - lowest) / 2
        low = limit(lowest - 0.1 - base, half_range)
        high = limit(highest + 0.1 - base, half_range)
        tecs.throttle_integral = clip(tecs.throttle_integral, low, high)
    step = (highest - lowest) * throttle_slew(settings) * SLOW_DT
    tecs.base_throttle = approach(tecs.base_throttle, base, step)

    pid = tecs.base_throttle + tecs.throttle_integral
    tecs.throttle_clip = _clipped_side(pid, lowest, highest)
    saturated = taking_off or tecs.throttle_clip != FREE
    extra = throttle_add_on(pilot, error, damping, saturated)
    return clip(clip(pid, lowest, highest) + extra, lowest, highest)


@kernel
def throttle_from_pitch(pilot: CurrentAutopilot) -> float:
    """The throttle with no airspeed: it follows the mean pitch, and quick changes of demand."""
    settings = pilot.settings
    tecs = pilot.tecs
    demands = pilot.demands
    pitch = pilot.measured.pitch
    if demands.taking_off:
        tecs.mean_pitch_demand = tecs.mean_pitch = pitch
    blend = SLOW_DT / (SLOW_DT + settings.tecs_time_const)
    tecs.mean_pitch_demand += blend * (tecs.pitch - tecs.mean_pitch_demand)
    tecs.mean_pitch += blend * (pitch - tecs.mean_pitch)
    blended_pitch = tecs.pitch - tecs.mean_pitch_demand + tecs.mean_pitch
    nose_up = blended_pitch - settings.ptch_trim_deg * RADIANS
    throttle = demands.trim_throttle
    if demands.landing and settings.tecs_land_thr >= 0:
        throttle = settings.tecs_land_thr / 100
    if nose_up > 0 and demands.pitch_max > 0:
        throttle += (tecs.throttle_max - throttle) * nose_up / demands.pitch_max
    elif nose_up < 0 and demands.pitch_min < 0:
        throttle += (tecs.throttle_min - throttle) * nose_up / demands.pitch_min
    throttle += _turn_drag_power(pilot) / _power_per_throttle(pilot)
    tecs.throttle_clip = _clipped_side(throttle, tecs.throttle_min, tecs.throttle_max)
    return clip(throttle, tecs.throttle_min, tecs.throttle_max)


@kernel
def update_tecs(pilot: CurrentAutopilot) -> None:
    """One slow step: update the demands of speed and height, then set pitch and throttle."""
    tecs = pilot.tecs
    demands = pilot.demands
    flaring = pilot.navigation.flaring
    if demands.taking_off:  # the least pitch gives way as the demand does
        demands.pitch_min = min(demands.pitch_min, demands.pitch)
    update_throttle_limits(pilot)
    hold_height_target(pilot)
    if demands.taking_off:
        restart_demands(pilot)
    update_speed_demand(pilot)
    if flaring:
        update_flare_demand(pilot)
    else:
        update_height_demand(pilot)
    detect_underspeed(pilot)
    potential = GRAVITY * (tecs.height_demand - pilot.measured.height)
    kinetic = (tecs.speed_demand**2 - tecs.speed**2) / 2
    pilot.tecs_throttle.error = potential + kinetic
    tecs.pitch = pitch_demand(pilot, potential, kinetic)
    if knows_airspeed(pilot.settings):
        throttle = throttle_from_energy(pilot, potential, kinetic)
    else:
        throttle = throttle_from_pitch(pilot)
    if flaring:
        tecs.throttle = 0.0
    elif demands.taking_off:
        tecs.throttle = tecs.throttle_max
    else:
        tecs.throttle = throttle
