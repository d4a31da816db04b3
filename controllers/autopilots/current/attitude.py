"""The roll and pitch demands and loops, at every tick. The loops work in degrees."""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.compiling import kernel
from ....kernels.maths import DEGREES, GRAVITY, RADIANS, angle_of, clip, limit
from ..attitude import PidTerms, limited_rate, low_pass, turn_pitch_rate
from ..guidance import stall_limited
from ..state import FAST_DT, FULL_TRAVEL
from .settings import CurrentSettings
from .slew_limiter import update_limiter
from .state import FilteredRateLoop, Pilot

# Weights of the last three readings. They stand for the firmware's 20 Hz Butterworth filter at
# 1 kHz: 12.5 ms of delay, and no loss of gain where a rate loop can oscillate.
_GYRO_FILTER = (0.2578, 0.8594, -0.1172)
_SCALER_BLEND = 0.557  # 2 Hz at 10 Hz
_COS_STEEPEST_TURN = math.cos(85 * RADIANS)


class RateGains(NamedTuple):
    ff: float
    p: float
    i: float
    d: float
    d_ff: float
    imax: float  # rad
    pd_max: float
    slew_max: float
    target_filter: float  # Hz
    error_filter: float
    derivative_filter: float


@kernel
def scaler_limits(s: CurrentSettings) -> tuple[float, float]:
    return (
        min(0.5, s.scaling_speed / (2 * s.airspeed_max)),
        max(2.0, s.scaling_speed / (0.7 * s.airspeed_min)),
    )


@kernel
def update_speed_scaler(pilot: Pilot) -> None:
    air, (lowest, highest) = pilot.air, scaler_limits(pilot.settings)
    wanted = clip(pilot.settings.scaling_speed / max(air.airspeed, 1e-4), lowest, highest)
    air.scaler += _SCALER_BLEND * (wanted - air.scaler)


@kernel
def demand_roll(pilot: Pilot) -> None:
    s, demands, cos_pitch = pilot.settings, pilot.demands, pilot.measured.cos_pitch
    weight = GRAVITY * max(cos_pitch, 0.5)
    roll = angle_of(demands.acceleration, weight)
    cos_roll = weight / math.sqrt(weight * weight + demands.acceleration**2)
    steepest = min(s.roll_limit_deg * cos_pitch, demands.roll_limit) * RADIANS
    if abs(roll) > steepest:
        roll, cos_roll = math.copysign(steepest, roll), math.cos(steepest)
    demands.load = 1 / math.sqrt(max(cos_roll, _COS_STEEPEST_TURN))
    slowest = s.airspeed_stall if s.airspeed_stall > 0 else s.airspeed_min
    demands.roll = stall_limited(roll, demands.load, pilot.air.slow_airspeed / slowest)


@kernel
def demand_pitch(pilot: Pilot) -> None:
    s, demands, measured = pilot.settings, pilot.demands, pilot.measured
    if demands.taking_off:
        least = demands.take_off_pitch
        pitch = max(pilot.tecs.pitch, least) if s.arspd_use else least
        # A nose held high while the wings are not under control would stall them.
        demands.pitch = pitch * math.cos(limit(demands.roll - measured.roll, math.pi / 2)) ** 2
    else:
        lowest = s.ptch_lim_min_deg * RADIANS * abs(measured.cos_roll)
        demands.pitch = clip(pilot.tecs.pitch, lowest, s.ptch_lim_max_deg * RADIANS)


@kernel
def pitch_offset(s: CurrentSettings, throttle: float) -> float:
    """Degrees that are flown on top of the pitch demand."""
    return s.ptch_trim_deg + s.kff_thr2ptch * throttle


@kernel
def angle_error(demand: float, angle: float) -> float:
    """In degrees, from radians. The firmware holds both in whole hundredths of a degree."""
    return float(np.trunc(100 * DEGREES * demand) - np.trunc(100 * DEGREES * angle)) / 100


@kernel
def filtered_rate(state: FilteredRateLoop, gyro: float) -> float:
    rate, past = gyro * DEGREES, state.gyro
    filtered: float = _GYRO_FILTER[0] * rate + _GYRO_FILTER[1] * past[0] + _GYRO_FILTER[2] * past[1]
    past[0], past[1] = rate, past[0]
    return filtered


