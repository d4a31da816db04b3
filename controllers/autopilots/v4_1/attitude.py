"""The roll and pitch loops, in degrees."""

from typing import NamedTuple

from ....kernels.compiling import kernel
from ....kernels.maths import DEGREES, clip, limit
from ..attitude import PidTerms, limited_rate, low_pass, turn_pitch_rate
from ..state import FAST_DT, FULL_TRAVEL, RateLoop
from .state import Autopilot41


class RateGains41(NamedTuple):
    """The settings of 4.1's roll or pitch rate loop."""

    ff: float
    p: float
    i: float
    d: float
    imax: float  # of full travel
    target_filter: float  # Hz
    derivative_filter: float


@kernel
def speed_scaler(pilot: Autopilot41) -> float:
    """The factor on the surfaces' gains, which is higher at lower speed."""
    settings = pilot.settings
    return clip(
        settings.scaling_speed / max(pilot.air.airspeed, 1e-4),
        min(0.5, 0.5 * settings.airspeed_min / settings.scaling_speed),
        max(2.0, 1.5 * settings.airspeed_max / settings.scaling_speed),
    )


@kernel
def rate_terms(
    pilot: Autopilot41,
    state: RateLoop,
    gains: RateGains41,
    demand: float,
    rate: float,
    integrating: bool,
    last_output: float,
) -> PidTerms:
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
def roll_terms(pilot: Autopilot41) -> PidTerms:
    """The aileron's PID terms, for the demanded roll."""
    settings = pilot.settings
    pilot.roll.error = (pilot.demands.roll - pilot.measured.roll) * DEGREES
    demand = pilot.roll.error / settings.rll2srv_tconst
    demand = limited_rate(demand, settings.rll2srv_rmax, settings.rll2srv_rmax)
    gains = RateGains41(
        settings.rll_rate_ff,
        settings.rll_rate_p,
        settings.rll_rate_i,
        settings.rll_rate_d,
        settings.rll_rate_imax,
        settings.rll_rate_fltt,
        settings.rll_rate_fltd,
    )
    rate = pilot.measured.gyro[0] * DEGREES
    flying = pilot.air.airspeed > settings.airspeed_min
    return rate_terms(pilot, pilot.roll_rate, gains, demand, rate, flying, pilot.outputs.aileron)


@kernel
def pitch_terms(pilot: Autopilot41) -> PidTerms:
    """The elevator's PID terms, for the demanded pitch."""
    settings = pilot.settings
    pilot.pitch.error = (pilot.demands.pitch - pilot.measured.pitch) * DEGREES
    demand = pilot.pitch.error / settings.ptch2srv_tconst + turn_pitch_rate(pilot)
    demand = limited_rate(demand, settings.ptch2srv_rmax_dn, settings.ptch2srv_rmax_up)
    gains = RateGains41(
        settings.ptch_rate_ff,
        settings.ptch_rate_p,
        settings.ptch_rate_i,
        settings.ptch_rate_d,
        settings.ptch_rate_imax,
        settings.ptch_rate_fltt,
        settings.ptch_rate_fltd,
    )
    rate = pilot.measured.gyro[1] * DEGREES
    moving = pilot.air.airspeed > 0.5 * settings.airspeed_min
    return rate_terms(pilot, pilot.pitch_rate, gains, demand, rate, moving, pilot.outputs.elevator)
