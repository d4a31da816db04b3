"""CyberShip II. q is north, east and heading; the actuators give surge, sway and yaw.

In body axes M_b ν' + C_b ν + D ν = τ with q' = R ν, so M = R M_b Rᵀ and C = R (C_b Rᵀ + M_b R'ᵀ).
The payload is cargo about the origin, and the disturbance a force in earth axes.
"""

import numpy as np

from ...kernels.compiling import kernel
from ...kernels.maths import (
    Matrix,
    Vector,
    add,
    cross,
    store,
    subtract,
    times,
    transposed_times,
    vector,
)
from ...kernels.records import Array
from ..catalogue import plant_data
from ..drawing import Drawing, map_drawing
from .port import Port
from .rotation import body_to_earth

_DATA = plant_data("ship")["physics"]
M11 = _DATA["m11"]
M22 = _DATA["m22"]
M23 = _DATA["m23"]
M33 = _DATA["m33"]
PAYLOAD_GYRATION = _DATA["payload_gyration"]
D11 = tuple(_DATA["d11"])
D22 = tuple(_DATA["d22"])
D23 = tuple(_DATA["d23"])
D32 = tuple(_DATA["d32"])
D33 = tuple(_DATA["d33"])
_SHAPE = [(0.5, 0), (0.25, 0.5), (-0.5, 0.5), (-0.5, -0.5), (0.25, -0.5), (0.5, 0)]
_HULL = np.array(_SHAPE) * [_DATA["length"], _DATA["beam"]]


@kernel
def damping(u: float, v: float, r: float) -> Matrix:
    """The damping matrix D, at these speeds of surge, sway and yaw."""

    def lateral(c: Vector) -> float:
        return c[0] + c[1] * abs(v) + c[2] * abs(r)

    surge = D11[0] + D11[1] * abs(u) + D11[2] * u * u
    return (surge, 0.0, 0.0), (0.0, lateral(D22), lateral(D23)), (0.0, lateral(D32), lateral(D33))


def equation(port: Port) -> None:
    """Write M, C, G, F and u − d at the port's state."""
    rotation = body_to_earth(0.0, 0.0, port.q[2])
    speeds = transposed_times(rotation, vector(port.qd))
    u, v, r = speeds
    yawing = M33 + port.payload * PAYLOAD_GYRATION**2
    mass = ((M11 + port.payload, 0.0, 0.0), (0.0, M22 + port.payload, M23), (0.0, M23, yawing))
    surge, sway, _ = times(mass, speeds)
    coriolis = ((0.0, 0.0, -sway), (0.0, 0.0, surge), (sway, -surge, 0.0))
    for j in range(3):
        unit = rotation[j]  # the body speeds of a unit rate of coordinate j
        turning = times(mass, cross(unit, (0.0, 0.0, r)))
        store(port.M[:, j], times(rotation, times(mass, unit)))
        store(port.C[:, j], times(rotation, add(times(coriolis, unit), turning)))
    store(port.F, times(rotation, times(damping(u, v, r), speeds)))
    store(port.applied, subtract(times(rotation, vector(port.force)), vector(port.disturbance)))


def allocate(port: Port) -> None:
    """Write the actuators' forces per unit of each component of u."""
    rotation = body_to_earth(0.0, 0.0, port.q[2])
    for j in range(3):
        store(port.allocation[:, j], rotation[j])


def draw(q: Array, q_desired: Array) -> Drawing:
    return map_drawing(_HULL, q, q_desired)
