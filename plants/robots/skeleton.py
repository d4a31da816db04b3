"""A robot as lines between its joints, so that a frame needs no OpenGL."""

from collections.abc import Iterable

import numpy as np

from ...kernels.records import Array
from ..drawing import OBLIQUE, Drawing, View, chain_drawing
from .library import mujoco
from .model import Robot

_X, _Y, _Z = range(3)
_STILL = 1e-4  # of the greatest travel along any axis
# The view of a planar robot, by the axis along which it does not move. The first that fits is used.
_PLANES: dict[int, View] = {
    _Y: (("x (m)", "z (m)"), [[1, 0], [0, 0], [0, 1]]),
    _X: (("y (m)", "z (m)"), [[0, 0], [1, 0], [0, 1]]),
    _Z: (("x (m)", "y (m)"), [[1, 0], [0, 1], [0, 0]]),
}


class Skeleton:
    """Draws a robot in the plane in which it moves, or obliquely if there is none."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._data = mujoco.MjData(robot.model)
        parents = set(robot.model.body_parentid.tolist())
        tips = set(robot.moved_bodies) - parents - {robot.payload_id}
        self._chains = [robot.chain(tip) for tip in (*sorted(tips), robot.payload_id)]
        self._labels, projection = self._view()
        self._projection: Array = np.array(projection, float)

    def _view(self) -> View:
        """The plane in which the robot stays over some random poses, or else the oblique view."""
        robot = self._robot
        offsets = np.random.default_rng(0).uniform(-1, 1, (8, len(robot.joints)))
        poses = [self._at_rest(robot.home[robot.places] + offset) for offset in offsets]
        points = [self._points(pose) for pose in poses]
        travel = np.nanmax(np.ptp(points, axis=0), axis=0)  # along x, y and z
        for axis, view in _PLANES.items():
            if travel[axis] <= _STILL * travel.max():
                return view
        return OBLIQUE

    def _at_rest(self, q: Array) -> Array:
        return self._robot.state_at(q, np.zeros_like(q))

    def _points(self, state: Array) -> Array:
        """The points from the base to each tip's centre of mass. The payload comes last."""
        model = self._robot.model
        data = self._data
        data.qpos = state[: model.nq]
        mujoco.mj_kinematics(model, data)
        points = []
        for chain in self._chains:
            points.append(np.full(3, np.nan))  # lifts the pen
            for body in chain:
                anchors = list(data.xanchor[model.jnt_bodyid == body])
                points += anchors or [data.xpos[body]]
            tip = chain[-1]
            points.append(data.xipos[tip] if model.body_mass[tip] else data.xpos[tip])
        return np.array(points[1:])  # the pen starts lifted

    def _projected(self, states: Iterable[Array]) -> Array:
        return np.array([self._points(state) for state in states]) @ self._projection

    def draw(self, states: Array, q_desired: Array) -> Drawing:
        desired = [self._at_rest(q) for q in q_desired]
        return chain_drawing(self._labels, self._projected(states), self._projected(desired))
