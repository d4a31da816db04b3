"""Adaptive integral sliding-mode control, the paper's rival: no Δ, no σ term, and a linear leak."""

from ...kernels.compiling import kernel
from ...kernels.maths import vector
from ..parameters import Parameter
from .boundary_layer import BoundaryLayer, switch_and_adapt
from .state import Axis, Law, Trio, axes_of, linear_surface


@kernel
def _update(law: Law, axes: list[Axis]) -> None:
    """Set each axis's s and add-on, and adapt θ."""
    xi_squared = 0.0
    for i in range(len(axes)):
        axis = axes[i]
        axis.s = linear_surface(axis)
        axis.add_on = 0.0
        xi_squared += axis.e**2 + axis.e_dot**2 + axis.integral**2
    switch_and_adapt(law, axes, xi_squared, vector(law.theta))


def add_on(law: Law) -> None:
    """Update one law's axes."""
    _update(law, axes_of(law))


def add_ons(trio: Trio) -> None:
    """Update those of three loops that adapt."""
    for i in range(3):
        if trio.loops[i].adapts:
            _update(trio.loops[i].law, trio.loops[i].axes)


class Aismc(BoundaryLayer):
    """The boundary-layer law's records and bounds, with AISMC's code."""

    name = "aismc"
    code = staticmethod(add_on)
    trio_code = staticmethod(add_ons)

    def uses(self, gain: Parameter) -> bool:
        return gain.symbol in ("beta", "mu")


LAW = Aismc()
