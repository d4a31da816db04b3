"""PID, plus one offset per actuator. An agent that sets the offsets acts on the plant directly."""

from ..parameters import Parameter
from .pid import PidLaw


class Residual(PidLaw):
    """PID, with no gains of its own but the offsets that a task adds."""

    name = "residual"
    gains = ()
    sweeps = ()
    offsets_actuators = True

    def uses(self, gain: Parameter) -> bool:
        return True


LAW = Residual()
