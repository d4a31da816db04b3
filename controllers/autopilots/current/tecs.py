"""Total energy control as in current ArduPlane. Units are SI and radians."""

from ....kernels.compiling import kernel
from ....kernels.maths import GRAVITY, RADIANS, approach, clip, limit
from ..energy import limited_pitch, speed_weight, throttle_add_on, throttle_slew, time_constant
from ..state import SLOW_DT, loop_add_on
from .state import FREE, HIGH, LOW, Pilot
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
def _side(value: float, low: float, high: float) -> int:
    return HIGH if value > high else LOW if value < low else FREE


@kernel
def _when_landing(pilot: Pilot, override: float, usual: float) -> float:
    return override if pilot.demands.landing and override != 0 else usual


@kernel
def _integral_gain(pilot: Pilot) -> float:
    s = pilot.settings
    if pilot.demands.taking_off:
        return s.tecs_tkoff_igain
    return _when_landing(pilot, s.tecs_land_igain, s.tecs_integ_gain)


@kernel
def _kinetic_rate(pilot: Pilot) -> float:
    """High-passed, so that an accelerometer's bias in a long turn does not count."""
    return pilot.tecs.speed * (pilot.air.acceleration - pilot.air.slow_acceleration)


@kernel
def _turn_drag_power(pilot: Pilot) -> float:
    return pilot.settings.tecs_rll2thr * (1 / clip(pilot.measured.cos_roll**2, 0.1, 1.0) - 1)


@kernel
def _power_per_throttle(pilot: Pilot) -> float:
    least, most = energy_rate_limits(pilot)
    return (most - least) / (pilot.tecs.throttle_max - pilot.tecs.throttle_min)


@kernel
def detect_underspeed(pilot: Pilot) -> None:
    tecs, slow = pilot.tecs, pilot.tecs.speed < 0.9 * pilot.tecs.lowest_speed
    tecs.underspeed_seconds = 0.0 if slow else tecs.underspeed_seconds + SLOW_DT
    recovered = tecs.speed >= 1.15 * tecs.lowest_speed and tecs.underspeed_seconds >= 3
    lasting = tecs.underspeed and not recovered and pilot.measured.height < tecs.height_demand
    starting = slow and tecs.throttle >= 0.95 * tecs.throttle_max
    watched = not (pilot.demands.taking_off or pilot.navigation.flaring)
    tecs.underspeed = watched and knows_airspeed(pilot.settings) and (starting or lasting)


@kernel
def detect_bad_descent(pilot: Pilot, missing_energy: float) -> None:
    """Energy is being lost at full throttle, so the speed demand is out of reach."""
    tecs = pilot.tecs
    losing = GRAVITY * pilot.measured.climb + _kinetic_rate(pilot) < 0
    starting = missing_energy > _BAD_DESCENT and losing and tecs.throttle >= 0.9 * tecs.throttle_max
    lasting = tecs.bad_descent and missing_energy > 0
    tecs.bad_descent = not tecs.underspeed and (starting or lasting)


@kernel
def _integrate_balance(pilot: Pilot, direct: float, rate_error: float, kinetic: float) -> None:
    """Both integrals, which leak instead while they would push pitch further past a limit."""
    tecs, lowest, highest = pilot.tecs, pilot.demands.pitch_min, pilot.demands.pitch_max
    tau, per_radian = time_constant(pilot), tecs.speed * GRAVITY
    low = per_radian * (lowest - _PITCH_INTEGRAL_MARGIN) - direct
    high = per_radian * (highest + _PITCH_INTEGRAL_MARGIN) - direct
    growth = limit(_integral_gain(pilot) * rate_error * SLOW_DT, (high - low) / 10)
    trial = (direct + tecs.pitch_integral + growth + tecs.kinetic_integral) / per_radian
    if _side(trial, lowest, highest) * growth > 0:
        tecs.pitch_integral *= tau / (tau + SLOW_DT)
        tecs.kinetic_integral *= tau / (tau + SLOW_DT)
    else:
        tecs.pitch_integral += growth
        tecs.kinetic_integral -= kinetic * SLOW_DT / tau
    tecs.pitch_integral = clip(tecs.pitch_integral, low, high)
    tecs.kinetic_integral = limit(tecs.kinetic_integral, per_radian * (highest - lowest) / 4)


