"""A robot as MuJoCo compiles it: which joints are controlled, their limits, and its payload."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...errors import GaingymError, unknown
from ...kernels.records import Array
from ..euler_lagrange.port import MAX_AXES, MAX_STATES
from .actuators import UNLIMITED, cautions_on, enabled_actuators, overlap
from .constraints import Constraints, Pose
from .hand import fingers
from .library import (
    is_disabled,
    mujoco,
    mujoco_errors,
    mujoco_warnings,
    quiet_data,
    refuse_callback,
)
from .remarks import Remarks, remarks_in

_HINGE = int(mujoco.mjtJoint.mjJNT_HINGE)
_SLIDE = int(mujoco.mjtJoint.mjJNT_SLIDE)
_FREE = int(mujoco.mjtJoint.mjJNT_FREE)
_ON_A_JOINT = mujoco.mjtTrn.mjTRN_JOINT
_BLANK = mujoco.MjSpec()  # for its defaults, which no file has changed
_PAYLOAD = "gaingym's payload"
# The last two would carry something from one step to the next that is not in an episode's state.
_SWITCHED_OFF = ("CONTACT", "ACTUATION", "SENSOR", "WARMSTART", "AUTORESET")
_FEW_ITERATIONS = 10  # of the solver; with fewer it leans on its warm start
_HOW_TO_FIX_JOINTS = (
    'Fix those that you do not tune: in URDF give them type="fixed"; in MJCF remove them, with '
    "their actuators and whatever else names them"
)


class Load(NamedTuple):
    """What the controlled joints feel in one state, with passive ones following their ties."""

    inertia: Array  # the matrix
    mobility: Array  # its inverse at high frequencies, at which no constraint holds
    force: Array  # that the law must give for no acceleration
    compensation: Array  # of gravity, which the motors give on top of that


class Robot:
    """A robot from MJCF that names no other file. Its actuators are off, and nothing collides."""

    def __init__(self, text: str, payload_body: str | None = None) -> None:
        self.text = text
        self.payload_body = payload_body
        remarks = remarks_in(text) or Remarks()
        refuse_callback("passive")
        with mujoco_errors(), mujoco_warnings():
            spec = mujoco.MjSpec.from_string(text)
            spec.compiler.fusestatic = False
            unloaded = spec.compile()
            self.model = unloaded
            self._check()
            self._actuators = enabled_actuators(self.model)
            self.joints = self._controlled_joints()
            self.cautions = (*remarks.cautions, *self._cautions())
            # An edit makes the spec forget its ids.
            joints = {joint.id: joint for joint in spec.joints}
            self._add_payload(spec)
            if self.compensates:
                self._add_motors(spec, joints)
            self.model = spec.compile()
            self.payload_id = self.model.body(_PAYLOAD).id  # of the body that is the payload
            self._restore_masses(unloaded)
            self._switch_off()
        self.dofs = np.array(self.model.jnt_dofadr[self.joints], int)  # indices in qvel
        self.places = np.array(self.model.jnt_qposadr[self.joints], int)  # indices in qpos
        self.top_speeds = np.array([remarks.top_speeds.get(name, np.inf) for name in self.names])
        self._constraints = Constraints(self.model, self.joints, self.home)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.text, self.payload_body)

    @property
    def names(self) -> list[str]:
        """The names of the controlled joints."""
        return [self.model.joint(joint).name or f"joint{joint + 1}" for joint in self.joints]

    def _check(self) -> None:
        """Refuse a robot that the law cannot drive, or whose state cannot be copied."""
        model = self.model
        free_bodies = model.jnt_bodyid[model.jnt_type == _FREE]
        if len(free_bodies):
            body = model.body(int(free_bodies[0]))
            raise GaingymError(
                f"the body {body.name or body.id!r} has a free joint, which the law cannot drive. "
                "To fix it in place, remove that joint, and its 7 numbers from each keyframe's "
                'qpos; in URDF, give it type="fixed"'
            )
        if model.nq + model.nv > MAX_STATES:
            raise GaingymError(
                f"it has {model.nv} degrees of freedom, and the limit is {MAX_STATES // 2}. "
                f"{_HOW_TO_FIX_JOINTS}"
            )
        if model.npluginstate:
            raise GaingymError(
                "it uses a plugin that has a state, which gaingym cannot copy. Remove the plugin; "
                "a <motor> can take the place of an actuator's"
            )
        if model.nplastic:
            raise GaingymError(
                "a spring that yields has a state, which gaingym cannot copy. Remove springyield"
            )

    @property
    def _joint_ties(self) -> Any:
        """A mask of the active equalities that tie a joint, as a mimicking one is tied."""
        return (self.model.eq_type == int(mujoco.mjtEq.mjEQ_JOINT)) & self.model.eq_active0

    def _controlled_joints(self) -> list[int]:
        """The hinge and slide joints that actuators drive; with none, all that mimic no other."""
        model = self.model
        joints = np.flatnonzero(np.isin(model.jnt_type, (_HINGE, _SLIDE))).tolist()
        if not joints:
            raise GaingymError(
                "it has no hinge or slide joint. Name the file that holds the robot's joints; or, "
                "for a vehicle, give its equation of motion to register_task"
            )
        if model.nactuator:
            driven = [actuator.joint for actuator in self._actuators]
            joints = [joint for joint in joints if joint in driven]
        else:
            followers = model.eq_obj1id[self._joint_ties]
            joints = [joint for joint in joints if joint not in followers]
        if not joints:
            raise GaingymError(
                "it has no hinge or slide joint that an enabled actuator of its own drives. Add "
                '<motor joint="NAME" ctrlrange="LOW HIGH"/> for each joint to control'
            )
        if len(joints) > MAX_AXES:
            raise GaingymError(
                f"it has {len(joints)} joints to control, and the limit is {MAX_AXES}. "
                f"{_HOW_TO_FIX_JOINTS}"
            )
        return [int(joint) for joint in joints]

    def _cautions(self) -> Iterator[str]:
        model = self.model
        yield from cautions_on(self._actuators, self.joints)
        if is_disabled(model.opt, "ACTUATION"):
            yield "The file disables actuation, but the law drives its joints all the same."
        if model.opt.iterations < _FEW_ITERATIONS:
            yield (
                f"The file allows the solver only {model.opt.iterations} iterations, and gaingym "
                "gives it no warm start, so friction, limits and constraints may be inexact. "
                "Remove iterations from <option>."
            )

    def _add_payload(self, spec: Any) -> None:
        """Add a point at the carrier's centre of mass, whose mass is set as an episode runs."""
        carrier = self._carrier()
        body = next(body for body in spec.bodies if body.id == carrier)
        centre = np.zeros(3)  # MuJoCo's centre of a body without mass means nothing
        if self.model.body_mass[carrier] > 0:
            centre = self.model.body_ipos[carrier]
        body.add_body(name=_PAYLOAD, pos=centre, ipos=np.zeros(3), explicitinertial=True)

    @property
    def compensates(self) -> bool:
        """Whether motors compensate gravity. Their limits then apply to that plus the law's u."""
        return bool(self.model.jnt_actgravcomp.any())

    def _add_motors(self, spec: Any, joints: Mapping[int, Any]) -> None:
        """Add an ideal motor for each controlled joint, after the file's own actuators."""
        for actuator in spec.actuators:  # they stay, since they add damping and inertia
            actuator.group = 0
        spec.option.disableactuator = 1  # a bit for each group
        for joint, name in zip(self.joints, self.names, strict=True):
            joints[joint].name = name
            spec.add_actuator(_BLANK.default, target=name, trntype=_ON_A_JOINT, group=1)

    def _switch_off(self) -> None:
        """Switch off sleeping, and the parts of MuJoCo in _SWITCHED_OFF."""
        model = self.model
        model.opt.enableflags &= ~int(mujoco.mjtEnableBit.mjENBL_SLEEP)
        for name in _SWITCHED_OFF:
            model.opt.disableflags |= int(getattr(mujoco.mjtDisableBit, f"mjDSBL_{name}"))

    def _restore_masses(self, unloaded: Any) -> None:
        """Undo boundmass and boundinertia on the payload, and their share of settotalmass."""
        model = self.model
        if model.body_mass[self.payload_id] or model.body_inertia[self.payload_id].any():
            model.body_mass = np.insert(unloaded.body_mass, self.payload_id, 0.0)
            model.body_inertia = np.insert(unloaded.body_inertia, self.payload_id, 0.0, axis=0)
            mujoco.mj_setConst(model, quiet_data(model))

    def chain(self, body: int) -> list[int]:
        """The bodies from the world down to this one."""
        if body == 0:  # the world
            return []
        return [*self.chain(int(self.model.body_parentid[body])), body]

    @property
    def moved_bodies(self) -> list[int]:
        """The bodies that a controlled joint moves."""
        driven = set(self.model.jnt_bodyid[self.joints].tolist())
        return [body for body in range(self.model.nbody) if driven & set(self.chain(body))]

    def _possible_carriers(self) -> list[int]:
        """The bodies that move, without a gripper's fingers, unless it has nothing else."""
        moved = self.moved_bodies
        left_out = fingers(self.model, moved)
        not_on_fingers = [body for body in moved if left_out.isdisjoint(self.chain(body))]
        return not_on_fingers or moved

    def _carrier(self) -> int:
        """The body that carries the payload: the named one, or the last of the farthest out."""
        if self.payload_body is None:
            return max(self._possible_carriers(), key=lambda body: (len(self.chain(body)), body))
        named = {self.model.body(body).name: body for body in self.moved_bodies}
        named.pop("", None)
        if not isinstance(self.payload_body, str) or self.payload_body not in named:
            raise unknown("payload_body, among those that move:", self.payload_body, named)
        return int(named[self.payload_body])

    @property
    def carrier_name(self) -> str:
        carrier = int(self.model.body_parentid[self.payload_id])
        return str(self.model.body(carrier).name or "its last body")

    @property
    def is_hinge(self) -> Any:
        return self.model.jnt_type[self.joints] == _HINGE

    @property
    def joint_force_limits(self) -> Array:
        """(lowest, highest) that each controlled joint takes from all its motors together."""
        limited = self.model.jnt_actfrclimited[self.joints, None]
        return np.where(limited, self.model.jnt_actfrcrange[self.joints], UNLIMITED).T

    @property
    def force_limits(self) -> Array:
        """(lowest, highest) for each controlled joint; infinite where the file gives none."""
        limits = []
        for joint, allowed in zip(self.joints, self.joint_force_limits.T, strict=True):
            ranges = [each.force_range for each in self._actuators if each.joint == joint]
            limits.append(overlap(allowed, np.sum(ranges or [UNLIMITED], axis=0)))
        return np.array(limits).T

    @property
    def ranges(self) -> Array:
        """(lowest, highest) of each controlled joint's position; infinite where it has none."""
        limited = self.model.jnt_limited[self.joints, None]
        return np.where(limited, self.model.jnt_range[self.joints], UNLIMITED).T

    @property
    def home(self) -> Array:
        """The qpos of the first keyframe, or else of the pose in which the file describes it."""
        return np.array(self.model.key_qpos[0] if self.model.nkey else self.model.qpos0)

    def pose(self, q: Array) -> Pose:
        return self._constraints.pose(q)

    def state_at(self, q: Array, qd: Array) -> Array:
        """qpos and qvel, with the passive joints at home and at rest unless they are tied."""
        pose = self.pose(q)
        return np.append(pose.qpos, pose.tangent @ qd)

    def load_at(self, pose: Pose, qd: Array, payload: float) -> Load:
        """The load in a pose, at the controlled joints' speeds `qd`, with a payload in kg."""
        model = self.model
        data = self._spare_data
        data.qpos = pose.qpos
        data.qvel = pose.tangent @ qd
        model.body_mass[self.payload_id] = payload
        mujoco.mj_forward(model, data)
        model.body_mass[self.payload_id] = 0.0
        momenta = np.zeros((len(qd), model.nv))
        for momentum, motion in zip(momenta, pose.tangent.T.copy(), strict=True):
            mujoco.mj_mulM(model, data, momentum, motion)
        pushes = np.eye(model.nv)[self.dofs]
        accelerations = np.zeros_like(pushes)
        mujoco.mj_solveM(model, data, accelerations, pushes)
        friction = model.dof_frictionloss * np.sign(data.qvel)
        compensation = data.qfrc_gravcomp * model.jnt_actgravcomp[model.dof_jntid]
        force = data.qfrc_bias - data.qfrc_passive - compensation + friction
        return Load(
            inertia=momenta @ pose.tangent,
            mobility=accelerations[:, self.dofs],
            force=force @ pose.tangent,
            compensation=compensation[self.dofs],
        )

    @cached_property
    def _spare_data(self) -> Any:
        """An MjData for sizing a task, which one thread does."""
        return quiet_data(self.model)
