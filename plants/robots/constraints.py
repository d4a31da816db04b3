"""Puts a robot's passive joints where its equality constraints want them."""

import copy
import math
import threading
from typing import Any, NamedTuple

import numpy as np

from ...kernels.records import Array
from .library import mujoco, quiet_data

_LONGEST_MOVE = 0.2  # rad or m; longer ones could land a linkage on its other branch
_MOST_MOVES = 200
_NEWTON_STEPS = 12
_CONVERGED = 1e-13  # rad or m; a smaller step of Newton's method ends it
_NEGLIGIBLE = 1e-9  # of the largest singular value; a planar linkage has redundant rows


class Pose(NamedTuple):
    """Where all of a robot's joints are, and how they move with the controlled ones."""

    qpos: Array
    tangent: Array  # the speed of each dof per unit speed of each controlled joint
    gap: float = 0.0  # the most by which a constraint is still broken, rad or m
    equality: int = -1  # the index of that constraint; -1 if there is none


class Constraints:
    """The equality constraints of a model, solved for its passive joints."""

    def __init__(self, model: Any, joints: list[int], home: Array) -> None:
        self._model = copy.copy(model)
        self._model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
        self._home = home
        self._places = model.jnt_qposadr[joints]
        self._dofs = model.jnt_dofadr[joints]
        self._passive = np.setdiff1d(np.arange(model.nv), self._dofs)
        self._thread_local = threading.local()

    def _rows(self, qpos: Array) -> tuple[Array, Array, Any]:
        """The error, the Jacobian and the constraint of each equality row at `qpos`."""
        if not hasattr(self._thread_local, "data"):
            self._thread_local.data = quiet_data(self._model)
        data = self._thread_local.data
        data.qpos = qpos
        mujoco.mj_fwdPosition(self._model, data)
        jacobian = data.efc_J.reshape(-1, self._model.nv)
        return data.efc_pos[: data.ne], jacobian[: data.ne], data.efc_id[: data.ne]

    def _passive_motion(self, jacobian: Array, wanted: Array) -> Array:
        """The least motion of the passive dofs that changes the errors by `wanted`."""
        motion, *_ = np.linalg.lstsq(jacobian[:, self._passive], wanted, rcond=_NEGLIGIBLE)
        return np.asarray(motion)

    def _satisfy(self, qpos: Array) -> None:
        """Move the passive joints in `qpos` by Newton's method, until no constraint is broken."""
        for _ in range(_NEWTON_STEPS):
            errors, jacobian, _ = self._rows(qpos)
            move = np.zeros(self._model.nv)
            move[self._passive] = self._passive_motion(jacobian, -errors)
            size = np.abs(move).max()
            if size < _CONVERGED:
                return
            mujoco.mj_integratePos(self._model, qpos, move, min(1.0, 2 * _LONGEST_MOVE / size))

    def pose(self, q: Array) -> Pose:
        """The pose with the controlled joints at `q`. An untied passive joint stays at home."""
        qpos = self._home.copy()
        tangent = np.eye(self._model.nv)[:, self._dofs]
        if not self._model.eq_active0.any():
            qpos[self._places] = q
            return Pose(qpos, tangent)
        start = qpos[self._places]
        needed = math.ceil(np.abs(q - start).max() / _LONGEST_MOVE)
        moves = min(max(needed, 1), _MOST_MOVES)
        for waypoint in np.linspace(start, q, moves + 1)[1:]:
            qpos[self._places] = waypoint
            self._satisfy(qpos)
        errors, jacobian, equalities = self._rows(qpos)
        if not len(errors):
            return Pose(qpos, tangent)
        tangent[self._passive] = self._passive_motion(jacobian, -jacobian[:, self._dofs])
        worst = np.abs(errors).argmax()
        return Pose(qpos, tangent, float(abs(errors[worst])), int(equalities[worst]))
