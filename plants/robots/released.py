"""A robot as runs stored by earlier releases had it, so that they fly as they did."""

import numpy as np

from ...kernels.records import Array
from .constraints import Pose
from .model import Robot


class ReleasedRobot(Robot):
    """A robot whose payload may be on a finger, and whose only ties are mimicking joints."""

    def _possible_carriers(self) -> list[int]:
        return self.moved_bodies

    def pose(self, q: Array) -> Pose:
        model = self.model
        qpos = self.home
        qpos[self.places] = q
        for equality in np.flatnonzero(self._joint_ties & (model.eq_obj2id >= 0)):
            if model.eq_obj1id[equality] not in self.joints:
                own = model.jnt_qposadr[model.eq_obj1id[equality]]
                other = model.jnt_qposadr[model.eq_obj2id[equality]]
                polynomial = model.eq_data[equality, 4::-1]  # a quartic, the highest power first
                moved = qpos[other] - model.qpos0[other]
                qpos[own] = model.qpos0[own] + np.polyval(polynomial, moved)
        return Pose(qpos, np.eye(model.nv)[:, self.dofs])
