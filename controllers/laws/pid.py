"""Plain PID. It accepts the paper's hyperparameters, so that one file of gains serves both."""

from ..parameters import Parameter
from .boundary_layer import BoundaryLayer
from .state import Law, axes_of, linear_surface


def add_on(law: Law) -> None:
    axes = axes_of(law)
    for i in range(len(axes)):
        axes[i].s, axes[i].add_on = linear_surface(axes[i]), 0.0


class Pid(BoundaryLayer):
    name = "pid"
    code = staticmethod(add_on)

    def uses(self, gain: Parameter) -> bool:
        return False


LAW = Pid()
