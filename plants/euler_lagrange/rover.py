"""A differential-drive rover whose wheels do not slip. q is the right and the left wheel's angle.

The payload is a point above the body's centre of mass, and the disturbance a torque on each wheel.
"""

import numpy as np

from ...kernels.records import Array
from ..catalogue import plant_data
from ..drawing import Drawing, vehicle_drawing
from .port import Port, drive_directly

_DATA = plant_data("rover")["physics"]
BODY_MASS = _DATA["body_mass"]
WHEEL_MASS = _DATA["wheel_mass"]
RADIUS = _DATA["wheel_radius"]
HALF_TRACK = _DATA["half_track"]
LEAD = _DATA["centre_of_mass"]  # m ahead of the axle
SPIN_INERTIA = _DATA["wheel_spin_inertia"]
VISCOUS = _DATA["viscous"]
FIXED_INERTIA = (
    _DATA["body_inertia"] + 2 * WHEEL_MASS * HALF_TRACK**2 + 2 * _DATA["wheel_turn_inertia"]
)
TURN = RADIUS / (2 * HALF_TRACK)  # heading per radian of difference between the wheels
_OUTLINE = HALF_TRACK * np.array([(1.3, 0), (0.5, 1), (-0.5, 1), (-0.5, -1), (0.5, -1), (1.3, 0)])


def equation(port: Port) -> None:
    """Write M, C, G, F and u − d at the port's state."""
    body = BODY_MASS + port.payload
    rolling = (body + 2 * WHEEL_MASS) * RADIUS**2 / 4
    turning = (FIXED_INERTIA + body * LEAD**2) * TURN**2
    port.M[0, 0] = port.M[1, 1] = rolling + turning + SPIN_INERTIA
    port.M[0, 1] = port.M[1, 0] = rolling - turning
    port.C[0, 1] = RADIUS * body * LEAD * TURN**2 * (port.qd[0] - port.qd[1])
    port.C[1, 0] = -port.C[0, 1]
    for i in range(2):
        port.F[i] = VISCOUS * port.qd[i]
    drive_directly(port)


def _poses(wheels: Array) -> Array:
    """The rover's x, y and heading, by odometry from its wheels' angles."""
    heading = TURN * (wheels[:, 0] - wheels[:, 1])
    travel = RADIUS * np.diff(wheels.mean(axis=1), prepend=wheels[0].mean())
    return np.column_stack(
        [np.cumsum(travel * np.cos(heading)), np.cumsum(travel * np.sin(heading)), heading]
    )


def draw(q: Array, q_desired: Array) -> Drawing:
    return vehicle_drawing(("x (m)", "y (m)"), _OUTLINE, _poses(q), _poses(q_desired))
