"""From the pulses that ArduPlane sent to its servos, back to surfaces and throttle."""

from collections.abc import Collection, Mapping

import numpy as np

from ...controllers.autopilots.current.servos import FULL_THROW
from ...errors import GaingymError
from ...kernels.records import Array
from ..ardupilot.servos import SIDE_THROTTLES, SURFACES, USUAL_FUNCTIONS, USUAL_SERVO
from .flight_log import Mask

# Values of SERVOn_FUNCTION.
_THROTTLE = 70
_FLAPS = (2, 3)
_LIFT_MOTORS = range(33, 41)
_USUAL_FUNCTIONS = {**USUAL_FUNCTIONS, 3: _THROTTLE}  # by output
_STILL = 50.0  # µs within which a flap or a lift motor counts as at rest


class ServoOutputs:
    """An aircraft's servo outputs. `pulses` are in µs, by the output's number."""

    def __init__(self, pulses: Mapping[int, Array], parameters: Mapping[str, float]) -> None:
        self._pulses = pulses
        self._parameters = parameters

    def _setting(self, output: int, key: str) -> float:
        return self._parameters.get(f"SERVO{output}_{key}", USUAL_SERVO[key])

    def _function(self, output: int) -> float | None:
        return self._parameters.get(f"SERVO{output}_FUNCTION", _USUAL_FUNCTIONS.get(output))

    def _serving(self, functions: Collection[int]) -> list[int]:
        """The outputs that have one of these functions."""
        return [output for output in self._pulses if self._function(output) in functions]

    def _deflection(self, output: int) -> Array:
        share = (self._pulses[output] - self._setting(output, "TRIM")) / FULL_THROW
        return -share if self._setting(output, "REVERSED") else share

    def _surface(self, name: str) -> Array | None:
        """A surface's deflection: the mean of the servos that move it, or None if none does."""
        outputs = self._serving([number for number, each in SURFACES.items() if each == name])
        if not outputs:
            return None
        return np.asarray(np.mean([self._deflection(output) for output in outputs], axis=0))

    def surfaces(self) -> Array:
        """Aileron, elevator and rudder, mixed as the task `arduplane` mixes them."""
        aileron = self._surface("AILERON")
        elevator = self._surface("ELEVATOR")
        rudder = self._surface("RUDDER")
        left = self._surface("LEFT V_TAIL")
        right = self._surface("RIGHT V_TAIL")
        if left is not None and right is not None:
            elevator = (left + right) / 2
            rudder = (left - right) / 2
        left = self._surface("LEFT ELEVON")
        right = self._surface("RIGHT ELEVON")
        if left is not None and right is not None:
            elevator = (right + left) / 2
            aileron = (right - left) / 2
        if aileron is None or elevator is None:
            missing = "aileron" if aileron is None else "elevator"
            raise GaingymError(
                f"no logged output has the SERVOn_FUNCTION of an {missing}, or of a pair of "
                "elevons. Only an aircraft with surfaces for both roll and pitch can be identified"
            )
        if rudder is None:
            rudder = np.zeros_like(aileron)
        return np.column_stack([aileron, elevator, rudder])

    def _throttle_of(self, output: int) -> Array:
        idle = self._setting(output, "MIN")
        full = self._setting(output, "MAX")
        if self._setting(output, "REVERSED"):
            idle, full = full, idle
        if self._parameters.get("THR_MIN", 0) < 0:  # reverse thrust lies below the trim
            idle = self._setting(output, "TRIM")
        if idle == full:
            raise GaingymError(f"the throttle has no range between SERVO{output}'s end points")
        return np.clip((self._pulses[output] - idle) / (full - idle), 0, 1)

    def throttle(self) -> Array:
        """The throttle from 0 to 1; with several motors, their mean."""
        outputs = self._serving(SIDE_THROTTLES) or self._serving([_THROTTLE])
        if not outputs:
            raise GaingymError(
                "no logged output has the SERVOn_FUNCTION of a throttle. Only a powered aircraft "
                "can be identified"
            )
        return np.asarray(np.mean([self._throttle_of(output) for output in outputs], axis=0))

    def reconfigured(self, in_flight: Mask) -> Mask:
        """A mask of the samples in which lift motors run, or the flaps are not as usual."""
        found = np.zeros_like(in_flight)
        for output in self._serving(_LIFT_MOTORS):
            idle = self._parameters.get("Q_M_PWM_MIN") or self._setting(output, "MIN")
            found |= self._pulses[output] > idle + _STILL
        for output in self._serving(_FLAPS):
            pulses = self._pulses[output]
            usual = np.median(np.nan_to_num(pulses[in_flight]))
            found |= np.abs(pulses - usual) > _STILL
        return found
