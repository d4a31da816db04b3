"""Plain PID. It accepts the paper's hyperparameters, so that one file of gains serves both."""

from ..parameters import Parameter
from .boundary_layer import BoundaryLayer


class PidLaw(BoundaryLayer):
    """The law with no add-on."""

    name = "pid"
    address = 0  # there is no add-on to call
    trio_address = 0

    def uses(self, gain: Parameter) -> bool:
        return False


LAW = PidLaw()
