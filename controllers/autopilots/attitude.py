"""The roll, pitch and yaw loops, in degrees."""

import math
from typing import NamedTuple

from ...kernels.compiling import kernel
from ...kernels.maths import DEGREES, GRAVITY, RADIANS, clip, limit
from .state import FAST_DT, FULL_TRAVEL, Autopilot, Loop, RateLoop, add_on

_COS_STEEPEST_BANK = math.cos(80 * RADIANS)
_SIN_STEEPEST_BANK = math.sin(80 * RADIANS)
_WASHOUT = 0.996008  # 0.2 rad/s at 50 Hz
_YAW_INTEGRAL_LIMIT = 15.0  # deg


class RateGains(NamedTuple):
    ff: float
    p: float
    i: float
    d: float
    imax: float
    target_filter: float
    derivative_filter: float


@kernel
def speed_scaler(pilot: Autopilot) -> float:
    s = pilot.settings
    return clip(
        s.scaling_speed / max(pilot.air.airspeed, 1e-4),
        min(0.5, 0.5 * s.airspeed_min / s.scaling_speed),
        max(2.0, 1.5 * s.airspeed_max / s.scaling_speed),
    )


@kernel
def low_pass(previous: float, value: float, hertz: float) -> float:
    if hertz == 0:
        return value
    step = 2 * math.pi * hertz * FAST_DT
    return previous + step / (step + 1) * (value - previous)


@kernel
def rate_terms(
    pilot: Autopilot,
    state: RateLoop,
    gains: RateGains,
    demand: float,
    rate: float,
    integrating: bool,
    last_output: float,
) -> tuple[float, float, float]:
    """The feed-forward, damping and integral terms of a rate loop."""
    scaler = speed_scaler(pilot)
    state.target = low_pass(state.target, demand, gains.target_filter)
    error = (state.target - rate) * scaler * scaler
    slope = (error - state.rate_error) / FAST_DT
    state.derivative = low_pass(state.derivative, slope, gains.derivative_filter)
    state.rate_error = error
    winding_up = abs(last_output) >= FULL_TRAVEL and error * last_output > 0
    if integrating and not winding_up:
        state.integral = limit(state.integral + gains.i * error * FAST_DT, gains.imax * FULL_TRAVEL)
    feed_forward = gains.ff * state.target * scaler / pilot.air.true_over_equivalent
    return feed_forward, gains.p * error + gains.d * state.derivative, state.integral


@kernel
def surface(loop: Loop, terms: tuple[float, float, float], adaptive: bool) -> float:
    output = terms[0] + terms[1] + terms[2]
    if adaptive:
        output += add_on(loop, terms[0], terms[1], terms[2], FAST_DT, abs(output) > FULL_TRAVEL)
    return limit(output, FULL_TRAVEL)


@kernel
def limited_rate(rate: float, down: float, up: float) -> float:
    """A limit of 0 is no limit."""
    return clip(rate, -down if down > 0 else -math.inf, up if up > 0 else math.inf)


@kernel
def limited_bank(pilot: Autopilot) -> tuple[float, float]:
    """sin φ and cos φ, with φ limited to ±80°."""
    measured = pilot.measured
    if measured.cos_roll < _COS_STEEPEST_BANK:
        return math.copysign(_SIN_STEEPEST_BANK, measured.roll), _COS_STEEPEST_BANK
    return measured.sin_roll, measured.cos_roll


@kernel
def aileron(pilot: Autopilot) -> float:
    s = pilot.settings
    pilot.roll.error = (pilot.demands.roll - pilot.measured.roll) * DEGREES
    demand = limited_rate(pilot.roll.error / s.rll2srv_tconst, s.rll2srv_rmax, s.rll2srv_rmax)
    gains = RateGains(
        s.rll_rate_ff,
        s.rll_rate_p,
        s.rll_rate_i,
        s.rll_rate_d,
        s.rll_rate_imax,
        s.rll_rate_fltt,
        s.rll_rate_fltd,
    )
    rate = pilot.measured.gyro[0] * DEGREES
    flying = pilot.air.airspeed > s.airspeed_min
    terms = rate_terms(pilot, pilot.roll_rate, gains, demand, rate, flying, pilot.outputs.aileron)
    return surface(pilot.roll, terms, True)


@kernel
def turn_pitch_rate(pilot: Autopilot) -> float:
    """The pitch rate of a level turn at this bank, in deg/s."""
    s = pilot.settings
    sin_roll, cos_roll = limited_bank(pilot)
    speed = max(pilot.air.true_over_equivalent * pilot.air.airspeed, s.airspeed_min)
    rate = pilot.measured.cos_pitch * GRAVITY * sin_roll * sin_roll / (cos_roll * speed)
    return s.ptch2srv_rll * rate * DEGREES


@kernel
def elevator(pilot: Autopilot) -> float:
    s = pilot.settings
    pilot.pitch.error = (pilot.tecs.pitch - pilot.measured.pitch) * DEGREES
    demand = pilot.pitch.error / s.ptch2srv_tconst + turn_pitch_rate(pilot)
    demand = limited_rate(demand, s.ptch2srv_rmax_dn, s.ptch2srv_rmax_up)
    gains = RateGains(
        s.ptch_rate_ff,
        s.ptch_rate_p,
        s.ptch_rate_i,
        s.ptch_rate_d,
        s.ptch_rate_imax,
        s.ptch_rate_fltt,
        s.ptch_rate_fltd,
    )
    rate = pilot.measured.gyro[1] * DEGREES
    moving = pilot.air.airspeed > 0.5 * s.airspeed_min
    terms = rate_terms(pilot, pilot.pitch_rate, gains, demand, rate, moving, pilot.outputs.elevator)
    # The authors run the add-on above 1.8 V_min, which some airframes never reach in cruise.
    adaptive = pilot.air.airspeed > min(1.8 * s.airspeed_min, 0.82 * s.airspeed_cruise)
    return surface(pilot.pitch, terms, adaptive)


@kernel
def rudder(pilot: Autopilot) -> float:
    s, damper = pilot.settings, pilot.yaw_damper
    coordinated = GRAVITY * limited_bank(pilot)[0] / max(pilot.air.airspeed, s.airspeed_min)
    rate = (pilot.measured.gyro[2] - coordinated) * DEGREES
    washed_out = _WASHOUT * pilot.yaw.error + rate - damper.previous_rate
    pilot.yaw.error, damper.previous_rate = washed_out, rate
    gain = s.yaw2srv_damp * speed_scaler(pilot) ** 2
    if s.yaw2srv_int > 0 and gain > 0:
        slip = s.yaw2srv_slip * pilot.measured.side_acceleration
        damper.integral -= s.yaw2srv_int * (slip + washed_out) * FAST_DT
        damper.integral = limit(damper.integral, _YAW_INTEGRAL_LIMIT / gain)
    damping = surface(pilot.yaw, (0.0, -gain * washed_out, gain * damper.integral), True)
    return limit(damping + s.kff_rddrmix * pilot.outputs.aileron, FULL_TRAVEL)
