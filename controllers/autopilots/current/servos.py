"""From the autopilot's outputs to the surfaces: elevon and V-tail mixing, and servo end points."""

from ....kernels.compiling import kernel
from ....kernels.maths import Vector, limit
from ..state import FULL_TRAVEL
from .settings import CurrentSettings
from .state import CurrentAutopilot

FULL_THROW = 400.0  # µs from a servo's trim, at which its surface has the airframe's full travel


@kernel
def _through_servo(output: float, positive: float, negative: float) -> float:
    """The output as a servo gives it, whose throws (µs) each way may differ."""
    return output * (positive if output > 0 else negative) / FULL_THROW


@kernel
def _mixed(settings: CurrentSettings, elevator: float, other: float) -> tuple[float, float]:
    """What two servos make of the elevator and of an output that raises the right one."""
    emphasis = 1 + abs(settings.mixing_offset) / 100
    elevator_emphasis = emphasis if settings.mixing_offset < 0 else 1.0
    other_emphasis = emphasis if settings.mixing_offset > 0 else 1.0
    elevator *= settings.mixing_gain * elevator_emphasis
    other *= settings.mixing_gain * other_emphasis
    left_output = limit(elevator - other, FULL_TRAVEL)
    right_output = limit(elevator + other, FULL_TRAVEL)
    left = _through_servo(left_output, settings.left_positive, settings.left_negative)
    right = _through_servo(right_output, settings.right_positive, settings.right_negative)
    return (right + left) / 2, (right - left) / 2


@kernel
def surfaces(pilot: CurrentAutopilot, commands: Vector) -> Vector:
    """The aileron, elevator and rudder that the servos amount to; ±45 is full travel."""
    settings = pilot.settings
    roll, pitch, yaw = commands
    aileron = _through_servo(roll, settings.aileron_positive, settings.aileron_negative)
    elevator = _through_servo(pitch, settings.elevator_positive, settings.elevator_negative)
    rudder = _through_servo(yaw, settings.rudder_positive, settings.rudder_negative)
    if settings.elevons:
        elevator, aileron = _mixed(settings, pitch, roll)
    elif settings.v_tail:
        elevator, leftward = _mixed(settings, pitch, -yaw)
        rudder = -leftward
    return aileron, elevator, rudder
