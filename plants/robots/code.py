"""A robot as the closed loop calls it, with one simulator for each thread."""

import functools
import hashlib
import threading
from typing import Any

from ...kernels.compiling import callback
from ...kernels.records import Array
from ..drawing import Drawing
from ..euler_lagrange.plant import PlantCode, PlantState
from ..euler_lagrange.port import Addresses, Port
from . import stepping
from .library import refuse_callback
from .model import Robot
from .remarks import without_remarks
from .simulator import Simulator
from .skeleton import Skeleton


class RobotCode(PlantCode):
    """A robot's step function, and its drawing. It takes the arguments of a `Simulator`."""

    has_terms = False

    def __init__(self, robot: Robot, step_time: float, total_limits: Array) -> None:
        self.robot = robot
        self.order = robot.model.nq + robot.model.nv
        self._arguments = (robot, step_time, total_limits)
        self._compensates = robot.compensates
        self._thread_local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return RobotCode, self._arguments

    @property
    def addresses(self) -> Addresses:
        return Addresses(step=callback(stepping.step, Port).address)

    def workspace(self) -> int:
        refuse_callback("passive")
        if self._compensates:  # MuJoCo calls this one only while its actuators work
            refuse_callback("control")
        if not hasattr(self._thread_local, "simulator"):
            self._thread_local.simulator = Simulator(*self._arguments)
        return int(self._thread_local.simulator.address)

    def state_at(self, q: Array, qd: Array) -> Array:
        return self.robot.state_at(q, qd)

    def draw(self, motion: PlantState, q_desired: Array) -> Drawing:
        return self._skeleton.draw(motion.state, q_desired)

    @functools.cached_property
    def _skeleton(self) -> Skeleton:
        return Skeleton(self.robot)

    def describe(self) -> dict[str, Any]:
        digest = hashlib.sha256(without_remarks(self.robot.text).encode()).hexdigest()[:12]
        return {"the robot file": digest, "payload_body": self.robot.payload_body}
