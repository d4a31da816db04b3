"""One thread's MuJoCo, laid out for the compiled loop.

It is a batch of one simulation. A batch reports an error, where `mj_step` would end the process.
"""

import copy
import ctypes
import weakref
from typing import Any

import numpy as np

from ...errors import GaingymError
from ...kernels.records import WORD, Array, view, zeros
from ...kernels.users import Callback, raise_later
from .library import MORE_MEMORY, address_of, c_library, mujoco
from .model import Robot
from .stepping import Workspace

_LONGEST_MESSAGE = 1000  # bytes


class _BatchConfig(ctypes.Structure):
    _fields_ = (("nthread", ctypes.c_int), ("persistent", ctypes.c_bool))


def _call(name: str, *arguments: Any, returns: Any = ctypes.c_void_p) -> Any:
    """Call one of MuJoCo's C functions by name."""
    function = c_library()[name]
    function.restype = returns
    return function(*arguments)


def _failure(reason: str) -> GaingymError:
    remedy = "A shorter dt, or more substeps, may help"
    if "memory" in reason or "stack" in reason:
        remedy = MORE_MEMORY
    return GaingymError(f"MuJoCo cannot step the robot: {' '.join(reason.split())}. {remedy}")


class Simulator:
    """One thread's simulation, with a model of its own, since that holds the payload's mass.

    Args:
        robot: what to simulate.
        step_time: s.
        total_limits: (lowest, highest) of each motor's force, gravity compensation included.
    """

    def __init__(self, robot: Robot, step_time: float, total_limits: Array) -> None:
        model = copy.copy(robot.model)
        self._model = model
        model.opt.timestep = step_time
        if robot.compensates:
            model.opt.disableflags &= ~int(mujoco.mjtDisableBit.mjDSBL_ACTUATION)
            model.jnt_actfrclimited[robot.joints] = model.jnt_actgravcomp[robot.joints]
            model.jnt_actfrcrange[robot.joints] = total_limits.T
        self._batch = self._new_batch()
        self._warnings = self._warning_counters()
        self._on_failure = Callback(self._report_failure)
        self._workspace = zeros(Workspace)
        self._lay_out(robot)
        self.address = int(self._workspace.ctypes.data)

    def _new_batch(self) -> ctypes.c_void_p:
        model = ctypes.c_void_p(self._model._address)
        config = ctypes.byref(_BatchConfig(nthread=1))
        message = ctypes.create_string_buffer(_LONGEST_MESSAGE)
        batch = ctypes.c_void_p(_call("mjb_makeBatch", model, 1, config, message, len(message)))
        if not batch:
            raise _failure(message.value.decode(errors="replace"))
        # Not at exit, when a thread may still be stepping it.
        weakref.finalize(self, _call, "mjb_deleteBatch", batch).atexit = False
        self._models = (ctypes.c_void_p * 1)(model)
        _call("mjb_setModels", batch, self._models)
        return batch

    def _warning_counters(self) -> Any:
        """A row of (last info, count) for each kind. MuJoCo logs one only at a count of 0."""
        address = _call("mjb_warning", self._batch, returns=ctypes.POINTER(ctypes.c_int))
        counters = np.ctypeslib.as_array(address, (int(mujoco.mjtWarning.mjNWARNING), 2))
        counters[:] = 1
        return counters

    def _address_in_state(self, part: str) -> int:
        bit = int(getattr(mujoco.mjtState, f"mjSTATE_{part}"))
        return int(_call("mjb_stateComponent", self._batch, bit, None))

    def _lay_out(self, robot: Robot) -> None:
        """Fill in the workspace, from which the compiled step finds this simulation."""
        space = view(Workspace, self._workspace)
        space.mjb_step = address_of(c_library().mjb_step)
        space.on_failure = address_of(self._on_failure)
        space.batch = self._batch.value or 0
        space.qpos = self._address_in_state("QPOS")
        space.qvel = self._address_in_state("QVEL")
        space.qfrc_applied = self._address_in_state("QFRC_APPLIED")
        space.payload = self._model.body_mass[robot.payload_id :].ctypes.data
        space.overflows = self._warnings[int(mujoco.mjtWarning.mjWARN_CNSTRFULL)].ctypes.data
        if robot.compensates:
            first_motor = self._model.nu - len(robot.joints)
            space.motors = self._address_in_state("CTRL") + WORD * first_motor
        space.nq = self._model.nq
        space.nv = self._model.nv
        joints = self._workspace["joints"][0, : len(robot.joints)]
        joints["place"] = robot.places
        joints["dof"] = robot.dofs

    def _report_failure(self, _port: int) -> None:
        message = _call("mjb_error", self._batch, 0, returns=ctypes.c_char_p)
        raise_later(_failure(message.decode(errors="replace") or "it has too little memory"))
