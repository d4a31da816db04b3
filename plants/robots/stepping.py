"""Steps MuJoCo from the compiled loop."""

import math
from typing import Annotated

from ...kernels.compiling import call
from ...kernels.native import call_c, floats_at, record_reader
from ..euler_lagrange.port import MAX_AXES, Port

_RUNAWAY = 1e5  # a position or a speed, in SI units


class Joint:
    """Where a controlled joint lies in MuJoCo's state."""

    place: int  # in qpos
    dof: int  # in qvel


class WarningCounter:
    """One of MuJoCo's counters of warnings, read as a whole word."""

    word: int


class Workspace:
    """One thread's MuJoCo. All but the last three are addresses."""

    mjb_step: int
    on_failure: int
    batch: int
    qpos: int
    qvel: int
    qfrc_applied: int
    motors: int  # their controls; 0 if the law's forces are applied directly
    payload: int
    overflows: int  # a counter of the steps at which constraints were dropped for lack of memory
    nq: int
    nv: int
    joints: Annotated[list[Joint], MAX_AXES]


_workspace_at = record_reader(Workspace)
_counter_at = record_reader(WarningCounter)


def step(port: Port) -> None:
    """Make one step. MuJoCo keeps nothing between steps: the whole state goes in and comes out."""
    space = _workspace_at(port.workspace)
    state = port.state
    qpos = floats_at(space.qpos)
    qvel = floats_at(space.qvel)
    applied = floats_at(space.qfrc_applied)
    size = 0.0  # of the whole state, to tell a runaway
    for i in range(space.nq):
        qpos[i] = state[i]
        size += abs(state[i])
    for i in range(space.nv):
        qvel[i] = state[space.nq + i]
        size += abs(qvel[i])
    for i in range(port.count):
        force = port.force[i] - port.disturbance[i]
        if not math.isfinite(force):
            size = math.inf
        if space.motors:
            floats_at(space.motors)[i] = port.force[i]
            force = -port.disturbance[i]
        applied[space.joints[i].dof] = force
    if not size < _RUNAWAY:  # MuJoCo may fail over numbers that make no sense
        port.qd[0] = math.nan
        return
    floats_at(space.payload)[0] = port.payload
    overflows = _counter_at(space.overflows).word
    failed = call_c(space.mjb_step, (space.batch, 0, 0, 1, 0))  # all simulations, by one step
    if failed or _counter_at(space.overflows).word != overflows:
        call(space.on_failure, port)
        port.qd[0] = math.nan
        return
    for i in range(space.nq):
        state[i] = qpos[i]
    for i in range(space.nv):
        state[space.nq + i] = qvel[i]
    for i in range(port.count):
        port.q[i] = qpos[space.joints[i].place]
        port.qd[i] = qvel[space.joints[i].dof]
