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
from .state import CurrentAutopilot, FilteredRateLoop

# Weights of the last three readings. They stand for the firmware's 20 Hz Butterworth filter at
# 1 kHz: 12.5 ms of delay, and no loss of gain where a rate loop can oscillate.
_GYRO_FILTER = (0.2578, 0.8594, -0.1172)
_SCALER_BLEND = 0.557  # a low-pass filter at 2 Hz, stepped at 10 Hz
_COS_STEEPEST_TURN = math.cos(85 * RADIANS)
_OVERBANK = 5  # deg beyond the roll limit, from where the pitch rate is cut


class CurrentRateGains(NamedTuple):
    """The settings of current ArduPlane's roll or pitch rate loop."""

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
def scaler_limits(settings: CurrentSettings) -> tuple[float, float]:
    """The least and the most of the speed scaler, which is the factor on the surfaces' gains."""
    return (
        min(0.5, settings.scaling_speed / (2 * settings.airspeed_max)),
        max(2.0, settings.scaling_speed / (0.7 * settings.airspeed_min)),
    )


@kernel
def update_speed_scaler(pilot: CurrentAutopilot) -> None:
    """Move the speed scaler towards SCALING_SPEED ÷ the airspeed."""
    air = pilot.air
    lowest, highest = scaler_limits(pilot.settings)
    wanted = clip(pilot.settings.scaling_speed / max(air.airspeed, 1e-4), lowest, highest)
    air.scaler += _SCALER_BLEND * (wanted - air.scaler)


@kernel
def demand_roll(pilot: CurrentAutopilot) -> None:
    """Bank for the demanded lateral acceleration, within the limits of roll and of the stall."""
    settings = pilot.settings
    demands = pilot.demands
    cos_pitch = pilot.measured.cos_pitch
    weight = GRAVITY * max(cos_pitch, 0.5)
    roll = angle_of(demands.acceleration, weight)
    cos_roll = weight / math.sqrt(weight * weight + demands.acceleration**2)
    steepest = min(settings.roll_limit_deg * cos_pitch, demands.roll_limit) * RADIANS
    if abs(roll) > steepest:
        roll = math.copysign(steepest, roll)
        cos_roll = math.cos(steepest)
    demands.load = 1 / math.sqrt(max(cos_roll, _COS_STEEPEST_TURN))
    slowest = settings.airspeed_stall if settings.airspeed_stall > 0 else settings.airspeed_min
    demands.roll = stall_limited(roll, demands.load, pilot.air.slow_airspeed / slowest)


@kernel
def demand_pitch(pilot: CurrentAutopilot) -> None:
    """Take TECS's pitch, within the limits that hold now."""
    settings = pilot.settings
    demands = pilot.demands
    measured = pilot.measured
    if demands.taking_off:
        least = demands.take_off_pitch
        pitch = max(pilot.tecs.pitch, least) if settings.arspd_use else least
        # A nose held high while the wings are not under control would stall them.
        demands.pitch = pitch * math.cos(limit(demands.roll - measured.roll, math.pi / 2)) ** 2
    else:
        lowest = settings.ptch_lim_min_deg * RADIANS * abs(measured.cos_roll)
        demands.pitch = clip(pilot.tecs.pitch, lowest, settings.ptch_lim_max_deg * RADIANS)


@kernel
def pitch_offset(settings: CurrentSettings, throttle: float) -> float:
    """The pitch that is flown on top of the demand, deg."""
    return settings.ptch_trim_deg + settings.kff_thr2ptch * throttle


@kernel
def angle_error(demand: float, angle: float) -> float:
    """The error in degrees. The firmware holds both angles (rad) in hundredths of a degree."""
    return float(np.trunc(100 * DEGREES * demand) - np.trunc(100 * DEGREES * angle)) / 100


@kernel
def filtered_rate(state: FilteredRateLoop, gyro: float) -> float:
    """The gyro's reading after its filter, deg/s."""
    rate = gyro * DEGREES
    past = state.gyro
    filtered: float = _GYRO_FILTER[0] * rate + _GYRO_FILTER[1] * past[0] + _GYRO_FILTER[2] * past[1]
    past[1] = past[0]
    past[0] = rate
    return filtered


