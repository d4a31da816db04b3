"""From the autopilot's outputs to the surfaces: elevon and V-tail mixing, and servo end points."""

from ....kernels.compiling import kernel
from ....kernels.maths import Vector, limit
from ..state import FULL_TRAVEL
from .settings import CurrentSettings
from .state import Pilot

FULL_THROW = 400.0  # µs from a servo's trim, at which its surface has the airframe's full travel


@kernel
def _thrown(output: float, positive: float, negative: float) -> float:
    return output * (positive if output > 0 else negative) / FULL_THROW


@kernel
def _mixed(s: CurrentSettings, elevator: float, other: float) -> tuple[float, float]:
    """What two servos make of the elevator and of an output that raises the right one."""
    emphasis = 1 + abs(s.mixing_offset) / 100
    elevator *= s.mixing_gain * (emphasis if s.mixing_offset < 0 else 1.0)
    other *= s.mixing_gain * (emphasis if s.mixing_offset > 0 else 1.0)
    left = _thrown(limit(elevator - other, FULL_TRAVEL), s.left_positive, s.left_negative)
    right = _thrown(limit(elevator + other, FULL_TRAVEL), s.right_positive, s.right_negative)
    return (right + left) / 2, (right - left) / 2


@kernel
def surfaces(pilot: Pilot, commands: Vector) -> Vector:
    """The aileron, elevator and rudder that the servos amount to; ±45 is full travel."""
    s, (roll, pitch, yaw) = pilot.settings, commands
    aileron = _thrown(roll, s.aileron_positive, s.aileron_negative)
    elevator = _thrown(pitch, s.elevator_positive, s.elevator_negative)
    rudder = _thrown(yaw, s.rudder_positive, s.rudder_negative)
    if s.elevons:
        elevator, aileron = _mixed(s, pitch, roll)
    elif s.v_tail:
        elevator, leftward = _mixed(s, pitch, -yaw)
        rudder = -leftward
    return aileron, elevator, rudder
