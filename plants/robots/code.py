"""A robot as the closed loop calls it, with one MjData for each thread."""

import copy
import ctypes
import functools
import hashlib
import threading
from pathlib import Path
from typing import Any

from ...kernels.compiling import callback
from ...kernels.records import Array, zeros
from ..drawing import Drawing
from ..euler_lagrange.plant import Code, Motion
from ..euler_lagrange.port import Addresses, Port
from . import stepping
from .model import Robot, mujoco
from .skeleton import Skeleton


@functools.cache
def _address_of_mj_step() -> int:
    """In the library that the Python package has loaded already."""
    folder = Path(str(mujoco.__file__)).parent
    library = next(path for name in ("libmujoco.*", "mujoco.dll") for path in folder.glob(name))
    return int(ctypes.cast(ctypes.CDLL(str(library)).mj_step, ctypes.c_void_p).value or 0)


class _Simulator:
    """It has a model of its own too, since the payload's mass is part of the model."""

    def __init__(self, robot: Robot, step_time: float) -> None:
        self.model = model = copy.copy(robot.model)
        model.opt.timestep = step_time
        self.data = data = mujoco.MjData(model)
        data.warning.number[:] = 1  # MuJoCo prints and logs only the first of each kind
        self.workspace = zeros(stepping.Workspace)
        arrays = {name: getattr(data, name) for name in ("qpos", "qvel", "qfrc_applied")}
        arrays["payload"] = model.body_mass[robot.load :]
        fields = {name: array.ctypes.data for name, array in arrays.items()}
        fields |= {"mj_step": _address_of_mj_step(), "model": model._address, "data": data._address}
        for name, value in (fields | {"nq": model.nq, "nv": model.nv}).items():
            self.workspace[name] = value
        joints = self.workspace["joints"][0, : len(robot.joints)]
        joints["place"], joints["dof"] = robot.places, robot.dofs
        self.address = int(self.workspace.ctypes.data)


class RobotCode(Code):
    has_terms = False

    def __init__(self, robot: Robot, step_time: float) -> None:
        self.robot, self.step_time = robot, step_time
        self.order = robot.model.nq + robot.model.nv
        self._of_thread = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return RobotCode, (self.robot, self.step_time)

    @property
    def addresses(self) -> Addresses:
        return Addresses(step=callback(stepping.step, Port).address)

    def workspace(self) -> int:
        if not hasattr(self._of_thread, "simulator"):
            self._of_thread.simulator = _Simulator(self.robot, self.step_time)
        return int(self._of_thread.simulator.address)

    def state_at(self, q: Array, qd: Array) -> Array:
        return self.robot.state_at(q, qd)

    def draw(self, motion: Motion, q_desired: Array) -> Drawing:
        return self._skeleton.draw(motion.state, q_desired)

    @functools.cached_property
    def _skeleton(self) -> Skeleton:
        return Skeleton(self.robot)

    def describe(self) -> dict[str, Any]:
        digest = hashlib.sha256(self.robot.text.encode()).hexdigest()[:12]
        return {"the robot file": digest, "payload_body": self.robot.payload_body}
