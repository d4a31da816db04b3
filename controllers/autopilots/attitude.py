"""What the attitude loops of every autopilot have in common, in degrees."""

import math

from ...kernels.compiling import kernel
from ...kernels.maths import DEGREES, GRAVITY, RADIANS, clip, limit
from ..laws.state import Loop, update_add_ons
from .state import FAST_DT, FULL_TRAVEL, Autopilot

PidTerms = tuple[float, float, float]  # of a loop's PID output: error, damping and integral

_COS_STEEPEST_BANK = math.cos(80 * RADIANS)
_SIN_STEEPEST_BANK = math.sin(80 * RADIANS)
_WASHOUT = 0.996008  # the pole of the yaw rate's high-pass filter: 0.2 rad/s at 50 Hz
_YAW_INTEGRAL_LIMIT = 15.0  # deg


@kernel
def low_pass(previous: float, value: float, hertz: float) -> float:
    """One tick of a first-order filter. A corner of 0 Hz is no filter."""
    if hertz == 0:
        return value
    step = 2 * math.pi * hertz * FAST_DT
    return previous + step / (step + 1) * (value - previous)


@kernel
def limited_rate(rate: float, down: float, up: float) -> float:
    """The rate within its limits down and up. A limit of 0 is no limit."""
    lowest = -down if down > 0 else -math.inf
    highest = up if up > 0 else math.inf
    return clip(rate, lowest, highest)


@kernel
def limited_bank(pilot: Autopilot) -> tuple[float, float]:
    """sin φ and cos φ, with φ limited to ±80°."""
    measured = pilot.measured
    if measured.cos_roll < _COS_STEEPEST_BANK:
        return math.copysign(_SIN_STEEPEST_BANK, measured.roll), _COS_STEEPEST_BANK
    return measured.sin_roll, measured.cos_roll


@kernel
def turn_pitch_rate(pilot: Autopilot) -> float:
    """The pitch rate of a level turn at this bank, in deg/s."""
    settings = pilot.settings
    sin_roll, cos_roll = limited_bank(pilot)
    speed = max(pilot.air.true_over_equivalent * pilot.air.airspeed, settings.airspeed_min)
    rate = pilot.measured.cos_pitch * GRAVITY * sin_roll * sin_roll / (cos_roll * speed)
    return settings.ptch2srv_rll * rate * DEGREES


@kernel
def pitch_may_adapt(pilot: Autopilot) -> bool:
    """Whether the aircraft is fast enough for the pitch loop's add-on.

    The authors run it above 1.8 V_min. Some airframes never reach that in cruise, so 0.82 of the
    cruise speed is also enough.
    """
    settings = pilot.settings
    return pilot.air.airspeed > min(1.8 * settings.airspeed_min, 0.82 * settings.airspeed_cruise)


@kernel
def yaw_terms(pilot: Autopilot, scaler: float, turn_factor: float) -> PidTerms:
    """The yaw damper's terms. It damps the yaw rate beyond that of a coordinated turn."""
    settings = pilot.settings
    damper = pilot.yaw_damper
    sin_roll, _ = limited_bank(pilot)
    coordinated = GRAVITY * sin_roll / max(pilot.air.airspeed, settings.airspeed_min)
    rate = (pilot.measured.gyro[2] - turn_factor * coordinated) * DEGREES
    washed_out = _WASHOUT * pilot.yaw.error + rate - damper.previous_rate
    pilot.yaw.error = washed_out
    damper.previous_rate = rate
    gain = settings.yaw2srv_damp * scaler**2
    if settings.yaw2srv_int > 0 and gain > 0:
        slip = settings.yaw2srv_slip * pilot.measured.side_acceleration
        damper.integral -= settings.yaw2srv_int * (slip + washed_out) * FAST_DT
        damper.integral = limit(damper.integral, _YAW_INTEGRAL_LIMIT / gain)
    return 0.0, -gain * washed_out, gain * damper.integral


@kernel
def _hand_to_law(loop: Loop, terms: PidTerms, adapts: bool) -> None:
    """Hand a loop's PID terms to its law."""
    axis = loop.axes[0]
    loop.adapts = adapts
    axis.e, axis.e_dot, axis.integral = terms
    loop.law.dt = FAST_DT
    loop.law.saturated = abs(terms[0] + terms[1] + terms[2]) > FULL_TRAVEL


@kernel
def _output(loop: Loop, terms: PidTerms) -> float:
    """A loop's PID terms and add-on together, within full travel."""
    add_on = loop.axes[0].add_on if loop.adapts else 0.0
    return limit(terms[0] + terms[1] + terms[2] + add_on, FULL_TRAVEL)


@kernel
def move_surfaces(
    pilot: Autopilot, roll: PidTerms, pitch: PidTerms, yaw: PidTerms, yaw_adapts: bool
) -> None:
    """Set each surface to its loop's terms and add-on. The rudder also gets some aileron."""
    _hand_to_law(pilot.roll, roll, True)
    _hand_to_law(pilot.pitch, pitch, pitch_may_adapt(pilot))
    _hand_to_law(pilot.yaw, yaw, yaw_adapts)
    update_add_ons((pilot.roll, pilot.pitch, pilot.yaw))
    outputs = pilot.outputs
    outputs.aileron = _output(pilot.roll, roll)
    outputs.elevator = _output(pilot.pitch, pitch)
    mixed = pilot.settings.kff_rddrmix * outputs.aileron
    outputs.rudder = limit(_output(pilot.yaw, yaw) + mixed, FULL_TRAVEL)
