"""Crazyflie 2, in height (up), roll, pitch and yaw: the four coordinates that four rotors actuate.

Horizontal motion is left out. Each actuator is a rotor's thrust above its share of the empty
weight, so that zero input hovers. The payload hangs off centre; the disturbance is a force.
"""

import math

import numpy as np

from ...kernels.maths import (
    add,
    cross,
    dot,
    scale,
    store,
    subtract,
    times,
    transposed_times,
    vector,
)
from ...kernels.records import Array
from ..catalogue import plant_data
from ..drawing import Drawing, vehicle_drawing
from .port import Port
from .rotation import body_to_euler_rate, column, euler_to_body_rate, weighted

_DATA = plant_data("quadrotor")["physics"]
MASS = _DATA["mass"]
INERTIA = tuple(_DATA["inertia"])
GRAVITY = _DATA["gravity"]
HOOK = _DATA["payload_offset"]  # m along x and y, at which the payload hangs
PAYLOAD_GYRATION = _DATA["payload_gyration"]
_LEVER = _DATA["arm"] / math.sqrt(2)  # m from a rotor to the roll and the pitch axis
_TORQUE_PER_THRUST = _DATA["torque_constant"] / _DATA["thrust_constant"]
_HOVER_SPEED = math.sqrt(MASS * GRAVITY / (4 * _DATA["thrust_constant"]))
CLIMB_DRAG = 4 * _DATA["axial_drag"] * _HOVER_SPEED
# Rows: total thrust, and the roll, pitch and yaw torques, from the four thrusts.
_SIGNS = np.array([(1, 1, 1, 1), (1, -1, -1, 1), (-1, -1, 1, 1), (1, -1, 1, -1)])
MIXER = _SIGNS * np.array([1, _LEVER, _LEVER, _TORQUE_PER_THRUST])[:, None]
UNMIXER = np.linalg.inv(MIXER)
_SHAPE = [(-1.5, 0.3), (-0.5, 0.3), (-1, 0.3), (-1, 0), (1, 0), (1, 0.3), (0.5, 0.3), (1.5, 0.3)]
_OUTLINE = 3 * _LEVER * np.array(_SHAPE)


def equation(port: Port) -> None:
    """Write M, C, G, F and u − d at the port's state."""
    q = port.q
    qd = port.qd
    rate_map, rate_map_rate = euler_to_body_rate(q[1], q[2], qd[1], qd[2])
    extra = port.payload * PAYLOAD_GYRATION**2
    inertia = add(INERTIA, (extra, extra, extra))
    angular_momentum = weighted(inertia, times(rate_map, vector(qd[1:])))
    port.M[0, 0] = MASS + port.payload
    for j in range(3):
        turning = column(rate_map, j)
        gyroscopic = add(
            cross(turning, angular_momentum), weighted(inertia, column(rate_map_rate, j))
        )
        store(port.M[1:, 1 + j], transposed_times(rate_map, weighted(inertia, turning)))
        store(port.C[1:, 1 + j], transposed_times(rate_map, gyroscopic))
    up = column(rate_map, 2)  # in body axes
    port.G[0] = (MASS + port.payload) * GRAVITY
    payload_torque = cross((HOOK, HOOK, 0.0), scale(port.payload * GRAVITY, up))
    store(port.G[1:], transposed_times(rate_map, payload_torque))
    port.F[0] = CLIMB_DRAG * qd[0]

    def mixed(row: int) -> float:
        """One row of MIXER times the four rotors' thrusts."""
        return dot(vector(MIXER[row]), vector(port.force)) + float(MIXER[row, 3] * port.force[3])

    port.applied[0] = (MASS * GRAVITY + mixed(0)) * up[2] - port.disturbance[0]
    torque = subtract((mixed(1), mixed(2), mixed(3)), vector(port.disturbance[1:]))
    store(port.applied[1:], transposed_times(rate_map, torque))


def allocate(port: Port) -> None:
    """Write the actuators' forces per unit of each component of u."""
    inverse = body_to_euler_rate(port.q[1], port.q[2])
    for rotor in range(4):
        port.allocation[rotor, 0] = UNMIXER[rotor, 0]
        store(port.allocation[rotor, 1:], times(inverse, vector(UNMIXER[rotor, 1:])))


def draw(q: Array, q_desired: Array) -> Drawing:
    """Draw it from behind, moving right as time goes by."""
    across = np.linspace(-1, 0, len(q))
    poses = np.column_stack([across, q[:, :2]])  # with height and roll
    desired = np.column_stack([across, q_desired[:, :2]])
    drawing = vehicle_drawing(("past ← now", "height (m)"), _OUTLINE, poses, desired)
    return drawing._replace(scrolls=True)