@kernel
def pitch_demand(pilot: Pilot, potential: float, kinetic: float) -> float:
    """From the errors in potential and kinetic energy."""
    s, tecs, demands, tau = pilot.settings, pilot.tecs, pilot.demands, time_constant(pilot)
    weight = speed_weight(pilot) if knows_airspeed(s) else 0.0
    on_height, on_speed = min(2 - weight, 1.0), min(weight, 1.0)
    pilot.tecs_pitch.error = (2 - weight) * potential - weight * kinetic
    balance, per_radian = on_height * potential - on_speed * kinetic, tecs.speed * GRAVITY

    wanted = on_height * GRAVITY * tecs.climb_demand + balance / tau
    least, most = -GRAVITY * s.tecs_sink_max, GRAVITY * s.tecs_clmb_max
    rate_demand, tecs.balance_rate_clip = clip(wanted, least, most), _side(wanted, least, most)
    rate = on_height * GRAVITY * pilot.measured.climb - on_speed * _kinetic_rate(pilot)
    damp = _when_landing(pilot, s.tecs_land_pdamp, s.tecs_ptch_damp)
    damping = (s.tecs_land_damp if pilot.navigation.flaring else damp) * (rate_demand - rate)
    direct = rate_demand + damping + (per_radian * demands.pitch_min if demands.taking_off else 0.0)
    _integrate_balance(pilot, direct, rate_demand - rate, on_speed * kinetic)

    integral = tecs.pitch_integral + tecs.kinetic_integral
    tecs.raw_pitch = (direct + integral) / per_radian
    extra = loop_add_on(
        pilot.tecs_pitch,
        balance / (tau * per_radian),
        damping / per_radian,
        integral / per_radian,
        SLOW_DT,
        not demands.pitch_min <= tecs.raw_pitch <= demands.pitch_max,
    )
    return limited_pitch(pilot, tecs.raw_pitch, extra)


@kernel
def throttle_from_energy(pilot: Pilot, potential: float, kinetic: float) -> float:
    s, tecs, tau = pilot.settings, pilot.tecs, time_constant(pilot)
    lowest, highest, squared = tecs.throttle_min, tecs.throttle_max, tecs.speed**2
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

    per_throttle, taking_off = _power_per_throttle(pilot), pilot.demands.taking_off
    error = total / (tau * per_throttle)
    damp = _when_landing(pilot, s.tecs_land_tdamp, s.tecs_thr_damp)
    damping = damp * tecs.energy_rate_error / (tau * per_throttle)
    base = error + damping + pilot.demands.trim_throttle
    base += (power + _turn_drag_power(pilot)) / per_throttle
    tecs.throttle_integral += _integral_gain(pilot) * error * SLOW_DT
    if not taking_off:
        reach = (highest - lowest) / 2
        low, high = limit(lowest - 0.1 - base, reach), limit(highest + 0.1 - base, reach)
        tecs.throttle_integral = clip(tecs.throttle_integral, low, high)
    step = (highest - lowest) * throttle_slew(s) * SLOW_DT
    tecs.base_throttle = approach(tecs.base_throttle, base, step)

    pid = tecs.base_throttle + tecs.throttle_integral
    tecs.throttle_clip = _side(pid, lowest, highest)
    extra = throttle_add_on(pilot, error, damping, taking_off or tecs.throttle_clip != FREE)
    return clip(clip(pid, lowest, highest) + extra, lowest, highest)


@kernel
def throttle_from_pitch(pilot: Pilot) -> float:
    """With no airspeed, throttle follows pitch: the demand's quick changes, the attitude's slow."""
    s, tecs, demands, pitch = pilot.settings, pilot.tecs, pilot.demands, pilot.measured.pitch
    if demands.taking_off:
        tecs.mean_pitch_demand = tecs.mean_pitch = pitch
    blend = SLOW_DT / (SLOW_DT + s.tecs_time_const)
    tecs.mean_pitch_demand += blend * (tecs.pitch - tecs.mean_pitch_demand)
    tecs.mean_pitch += blend * (pitch - tecs.mean_pitch)
    nose_up = tecs.pitch - tecs.mean_pitch_demand + tecs.mean_pitch - s.ptch_trim_deg * RADIANS
    own_trim = demands.landing and s.tecs_land_thr >= 0
    throttle = s.tecs_land_thr / 100 if own_trim else demands.trim_throttle
    if nose_up > 0 and demands.pitch_max > 0:
        throttle += (tecs.throttle_max - throttle) * nose_up / demands.pitch_max
    elif nose_up < 0 and demands.pitch_min < 0:
        throttle += (tecs.throttle_min - throttle) * nose_up / demands.pitch_min
    throttle += _turn_drag_power(pilot) / _power_per_throttle(pilot)
    tecs.throttle_clip = _side(throttle, tecs.throttle_min, tecs.throttle_max)
    return clip(throttle, tecs.throttle_min, tecs.throttle_max)


@kernel
def update_tecs(pilot: Pilot) -> None:
    tecs, demands, flaring = pilot.tecs, pilot.demands, pilot.navigation.flaring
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
    tecs.throttle = 0.0 if flaring else tecs.throttle_max if demands.taking_off else throttle
