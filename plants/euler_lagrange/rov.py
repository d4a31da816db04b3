"""BlueROV2 Heavy. q is north, east, down, roll, pitch and yaw; the actuators act in body axes.

With body speeds ν = K q', M = Kᵀ M_b K and C = Kᵀ (C_b K + M_b K'). The payload is a bulky,
nearly buoyant object about the origin, which adds mass, inertia and a little weight.
The disturbance is a current (m/s) on the first three axes, and a torque.
"""

import numpy as np

from ...kernels.compiling import kernel
from ...kernels.maths import (
    Matrix,
    Vector,
    add,
    cross,
    scale,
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
from .rotation import body_to_earth, body_to_euler_rate, column, euler_to_body_rate, weighted

_DATA = plant_data("rov")["physics"]
_TOTAL = np.add(_DATA["rigid"], _DATA["added"]).tolist()
MASS = tuple(_TOTAL[:3])
INERTIA = tuple(_TOTAL[3:])
LINEAR = np.array(_DATA["linear_damping"])
QUADRATIC = np.array(_DATA["quadratic_damping"])
GRAVITY = _DATA["gravity"]
BUOYANCY_HEIGHT = _DATA["buoyancy_height"]
BUOYANCY = _DATA["water_density"] * _DATA["volume"] * GRAVITY
NET_WEIGHT = _DATA["rigid"][0] * GRAVITY - BUOYANCY
PAYLOAD_GYRATION = _DATA["payload_gyration"]
PAYLOAD_WET_WEIGHT = _DATA["payload_wet_weight"]
_OUTLINE = np.array(
    [(0.3, 0), (0.23, 0.17), (-0.23, 0.17), (-0.23, -0.17), (0.23, -0.17), (0.3, 0)]
)
_ZEROS = (0.0, 0.0, 0.0)
_ONES = (1.0, 1.0, 1.0)


@kernel
def drag(first: int, speeds: Vector) -> Vector:
    """The drag on three body axes: the forces if `first` is 0, the torques if it is 3."""

    def along(i: int) -> float:
        return float((LINEAR[first + i] + QUADRATIC[first + i] * abs(speeds[i])) * speeds[i])

    return along(0), along(1), along(2)


@kernel
def store_generalised(
    target: Array, rotation: Matrix, rate_map: Matrix, force: Vector, torque: Vector
) -> None:
    """Store Kᵀ times a body force and torque."""
    store(target, times(rotation, force))
    store(target[3:], transposed_times(rate_map, torque))


def equation(port: Port) -> None:
    """Write M, C, G, F and u − d at the port's state."""
    q = port.q
    qd = port.qd
    rotation = body_to_earth(q[3], q[4], q[5])
    rate_map, rate_map_rate = euler_to_body_rate(q[3], q[4], qd[3], qd[4])
    velocity = transposed_times(rotation, vector(qd))
    spin = times(rate_map, vector(qd[3:]))
    mass = add(MASS, scale(port.payload, _ONES))
    inertia = add(INERTIA, scale(port.payload * PAYLOAD_GYRATION**2, _ONES))
    momentum = weighted(mass, velocity)
    angular_momentum = weighted(inertia, spin)
    for j in range(3):
        moving = rotation[j]  # per unit rate of q[j]
        turning = column(rate_map, j)  # and of q[3 + j]
        store_generalised(port.M[:, j], rotation, rate_map, weighted(mass, moving), _ZEROS)
        store_generalised(port.M[:, 3 + j], rotation, rate_map, _ZEROS, weighted(inertia, turning))
        store_generalised(
            port.C[:, j],
            rotation,
            rate_map,
            weighted(mass, cross(moving, spin)),
            cross(moving, momentum),
        )
        gyroscopic = add(
            cross(turning, angular_momentum), weighted(inertia, column(rate_map_rate, j))
        )
        store_generalised(
            port.C[:, 3 + j], rotation, rate_map, cross(turning, momentum), gyroscopic
        )
    down = rotation[2]
    weight = scale(-(NET_WEIGHT + port.payload * PAYLOAD_WET_WEIGHT * GRAVITY), down)
    righting = cross((0.0, 0.0, -BUOYANCY_HEIGHT * BUOYANCY), down)
    store_generalised(port.G, rotation, rate_map, weight, righting)
    store_generalised(port.F, rotation, rate_map, drag(0, velocity), drag(3, spin))
    through_water = subtract(velocity, transposed_times(rotation, vector(port.disturbance)))
    current = subtract(drag(0, velocity), drag(0, through_water))
    torque = subtract(vector(port.force[3:]), vector(port.disturbance[3:]))
    store_generalised(port.applied, rotation, rate_map, add(vector(port.force), current), torque)


def allocate(port: Port) -> None:
    """Write the actuators' forces per unit of each component of u."""
    q = port.q
    rotation = body_to_earth(q[3], q[4], q[5])
    inverse = body_to_euler_rate(q[3], q[4])
    for j in range(3):
        store(port.allocation[:, j], rotation[j])
        store(port.allocation[3:, 3 + j], inverse[j])


def draw(q: Array, q_desired: Array) -> Drawing:
    plan = [0, 1, 5]  # north, east and yaw
    return map_drawing(_OUTLINE, q[:, plan], q_desired[:, plan])
