"""A two-link arm in a vertical plane. q = 0 hangs down; the payload is a point at the tip."""

import math

import numpy as np

from ...kernels.maths import angle_of
from ...kernels.records import Array
from ..catalogue import plant_data
from ..drawing import Drawing, chain_drawing
from .port import Port, drive_directly

_DATA = plant_data("two-link-arm")["physics"]
M1, M2 = _DATA["mass"]
L1, L2 = _DATA["length"]
R1, R2 = _DATA["centre_of_mass"]
I1, I2 = _DATA["inertia"]
VISCOUS = tuple(_DATA["viscous"])
COULOMB = tuple(_DATA["coulomb"])
ROTOR = _DATA["rotor_inertia"]
GEAR = _DATA["gear_ratio"]
GRAVITY = _DATA["gravity"]
_FRICTION_SHARPNESS = 100  # s/rad; Coulomb friction is smoothed by atan(this × q')


def equation(port: Port) -> None:
    """Write M, C, G, F and u − d at the port's state."""
    q = port.q
    qd = port.qd
    mass = M2 + port.payload
    moment = M2 * R2 + port.payload * L2
    inertia = I2 + port.payload * L2**2
    sin1 = math.sin(q[0])
    cos1 = math.cos(q[0])
    sin2 = math.sin(q[1])
    cos2 = math.cos(q[1])
    coupling = moment * L1
    port.M[0, 0] = I1 + inertia + mass * L1**2 + (GEAR**2 + 1) * ROTOR + 2 * coupling * cos2
    port.M[0, 1] = port.M[1, 0] = inertia - GEAR * ROTOR + coupling * cos2
    port.M[1, 1] = inertia + GEAR**2 * ROTOR
    port.C[0, 0] = -coupling * sin2 * qd[1]
    port.C[0, 1] = -coupling * sin2 * (qd[0] + qd[1])
    port.C[1, 0] = coupling * sin2 * qd[0]
    port.G[1] = GRAVITY * moment * (sin1 * cos2 + cos1 * sin2)
    port.G[0] = GRAVITY * (M1 * R1 + mass * L1) * sin1 + port.G[1]
    for i in range(2):
        port.F[i] = VISCOUS[i] * qd[i] + COULOMB[i] * angle_of(_FRICTION_SHARPNESS * qd[i], 1.0)
    drive_directly(port)


def _joints(q: Array) -> Array:
    """The positions of the shoulder, the elbow and the tip, for each row of q."""
    angles = np.cumsum(q, axis=1)
    links = np.stack([np.sin(angles), -np.cos(angles)], axis=-1) * [[L1], [L2]]
    shoulder = np.zeros((len(q), 1, 2))
    return np.cumsum(np.hstack([shoulder, links]), axis=1)


def draw(q: Array, q_desired: Array) -> Drawing:
    return chain_drawing(("x (m)", "height (m)"), _joints(q), _joints(q_desired))