@kernel
def rate_terms(
    pilot: Pilot,
    state: FilteredRateLoop,
    gains: RateGains,
    demand: float,
    gyro: float,
    integrating: bool,
    last_output: float,
) -> PidTerms:
    """The feed-forward, damping and integral terms."""
    scaler = pilot.air.scaler
    squared = scaler * scaler
    rate = filtered_rate(state, gyro) * squared
    if not state.started:
        state.scaled_target, state.started = demand * squared, True
        state.rate_error = state.scaled_target - rate
    target = low_pass(state.scaled_target, demand * squared, gains.target_filter)
    error = low_pass(state.rate_error, target - rate, gains.error_filter)
    slope = (error - state.rate_error) / FAST_DT
    state.derivative = low_pass(state.derivative, slope, gains.derivative_filter)
    target_slope = (target - state.scaled_target) / FAST_DT
    state.scaled_target, state.target, state.rate_error = target, target / squared, error

    if gains.i == 0:
        state.integral = 0.0
    elif integrating and (abs(last_output) < FULL_TRAVEL or error * state.integral < 0):
        state.integral = limit(state.integral + gains.i * error * FAST_DT, gains.imax * DEGREES)
    calming = update_limiter(state.limiter, state.feedback * FULL_TRAVEL * RADIANS, gains.slew_max)
    state.feedback = calming * (gains.p * error + gains.d * state.derivative)
    feedback = limit(state.feedback, gains.pd_max * DEGREES) if gains.pd_max else state.feedback
    unscale = 1 / (scaler * pilot.air.true_over_equivalent)
    feed_forward = gains.ff * target * unscale + gains.d_ff * target_slope * (1 + unscale)
    return feed_forward, feedback, state.integral


@kernel
def roll_terms(pilot: Pilot) -> PidTerms:
    s, measured = pilot.settings, pilot.measured
    pilot.roll.error = angle_error(pilot.demands.roll, measured.roll)
    demand = limited_rate(pilot.roll.error / s.rll2srv_tconst, s.rll2srv_rmax, s.rll2srv_rmax)
    gains = RateGains(
        s.rll_rate_ff,
        s.rll_rate_p,
        s.rll_rate_i,
        s.rll_rate_d,
        s.rll_rate_d_ff,
        s.rll_rate_imax,
        s.rll_rate_pdmx,
        s.rll_rate_smax,
        s.rll_rate_fltt,
        s.rll_rate_flte,
        s.rll_rate_fltd,
    )
    flying, last = pilot.air.airspeed > s.airspeed_min, pilot.outputs.aileron
    return rate_terms(pilot, pilot.roll_rate, gains, demand, measured.gyro[0], flying, last)


@kernel
def overbank_factor(pilot: Pilot) -> float:
    """Far beyond the roll limit, pulling would only tighten a spiral dive."""
    bank, margin = abs(pilot.measured.roll) * DEGREES, min(pilot.settings.roll_limit_deg + 5, 85.0)
    return (90 - bank) / (90 - margin) if margin < bank < 90 else 1.0


@kernel
def pitch_terms(pilot: Pilot) -> PidTerms:
    s, measured = pilot.settings, pilot.measured
    error = angle_error(pilot.demands.pitch, measured.pitch) + pitch_offset(s, pilot.tecs.throttle)
    pilot.pitch.error = error
    demand = error / s.ptch2srv_tconst + turn_pitch_rate(pilot)
    demand = limited_rate(demand, s.ptch2srv_rmax_dn, s.ptch2srv_rmax_up) * overbank_factor(pilot)
    gains = RateGains(
        s.ptch_rate_ff,
        s.ptch_rate_p,
        s.ptch_rate_i,
        s.ptch_rate_d,
        s.ptch_rate_d_ff,
        s.ptch_rate_imax,
        s.ptch_rate_pdmx,
        s.ptch_rate_smax,
        s.ptch_rate_fltt,
        s.ptch_rate_flte,
        s.ptch_rate_fltd,
    )
    moving, last = pilot.air.airspeed > 0.5 * s.airspeed_min, pilot.outputs.elevator
    return rate_terms(pilot, pilot.pitch_rate, gains, demand, measured.gyro[1], moving, last)
