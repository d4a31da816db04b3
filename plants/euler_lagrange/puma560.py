"""The Puma 560. M and C are summed over the links from their Jacobians; the payload is a point."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import kernel
from ...kernels.maths import (
    Matrix,
    Vector,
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
from ..drawing import OBLIQUE, Drawing, chain_drawing
from .port import Port, drive_directly

_DATA = {name: np.array(value, float) for name, value in plant_data("puma560")["physics"].items()}
OFFSET = _DATA["d"]
LENGTH = _DATA["a"]
MASS = _DATA["mass"]
_TWIST = np.radians(_DATA["alpha"])
SIN_TWIST = np.sin(_TWIST)
COS_TWIST = np.cos(_TWIST).round(12)
CENTRE = _DATA["centre_of_mass"]
INERTIA = _DATA["inertia"]
GRIP = _DATA["grip"]
ARMATURE = _DATA["gear"] ** 2 * _DATA["motor_inertia"]
VISCOUS = _DATA["gear"] ** 2 * _DATA["motor_viscous"]
COULOMB = np.abs(_DATA["gear"][:, None] * _DATA["motor_coulomb"])
GRAVITY = float(_DATA["gravity"])
STICTION_SPEED = float(_DATA["coulomb_speed"])
JOINTS = 6
# Rows of the port's scratch space. Each holds a vector for every joint.
_AXES = 0
_AXIS_RATES = 1
_ORIGINS = 2
_ORIGIN_VELOCITIES = 3
_COLUMNS = 4  # of a point's Jacobian
_COLUMN_RATES = 5


class Frame(NamedTuple):
    """A link's frame and its motion, in base axes."""

    axes: Matrix  # rows: the frame's x, y and z in base axes
    origin: Vector
    spin: Vector
    velocity: Vector  # of the origin


BASE = Frame(
    ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)),
    (0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0),
)


@kernel
def next_frame(frame: Frame, joint: int, angle: float, rate: float) -> Frame:
    """The frame beyond a joint, by standard Denavit-Hartenberg: Rz(angle) Tz(d) Tx(a) Rx(α)."""
    old_x, old_y, z = frame.axes
    sin = math.sin(angle)
    cos = math.cos(angle)
    x = add(scale(cos, old_x), scale(sin, old_y))
    y = subtract(scale(cos, old_y), scale(sin, old_x))
    reach = add(scale(OFFSET[joint], z), scale(LENGTH[joint], x))
    spin = add(frame.spin, scale(rate, z))
    twisted_y = add(scale(COS_TWIST[joint], y), scale(SIN_TWIST[joint], z))
    twisted_z = subtract(scale(COS_TWIST[joint], z), scale(SIN_TWIST[joint], y))
    axes = (x, twisted_y, twisted_z)
    return Frame(axes, add(frame.origin, reach), spin, add(frame.velocity, cross(spin, reach)))


@kernel
def note_joint(port: Port, joint: int, frame: Frame) -> None:
    """Keep a joint's motion in the port's scratch. It turns about z of the frame before it."""
    store(port.scratch[_AXES, joint], frame.axes[2])
    store(port.scratch[_AXIS_RATES, joint], cross(frame.spin, frame.axes[2]))
    store(port.scratch[_ORIGINS, joint], frame.origin)
    store(port.scratch[_ORIGIN_VELOCITIES, joint], frame.velocity)


@kernel
def noted_joint(port: Port, joint: int) -> tuple[Vector, Vector, Vector, Vector]:
    """A joint's axis, that axis's rate, its origin and that origin's velocity."""
    noted = port.scratch
    return (
        vector(noted[_AXES, joint]),
        vector(noted[_AXIS_RATES, joint]),
        vector(noted[_ORIGINS, joint]),
        vector(noted[_ORIGIN_VELOCITIES, joint]),
    )


@kernel
def add_point_mass(port: Port, link: int, frame: Frame, mass: float, place: Vector) -> None:
    """M += m JᵀJ, C += m JᵀJ' and G += m g Jᵀẑ, for the point's Jacobian J."""
    arm = transposed_times(frame.axes, place)
    point = add(frame.origin, arm)
    velocity = add(frame.velocity, cross(frame.spin, arm))
    columns = port.scratch[_COLUMNS]
    column_rates = port.scratch[_COLUMN_RATES]
    for j in range(link + 1):
        axis, axis_rate, origin, origin_velocity = noted_joint(port, j)
        lever = subtract(point, origin)
        store(columns[j], cross(axis, lever))
        store(
            column_rates[j],
            add(cross(axis_rate, lever), cross(axis, subtract(velocity, origin_velocity))),
        )
    for i in range(link + 1):
        momentum = scale(mass, vector(columns[i]))
        port.G[i] += GRAVITY * momentum[2]
        for j in range(link + 1):
            port.M[i, j] += dot(momentum, vector(columns[j]))
            port.C[i, j] += dot(momentum, vector(column_rates[j]))


@kernel
def inertia_times(link: int, frame: Frame, a: Vector) -> Vector:
    """A link's inertia tensor times a vector, both in base axes."""
    x, y, z = times(frame.axes, a)
    return transposed_times(
        frame.axes, (INERTIA[link, 0] * x, INERTIA[link, 1] * y, INERTIA[link, 2] * z)
    )


@kernel
def add_rotation(port: Port, link: int, frame: Frame) -> None:
    """M += Jᵀ I J and C += Jᵀ (I J' + ω × I J), where J's columns are the joint axes."""
    for j in range(link + 1):
        axis, axis_rate, _, _ = noted_joint(port, j)
        momentum = inertia_times(link, frame, axis)
        turning = add(inertia_times(link, frame, axis_rate), cross(frame.spin, momentum))
        for i in range(link + 1):
            other = noted_joint(port, i)[0]
            port.M[i, j] += dot(other, momentum)
            port.C[i, j] += dot(other, turning)


def equation(port: Port) -> None:
    """Write M, C, G, F and u − d at the port's state."""
    for i in range(JOINTS):
        for j in range(JOINTS):
            port.M[i, j] = port.C[i, j] = 0.0
        port.M[i, i] = ARMATURE[i]
        port.G[i] = 0.0
        rate = port.qd[i]
        coulomb = COULOMB[i, 0 if rate > 0 else 1]  # it differs with the direction
        port.F[i] = VISCOUS[i] * rate + coulomb * math.tanh(rate / STICTION_SPEED)
    frame = BASE
    for link in range(JOINTS):
        note_joint(port, link, frame)
        frame = next_frame(frame, link, port.q[link], port.qd[link])
        add_point_mass(port, link, frame, MASS[link], vector(CENTRE[link]))
        add_rotation(port, link, frame)
    if port.payload > 0:
        add_point_mass(port, JOINTS - 1, frame, port.payload, vector(GRIP))
    drive_directly(port)


def _joints(motion: Array) -> Array:
    """The frames' origins and the grip, of shape (samples, points, 3)."""
    poses = []
    for q in motion.tolist():
        frames = [BASE]
        for joint, angle in enumerate(q):
            frames.append(next_frame(frames[-1], joint, angle, 0.0))
        tip = add(frames[-1].origin, transposed_times(frames[-1].axes, vector(GRIP)))
        poses.append([*(frame.origin for frame in frames), tip])
    return np.array(poses)


def draw(q: Array, q_desired: Array) -> Drawing:
    labels, projection = OBLIQUE
    return chain_drawing(labels, _joints(q) @ projection, _joints(q_desired) @ projection)
