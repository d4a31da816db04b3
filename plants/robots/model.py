"""A robot as MuJoCo compiles it: which joints are controlled, their limits, and its payload."""

import contextlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import GaingymError, require, unknown
from ...kernels.records import Array
from ..euler_lagrange.port import MAX_AXES, MAX_STATES

mujoco = require("mujoco", "mujoco")

_HINGE, _SLIDE, _FREE = (
    int(getattr(mujoco.mjtJoint, f"mjJNT_{n}")) for n in ("HINGE", "SLIDE", "FREE")
)
_PAYLOAD = "gaingym's payload"
# The last two would carry something from one step to the next that is not in an episode's state.
_SWITCHED_OFF = ("CONTACT", "ACTUATION", "SENSOR", "WARMSTART", "AUTORESET")
_UNLIMITED = np.array([-np.inf, np.inf])


@contextlib.contextmanager
def mujoco_errors() -> Iterator[None]:
    try:
        yield
    except GaingymError:
        raise
    except (ValueError, mujoco.FatalError) as error:
        reason = " ".join(str(error).removeprefix("Error: ").split())
        raise GaingymError(f"MuJoCo cannot load it: {reason}") from error


def _overlap(*ranges: Array) -> Array:
    return np.array([max(each[0] for each in ranges), min(each[1] for each in ranges)])


def _force_range(model: Any, actuator: int) -> Array:
    """At the joint. A servo's control is a position, so only a motor's says anything of force."""
    force = (
        model.actuator_forcerange[actuator] if model.actuator_forcelimited[actuator] else _UNLIMITED
    )
    is_motor = (
        model.actuator_gaintype[actuator] == int(mujoco.mjtGain.mjGAIN_FIXED)
        and model.actuator_biastype[actuator] == int(mujoco.mjtBias.mjBIAS_NONE)
        and model.actuator_dyntype[actuator] != int(mujoco.mjtDyn.mjDYN_INTEGRATOR)
    )
    # Newer versions allow an actuator several controls and outputs.
    control, output = (
        getattr(model, name)[actuator] if hasattr(model, name) else actuator
        for name in ("actuator_ctrladr", "actuator_outadr")
    )
    if is_motor and model.actuator_ctrllimited[control]:
        driven = model.actuator_gainprm[actuator, 0] * model.actuator_ctrlrange[control]
        force = _overlap(force, np.sort(driven))
    gear = model.actuator_gear[output, 0]
    return np.sort(gear * force) if gear else np.zeros(2)