@kernel
def rate_terms(
    pilot: CurrentAutopilot,
    state: FilteredRateLoop,
    gains: CurrentRateGains,
    demand: float,
    gyro: float,
    integrating: bool,
    last_output: float,
) -> PidTerms:
    """The feed-forward, damping and integral terms of a rate loop."""
    scaler = pilot.air.scaler
    scaler_squared = scaler * scaler
    rate = filtered_rate(state, gyro) * scaler_squared
    if not state.started:
        state.scaled_target = demand * scaler_squared
        state.started = True
        state.rate_error = state.scaled_target - rate
    target = low_pass(state.scaled_target, demand * scaler_squared, gains.target_filter)
    error = low_pass(state.rate_error, target - rate, gains.error_filter)
    slope = (error - state.rate_error) / FAST_DT
    state.derivative = low_pass(state.derivative, slope, gains.derivative_filter)
    target_slope = (target - state.scaled_target) / FAST_DT
    state.scaled_target = target
    state.target = target / scaler_squared
    state.rate_error = error

    if gains.i == 0:
        state.integral = 0.0
    elif integrating and (abs(last_output) < FULL_TRAVEL or error * state.integral < 0):
        state.integral = limit(state.integral + gains.i * error * FAST_DT, gains.imax * DEGREES)
    factor = update_limiter(state.limiter, state.feedback * FULL_TRAVEL * RADIANS, gains.slew_max)
    state.feedback = factor * (gains.p * error + gains.d * state.derivative)
    feedback = state.feedback
    if gains.pd_max:
        feedback = limit(feedback, gains.pd_max * DEGREES)
    # The target holds the scaler twice, but feed-forward takes it once, and at true airspeed.
    unscale = 1 / (scaler * pilot.air.true_over_equivalent)
    feed_forward = gains.ff * target * unscale + gains.d_ff * target_slope * (1 + unscale)
    return feed_forward, feedback, state.integral


@kernel
def roll_terms(pilot: CurrentAutopilot) -> PidTerms:
    """The aileron's PID terms, for the demanded roll."""
    settings = pilot.settings
    measured = pilot.measured
    pilot.roll.error = angle_error(pilot.demands.roll, measured.roll)
    demand = pilot.roll.error / settings.rll2srv_tconst
    demand = limited_rate(demand, settings.rll2srv_rmax, settings.rll2srv_rmax)
    gains = CurrentRateGains(
        settings.rll_rate_ff,
        settings.rll_rate_p,
        settings.rll_rate_i,
        settings.rll_rate_d,
        settings.rll_rate_d_ff,
        settings.rll_rate_imax,
        settings.rll_rate_pdmx,
        settings.rll_rate_smax,
        settings.rll_rate_fltt,
        settings.rll_rate_flte,
        settings.rll_rate_fltd,
    )
    flying = pilot.air.airspeed > settings.airspeed_min
    last_output = pilot.outputs.aileron
    return rate_terms(pilot, pilot.roll_rate, gains, demand, measured.gyro[0], flying, last_output)


@kernel
def overbank_factor(pilot: CurrentAutopilot) -> float:
    """The factor on pitch rate. Far beyond the roll limit, pulling tightens a spiral dive."""
    bank = abs(pilot.measured.roll) * DEGREES
    onset = min(pilot.settings.roll_limit_deg + _OVERBANK, 85.0)
    if onset < bank < 90:
        return (90 - bank) / (90 - onset)
    return 1.0


@kernel
def pitch_terms(pilot: CurrentAutopilot) -> PidTerms:
    """The elevator's PID terms, for the demanded pitch."""
    settings = pilot.settings
    measured = pilot.measured
    error = angle_error(pilot.demands.pitch, measured.pitch)
    error += pitch_offset(settings, pilot.tecs.throttle)
    pilot.pitch.error = error
    demand = error / settings.ptch2srv_tconst + turn_pitch_rate(pilot)
    demand = limited_rate(demand, settings.ptch2srv_rmax_dn, settings.ptch2srv_rmax_up)
    demand *= overbank_factor(pilot)
    gains = CurrentRateGains(
        settings.ptch_rate_ff,
        settings.ptch_rate_p,
        settings.ptch_rate_i,
        settings.ptch_rate_d,
        settings.ptch_rate_d_ff,
        settings.ptch_rate_imax,
        settings.ptch_rate_pdmx,
        settings.ptch_rate_smax,
        settings.ptch_rate_fltt,
        settings.ptch_rate_flte,
        settings.ptch_rate_fltd,
    )
    moving = pilot.air.airspeed > 0.5 * settings.airspeed_min
    last_output = pilot.outputs.elevator
    return rate_terms(pilot, pilot.pitch_rate, gains, demand, measured.gyro[1], moving, last_output)
