"""What an MJCF scene holds beside its robot: loose objects, keyframes and things to touch."""

from collections.abc import Iterator
from typing import Any

from ..errors import GaingymError
from ..plants.robots.library import is_disabled, mujoco
from .urdf import moves


def _is_free(body: Any) -> bool:
    return any(joint.type == mujoco.mjtJoint.mjJNT_FREE for joint in body.joints)


def _names_in(body: Any, kind: str) -> set[str]:
    return {element.name for element in body.find_all(kind)} - {""}


def _is_driven(spec: Any, body: Any) -> bool:
    """Whether a free body has joints to control. Without actuators, any but its free one count."""
    if not spec.actuators:
        return len(body.find_all("joint")) > 1
    return any(actuator.target in _names_in(body, "joint") for actuator in spec.actuators)


def _ties(spec: Any) -> Iterator[set[str]]:
    """For each constraint and tendon, the names of what it joins."""
    for equality in spec.equalities:
        if equality.active:
            yield {equality.name1, equality.name2} - {""}
    for tendon in spec.tendons:
        yield {wrap.target.name for wrap in tendon.path if wrap.target}


def _parts(body: Any) -> set[str]:
    """The names of a body and of all that is in it."""
    kinds = ("body", "joint", "site", "geom")
    return {body.name}.union(*(_names_in(body, kind) for kind in kinds))


def leave_out_loose_objects(spec: Any) -> list[str]:
    """Delete the free bodies that could only touch the robot. Returns their names."""
    jointed = [body for body in spec.worldbody.bodies if body.find_all("joint")]
    loose = [body for body in jointed if _is_free(body) and not _is_driven(spec, body)]
    robot = [body for body in jointed if body not in loose]
    if not robot:  # so it is a floating base itself
        return []
    names = [body.name or "an unnamed body" for body in loose]
    of_robot = set().union(*map(_parts, robot))
    for body, name in zip(loose, names, strict=True):
        of_body = _parts(body)
        if any(tie & of_body and tie & of_robot for tie in _ties(spec)):
            raise GaingymError(
                f"{name} has a free joint, and a constraint or a tendon ties it to the robot. "
                "Remove that tie, and let a payload stand for its mass"
            )
    for body in loose:
        spec.delete(body)
    return names


def drop_misfit_keyframes(spec: Any) -> Iterator[str]:
    """Delete keyframes that MuJoCo refuses, as it does once a joint is removed, and say so."""
    try:
        spec.compile()
    except ValueError as error:
        if "keyframe" not in str(error).lower():
            raise
        for key in spec.keys:
            spec.delete(key)
        yield (
            "Its keyframes do not fit its joints and actuators, so they are left out, and its home "
            "is the pose in which the file describes it."
        )


def could_collide(spec: Any) -> bool:
    """Whether MuJoCo would look for contacts between a moving body and another."""
    solid = [geom.parent for geom in spec.geoms if geom.contype or geom.conaffinity]
    if is_disabled(spec.option, "CONTACT"):
        return False
    if spec.pairs:
        return True
    are_several = any(body != solid[0] for body in solid)
    return are_several and any(map(moves, solid))
