"""Tells a gripper's fingers from the hand that they are on."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

_FINGER = re.compile("finger|jaw|thumb|claw|knuckle", re.IGNORECASE)
# A joint that is named "gripper" moves a finger, but a body of that name may be the whole hand.
_FINGER_JOINT = re.compile(f"{_FINGER.pattern}|gripper", re.IGNORECASE)
_FINGER_SHARE = 0.05  # at most, of the mass that moves


def _is_named_a_finger(model: Any, body: int) -> bool:
    joints = np.flatnonzero(model.jnt_bodyid == body).tolist()
    by_joint = any(_FINGER_JOINT.search(model.joint(joint).name) for joint in joints)
    return by_joint or bool(_FINGER.search(model.body(body).name))


def fingers(model: Any, moved: Sequence[int]) -> set[int]:
    """The first body of each finger: one that is named so, or one of several light branches."""
    jointed = [body for body in moved if model.body_jntnum[body]]
    heaviest = _FINGER_SHARE * model.body_mass[moved].sum()
    light_branches: dict[int, list[int]] = {}
    for body in jointed:
        if model.body_subtreemass[body] <= heaviest:
            link = int(model.body_weldid[model.body_parentid[body]])
            light_branches.setdefault(link, []).append(body)
    found = {body for body in jointed if _is_named_a_finger(model, body)}
    for branches in light_branches.values():
        if len(branches) > 1:
            found.update(branches)
    return found
