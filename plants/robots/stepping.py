"""Steps MuJoCo from the compiled loop."""

import math
from typing import Annotated

from ...kernels.native import call_c, floats_at, record_reader
from ..euler_lagrange.port import MAX_AXES, Port

_RUNAWAY = 1e5  # a position or a speed, in SI units


class Joint:
    place: int  # in qpos
    dof: int  # in qvel


class Workspace:
    """One thread's copy of MuJoCo's model and data. The first seven are addresses."""

    mj_step: int
    model: int
    data: int
    qpos: int
    qvel: int
    qfrc_applied: int
    payload: int
    nq: int
    nv: int
    joints: Annotated[list[Joint], MAX_AXES]


_workspace_at = record_reader(Workspace)


def step(port: Port) -> None:
    """MuJoCo keeps nothing between steps: the whole state goes in, and comes out again."""
    space, state, size = _workspace_at(port.workspace), port.state, 0.0
    qpos, qvel = floats_at(space.qpos), floats_at(space.qvel)
    applied = floats_at(space.qfrc_applied)
    for i in range(space.nq):
        qpos[i] = state[i]
        size += abs(state[i])
    for i in range(space.nv):
        qvel[i] = state[space.nq + i]
        size += abs(qvel[i])
    for i in range(port.count):
        applied[space.joints[i].dof] = force = port.force[i] - port.disturbance[i]
        size += 0.0 if math.isfinite(force) else math.inf
    if not size < _RUNAWAY:  # MuJoCo may end the process over numbers that make no sense
        port.qd[0] = math.nan
        return
    floats_at(space.payload)[0] = port.payload
    call_c(space.mj_step, space.model, space.data)
    for i in range(space.nq):
        state[i] = qpos[i]
    for i in range(space.nv):
        state[space.nq + i] = qvel[i]
    for i in range(port.count):
        port.q[i], port.qd[i] = qpos[space.joints[i].place], qvel[space.joints[i].dof]