class Robot:
    """From MJCF that names no other file. Its own actuators are off, and nothing collides."""

    def __init__(self, text: str, payload_body: str | None = None) -> None:
        self.text, self.payload_body = text, payload_body
        with mujoco_errors():
            spec = mujoco.MjSpec.from_string(text)
            spec.compiler.fusestatic = False
            self.model = spec.compile()
            self._check()
            self.joints = self._controlled_joints()
            # A point at the carrier's centre of mass, whose mass is set as an episode runs.
            carrier = self._carrier()
            body = next(body for body in spec.bodies if body.id == carrier)
            # MuJoCo's centre of a body without mass means nothing, so that one's origin is taken.
            centre = self.model.body_ipos[carrier] * (self.model.body_mass[carrier] > 0)
            body.add_body(name=_PAYLOAD, pos=centre, ipos=np.zeros(3), explicitinertial=True)
            self.model = spec.compile()
        self.load = self.model.body(_PAYLOAD).id
        self.dofs, self.places = (
            np.array(addresses[self.joints], int)
            for addresses in (self.model.jnt_dofadr, self.model.jnt_qposadr)
        )
        self.model.jnt_actgravcomp[:] = False  # so that it acts without the actuators
        self.model.opt.enableflags = 0
        for name in _SWITCHED_OFF:
            self.model.opt.disableflags |= int(getattr(mujoco.mjtDisableBit, f"mjDSBL_{name}"))

    def __reduce__(self) -> tuple[Any, ...]:
        return Robot, (self.text, self.payload_body)

    def joint_name(self, joint: int) -> str:
        return str(self.model.joint(joint).name or f"joint{joint + 1}")

    def _check(self) -> None:
        model = self.model
        for joint in np.flatnonzero(model.jnt_type == _FREE).tolist():
            body = model.body(int(model.jnt_bodyid[joint]))
            raise GaingymError(
                f"the body {body.name or body.id!r} has a free joint, which the law cannot drive. "
                "Remove that joint, to fix the body in place"
            )
        if model.nq + model.nv > MAX_STATES:
            raise GaingymError(
                f"it has {model.nv} degrees of freedom, and the limit is {MAX_STATES // 2}"
            )
        if model.npluginstate:
            raise GaingymError("it uses a plugin that has a state, which gaingym cannot copy")

    def _actuators_of(self, joint: int) -> list[int]:
        on_joints = [int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT)]
        on_a_joint = np.isin(self.model.actuator_trntype, on_joints)
        return [
            int(i) for i in np.flatnonzero(on_a_joint & (self.model.actuator_trnid[:, 0] == joint))
        ]

    def _controlled_joints(self) -> list[int]:
        model = self.model
        joints = np.flatnonzero(np.isin(model.jnt_type, (_HINGE, _SLIDE))).tolist()
        if len(model.actuator_trntype):
            joints = [joint for joint in joints if self._actuators_of(joint)]
        else:
            coupled = (model.eq_type == int(mujoco.mjtEq.mjEQ_JOINT)) & model.eq_active0.astype(
                bool
            )
            joints = [joint for joint in joints if joint not in model.eq_obj1id[coupled]]
        if not joints:
            raise GaingymError("it has no hinge or slide joint that an actuator of its own drives")
        if len(joints) > MAX_AXES:
            raise GaingymError(
                f"it has {len(joints)} joints to control, and the limit is {MAX_AXES}. Give "
                "actuators to fewer, or fix the others"
            )
        return [int(joint) for joint in joints]

    def chain(self, body: int) -> list[int]:
        """The bodies from the world down to this one."""
        return [*self.chain(int(self.model.body_parentid[body])), body] if body else []

    @property
    def moved_bodies(self) -> list[int]:
        driven = set(self.model.jnt_bodyid[self.joints].tolist())
        return [body for body in range(self.model.nbody) if driven & set(self.chain(body))]

    def _carrier(self) -> int:
        """The named body, or the last of those farthest from the base."""
        bodies = self.moved_bodies
        if self.payload_body is None:
            return int(max(bodies, key=lambda body: (len(self.chain(body)), body)))
        named = {self.model.body(body).name: body for body in bodies if self.model.body(body).name}
        if not isinstance(self.payload_body, str) or self.payload_body not in named:
            raise unknown("payload_body, among those that move:", self.payload_body, named)
        return int(named[self.payload_body])

    @property
    def is_hinge(self) -> Any:
        return self.model.jnt_type[self.joints] == _HINGE

    @property
    def force_limits(self) -> Array:
        """(lowest, highest) for each controlled joint; infinite where the file gives none."""
        model, limits = self.model, []
        for joint in self.joints:
            ranges = [_force_range(model, actuator) for actuator in self._actuators_of(joint)]
            own = model.jnt_actfrcrange[joint] if model.jnt_actfrclimited[joint] else _UNLIMITED
            limits.append(_overlap(own, np.sum(ranges, axis=0) if ranges else _UNLIMITED))
        return np.array(limits).T

    @property
    def ranges(self) -> Array:
        """Likewise, of their positions."""
        limited = self.model.jnt_limited[self.joints, None]
        return np.where(limited, self.model.jnt_range[self.joints], _UNLIMITED).T

    @property
    def home(self) -> Array:
        """Of all joints: the first keyframe, or else the pose in which the file describes them."""
        return np.array(self.model.key_qpos[0] if self.model.nkey else self.model.qpos0)

    @cached_property
    def _couplings(self) -> list[tuple[int, int, Array]]:
        """Of each passive joint that mimics another: both their places, and the polynomial."""
        model, places = self.model, self.model.jnt_qposadr
        return [
            (places[first], places[second], model.eq_data[i, :5])
            for i, (first, second) in enumerate(zip(model.eq_obj1id, model.eq_obj2id, strict=True))
            if model.eq_type[i] == int(mujoco.mjtEq.mjEQ_JOINT)
            and model.eq_active0[i]
            and first not in self.joints
            and second >= 0
        ]

    def state_at(self, q: Array, qd: Array) -> Array:
        """qpos and qvel, with the passive joints at home and at rest, unless they mimic another."""
        qpos, qvel, zero = self.home, np.zeros(self.model.nv), self.model.qpos0
        qpos[self.places], qvel[self.dofs] = q, qd
        for own, other, terms in self._couplings:
            qpos[own] = zero[own] + np.polyval(terms[::-1], qpos[other] - zero[other])
        return np.append(qpos, qvel)

    def _posed(self, q: Array, qd: Array, payload: float) -> tuple[Any, Array]:
        """MuJoCo's data at that state, and the controlled joints' part of M."""
        model, data, state = self.model, self._spare_data, self.state_at(q, qd)
        data.qpos, data.qvel = state[: model.nq], state[model.nq :]
        model.body_mass[self.load] = payload
        mujoco.mj_forward(model, data)
        model.body_mass[self.load], rows = 0.0, np.zeros((len(q), model.nv))
        for row, unit in zip(rows, np.eye(model.nv)[self.dofs], strict=True):
            mujoco.mj_mulM(model, data, row, unit)
        return data, rows[:, self.dofs]

    def inertias(self, q: Array, payload: float) -> Array:
        return np.diag(self._posed(q, 0 * q, payload)[1])

    def forces_for(self, q: Array, qd: Array, qdd: Array, payload: float) -> Array:
        """What the controlled joints need for that motion, with the passive ones held still."""
        data, mass = self._posed(q, qd, payload)
        friction = self.model.dof_frictionloss * np.sign(data.qvel)
        return np.array(mass @ qdd + (data.qfrc_bias - data.qfrc_passive + friction)[self.dofs])

    @cached_property
    def _spare_data(self) -> Any:
        """For sizing a task, which one thread does."""
        return mujoco.MjData(self.model)
