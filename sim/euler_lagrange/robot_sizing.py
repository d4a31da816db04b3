"""What a robot's reference asks of its motors, and the usual reference and payload that follow."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant
from ...plants.robots.constraints import Pose
from ...plants.robots.model import Load, Robot
from ..family import Limits
from .gains import three_digits

_HINGE_SWING = 0.5  # rad, of the usual reference, each way
_SLIDE_SWING = 0.1  # m
_SLOWEST = 1.3  # rad/s
_FASTEST = 2.3
_SHARE_OF_RANGE = 0.8  # of a joint's range and of its top speed, within which that reference stays
_SHARE_OF_FORCE = 0.5  # of what gravity leaves of a limit, for the reference; likewise the payload
_PAYLOAD_SHARE = 0.1  # of the mass that moves
_MOST_ADDED_INERTIA = 3.0  # times a joint's own
_BACKING_OFF = 0.8  # times a speed or a payload that was too much, for the next try
SAMPLES = 48


class SampledReference(NamedTuple):
    """A robot along its reference. Arrays have the shape (samples, joints)."""

    robot: Robot
    poses: list[Pose]
    q: Array
    qd: Array
    qdd: Array

    @property
    def is_fully_actuated(self) -> bool:
        """Whether every joint in the robot's own trees is controlled, or tied to one that is."""
        trees = self.robot.model.dof_treeid
        own = np.isin(trees, trees[self.robot.dofs])
        driven = np.abs([pose.tangent for pose in self.poses]).max(axis=(0, 2)) > 1e-9
        return bool(driven[own].all())

    def loads(self, payload: float, speed: float = 1.0) -> list[Load]:
        states = zip(self.poses, speed * self.qd, strict=True)
        return [self.robot.load_at(pose, qd, payload) for pose, qd in states]

    def forces(self, payload: float, speed: float = 1.0) -> Array:
        """What the law must give, if the reference runs `speed` times as fast."""
        loads = zip(self.loads(payload, speed), speed**2 * self.qdd, strict=True)
        return np.array([load.inertia @ qdd + load.force for load, qdd in loads])

    def inertias(self, payload: float) -> Array:
        return np.array([np.diag(load.inertia) for load in self.loads(payload)])

    def spare(self, limits: Limits, total_limits: Array) -> Limits:
        """The limits on the law's force, where motors spend some on compensating gravity."""
        compensation = np.array([load.compensation for load in self.loads(0.0)])
        lowest, highest = total_limits
        return Limits(
            np.maximum(limits.lowest, lowest - compensation),
            np.minimum(limits.highest, highest - compensation),
        )


def sampled(robot: Robot, plant: Plant, seconds: float) -> SampledReference:
    """Follow the plant's reference for so many seconds, in `SAMPLES` even steps."""
    times = np.linspace(0, seconds - plant.dt, SAMPLES)
    now = np.array([plant.reference(t) for t in times])
    later = np.array([plant.reference(t + plant.dt) for t in times])
    poses = [robot.pose(q) for q in now[:, 0]]
    accelerations = (later[:, 1] - now[:, 1]) / plant.dt
    return SampledReference(robot, poses, q=now[:, 0], qd=now[:, 1], qdd=accelerations)


def usual_path(robot: Robot) -> dict[str, Array]:
    """A sine for each joint, as near its home as its range allows."""
    low, high = robot.ranges
    swing = np.where(robot.is_hinge, _HINGE_SWING, _SLIDE_SWING)
    swing = np.minimum(swing, _SHARE_OF_RANGE * (high - low) / 2)
    edge = swing + np.minimum(swing, (1 - _SHARE_OF_RANGE) * (high - low) / 2)
    numbers = np.arange(len(robot.joints), dtype=float)
    spread = numbers * (math.sqrt(5) - 1) / 2 % 1  # by the golden ratio, so no two are alike
    frequency = three_digits(_SLOWEST + (_FASTEST - _SLOWEST) * spread)
    return {
        "offset": np.clip(robot.home[robot.places], low + edge, high - edge),
        "amplitude": swing,
        "frequency": np.minimum(frequency, _SHARE_OF_RANGE * robot.top_speeds / swing),
        "phase": numbers,
    }


def _fits(after: Array, before: Array, limits: Limits) -> bool:
    """Whether a change of the forces takes at most _SHARE_OF_FORCE of the room to the limits."""
    room = np.where(after > before, limits.highest - before, before - limits.lowest)
    return bool((np.abs(after - before) <= _SHARE_OF_FORCE * room + 1e-9).all())


def bearable_speed(samples: SampledReference, limits: Limits) -> float:
    """The share of its speed at which the motors can follow the reference."""
    still = samples.forces(0.0, speed=0.0)
    for tries in range(11):
        speed = _BACKING_OFF**tries
        if _fits(samples.forces(0.0, speed), still, limits):
            return speed
    return 1.0


def usual_payload(samples: SampledReference, limits: Limits) -> float:
    """A share of the mass that moves, or less if that would overwhelm a weak or a light joint."""
    robot = samples.robot
    most = _PAYLOAD_SHARE * robot.model.body_mass[robot.moved_bodies].sum()
    added_inertia = samples.inertias(most) / samples.inertias(0.0) - 1
    most /= max(added_inertia.max() / _MOST_ADDED_INERTIA, 1.0)
    empty = samples.forces(0.0)
    per_kilogram = samples.forces(1.0) - empty
    for tries in range(20):
        load = most * _BACKING_OFF**tries
        if _fits(empty + load * per_kilogram, empty, limits):
            return float(f"{load:.2g}")
    return 0.0
