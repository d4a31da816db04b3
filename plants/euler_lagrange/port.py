"""The record through which the closed loop talks to a plant's functions."""

import math
from typing import Annotated, NamedTuple

from ...kernels.compiling import kernel
from ...kernels.records import Array

MAX_AXES = 12
MAX_STATES = 64
RUNAWAY = 1e6  # a speed that no plant under control reaches in its own units


class Addresses(NamedTuple):
    """The addresses of a plant's functions of a `Port`, and of their data. 0 is none."""

    equation: int = 0
    step: int = 0
    allocate: int = 0  # none where each actuator drives one coordinate
    reference: int = 0
    workspace: int = 0
    waypoints: int = 0


class Sinusoid:
    """One axis of a built-in reference: offset + rate·t + amplitude·sin(frequency·t + phase)."""

    offset: float
    rate: float
    amplitude: float
    frequency: float  # rad/s
    phase: float


class Port:
    """The inputs and outputs of all of a plant's functions."""

    count: int  # of axes in use
    # `equation` reads these,
    q: Annotated[Array, MAX_AXES]
    qd: Annotated[Array, MAX_AXES]
    force: Annotated[Array, MAX_AXES]  # of each actuator
    disturbance: Annotated[Array, MAX_AXES]  # in the plant's own terms
    payload: float
    # and writes these. An entry that it never writes stays 0.
    M: Annotated[Array, MAX_AXES, MAX_AXES]
    C: Annotated[Array, MAX_AXES, MAX_AXES]
    G: Annotated[Array, MAX_AXES]
    F: Annotated[Array, MAX_AXES]
    applied: Annotated[Array, MAX_AXES]  # u − d
    # `allocate` reads q, and writes the actuator forces per unit of each component of u.
    allocation: Annotated[Array, MAX_AXES, MAX_AXES]
    # `reference` reads t, and writes the desired motion.
    t: float
    q_desired: Annotated[Array, MAX_AXES]
    qd_desired: Annotated[Array, MAX_AXES]
    path: Annotated[list[Sinusoid], MAX_AXES]
    scratch: Annotated[Array, 8, 6, 3]  # working space, as compiled code cannot allocate
    # A plant that has no `equation` has `step`. It reads force, disturbance and payload, moves
    # `state` on by `step_time`, and writes q and qd.
    state: Annotated[Array, MAX_STATES]
    step_time: float  # s
    # Addresses hold in one process only, so these are 0 except while the loop runs.
    workspace: int  # of whatever else `step` needs
    waypoints: int  # of a reference's table


@kernel
def drive_directly(port: Port) -> None:
    """Set u − d, where each coordinate has one actuator and the disturbance is a force."""
    for i in range(port.count):
        port.applied[i] = port.force[i] - port.disturbance[i]


def follow_path(port: Port) -> None:
    """Write a built-in reference's position and rate at `port.t`."""
    for i in range(port.count):
        path = port.path[i]
        angle = path.frequency * port.t + path.phase
        port.q_desired[i] = path.offset + path.rate * port.t + path.amplitude * math.sin(angle)
        port.qd_desired[i] = path.rate + path.amplitude * path.frequency * math.cos(angle)
