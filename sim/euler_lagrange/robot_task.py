"""Makes a task of a robot file. Whatever the user leaves out is sized from the robot itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ...errors import POSITIVE, GaingymError
from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant
from ...plants.euler_lagrange.waypoints import Waypoints
from ...plants.robots.code import RobotCode
from ...plants.robots.model import Robot
from ..defaults import Defaults
from ..family import Limits
from ..scenario import Setting, span
from .gains import Pid
from .linear_guess import Point, guess_pid
from .task import EulerLagrangeTask
from .users_task import (
    Axes,
    Settings,
    course_of,
    named_axes,
    plain_name,
    scenario_of,
    sized_plant,
    users_task,
)

_USUAL_STEPS = (0.002, 0.001, 0.0005)  # s; a shorter one is taken if it helps PID to hold on
_USUAL_DURATION = 4.0  # s
_SWING = {"rad": 0.5, "m": 0.1}  # of the default reference, each way
_SLOWEST, _FASTEST = 1.3, 2.3  # rad/s
_SHARE_OF_RANGE = 0.8  # of a joint's, within which that reference stays
_SHARE_OF_FORCE = 0.5  # of what gravity leaves of a limit, for the reference; likewise the payload
_PAYLOAD_SHARE = 0.1  # of the mass that moves
_MOST_ADDED_INERTIA = 3.0  # times a joint's own
_MOST_SAG = 0.07  # of the reference's span
_SAMPLES, _LINEARISATIONS = 48, 6


@dataclass(frozen=True, kw_only=True, eq=False)
class RobotTask(EulerLagrangeTask):
    defaults: ClassVar[Defaults] = Defaults(trials=400)  # MuJoCo takes several times as long

    def with_waypoints(self, waypoints: Waypoints) -> Self:
        code = self.plant.code
        assert isinstance(code, RobotCode)
        _check_ranges(code.robot, self.plant.axes, waypoints.positions, "the reference")
        return super().with_waypoints(waypoints)


class _Samples(NamedTuple):
    """Along the reference; each of shape (samples, joints)."""

    q: Array
    qd: Array
    qdd: Array

    def forces(self, robot: Robot, payload: float, speed: float = 1.0) -> Array:
        rows = zip(self.q, speed * self.qd, speed**2 * self.qdd, strict=True)
        return np.array([robot.forces_for(*row, payload) for row in rows])


def _rounded(values: Any) -> Any:
    """So that a stored run does not depend on the last digits of a sum."""
    return np.vectorize(lambda value: float(f"{value:.3g}"))(values)


def _sampled(plant: Plant, seconds: float) -> _Samples:
    times = np.linspace(0, seconds - plant.dt, _SAMPLES)
    now, later = (np.array([plant.reference(t + lead) for t in times]) for lead in (0, plant.dt))
    return _Samples(now[:, 0], now[:, 1], (later[:, 1] - now[:, 1]) / plant.dt)


def _axes(robot: Robot) -> Axes:
    names = [plain_name(robot.joint_name(joint)) for joint in robot.joints]
    return {
        f"{name}_{i + 1}" if names.count(name) > 1 else name: "rad" if hinge else "m"
        for i, (name, hinge) in enumerate(zip(names, robot.is_hinge, strict=True))
    }


def _limits(robot: Robot, settings: Settings) -> Limits:
    if settings.limits is not None:
        return settings.symmetric_limits(len(robot.joints))
    lowest, highest = robot.force_limits
    usable = np.isfinite(highest - lowest) & (lowest < highest) & (highest > 0)
    if lacking := [
        robot.joint_name(j) for j, ok in zip(robot.joints, usable, strict=True) if not ok
    ]:
        raise GaingymError(
            f"it gives no usable force limit for {', '.join(lacking)}. Give each an effort (URDF), "
            "a forcerange, or a motor's ctrlrange; or set limits, in register_task or in a task "
            "file's [plant] table"
        )
    return Limits(lowest, highest)


def _usual_path(robot: Robot, axes: Axes) -> dict[str, Array]:
    """A sine for each joint, as near its home as its range allows."""
    low, high = robot.ranges
    swing = np.array([_SWING[unit] for unit in axes.values()])
    swing = np.minimum(swing, _SHARE_OF_RANGE * (high - low) / 2)
    edge = swing + np.minimum(swing, (1 - _SHARE_OF_RANGE) * (high - low) / 2)
    spread = np.arange(len(axes)) * (math.sqrt(5) - 1) / 2 % 1  # so that no two are alike
    return {
        "offset": np.clip(robot.home[robot.places], low + edge, high - edge),
        "amplitude": swing,
        "frequency": _rounded(_SLOWEST + (_FASTEST - _SLOWEST) * spread),
        "phase": np.arange(len(axes), dtype=float),
    }


def _fits(more: Array, before: Array, limits: Limits) -> bool:
    """Whether going from one set of forces to another keeps to its share of what was left."""
    room = np.where(more > before, limits.highest - before, before - limits.lowest)
    return bool((np.abs(more - before) <= _SHARE_OF_FORCE * room + 1e-9).all())


def _bearable_speed(robot: Robot, samples: _Samples, limits: Limits) -> float:
    still = samples.forces(robot, 0.0, 0.0)
    speeds = (0.8**k for k in range(11))
    return next((s for s in speeds if _fits(samples.forces(robot, 0.0, s), still, limits)), 1.0)


def _usual_payload(robot: Robot, samples: _Samples, limits: Limits) -> float:
    """A share of the mass that moves, or less if that would overwhelm a weak or a light joint."""
    most = _PAYLOAD_SHARE * robot.model.body_mass[robot.moved_bodies].sum()
    own, loaded = (np.array([robot.inertias(q, load) for q in samples.q]) for load in (0.0, most))
    most /= max((loaded / own - 1).max() / _MOST_ADDED_INERTIA, 1.0)
    empty = samples.forces(robot, 0.0)
    per_kilogram, loads = samples.forces(robot, 1.0) - empty, (most * 0.8**k for k in range(20))
    fitting = (load for load in loads if _fits(empty + load * per_kilogram, empty, limits))
    return float(f"{next(fitting, 0.0):.2g}")


def _check_ranges(robot: Robot, axes: Axes, positions: Array, what: str) -> None:
    for (axis, unit), values, (low, high) in zip(
        axes.items(), positions.T, robot.ranges.T, strict=True
    ):
        worst = values[np.maximum(low - values, values - high).argmax()]
        if not low - 1e-4 <= worst <= high + 1e-4:
            hint = "; if a file is in degrees, write (deg) in its header" * (unit == "rad")
            raise GaingymError(
                f"{what} takes {axis} to {worst:.4g} {unit}, outside its range of {low:.4g} to "
                f"{high:.4g}{hint if abs(worst) > 2 * math.pi else ''}"
            )


def _guess(
    robot: Robot, plant: Plant, samples: _Samples, payload: float, duration: float
) -> Pid | None:
    rows = list(zip(*samples, strict=True))[:: _SAMPLES // _LINEARISATIONS]
    points = [
        Point(robot.state_at(q, qd), robot.forces_for(q, qd, qdd, load), load)
        for load in sorted({0.0, payload})
        for q, qd, qdd in rows
    ]
    return guess_pid(plant, points, duration, plant.initial_error, passing=True)


class _Draft(NamedTuple):
    plant: Plant
    scenario: Mapping[str, Setting]
    guess: Pid | None
    sag: float  # under that PID, as a share of what is acceptable


def _sag(pid: Pid, forces: Array, duration: float) -> Array:
    """Roughly each joint's mean error: the integral takes up a steady force, but not at once."""
    waiting = np.minimum(pid["lambda1"] / pid["lambda2"] / duration, 1.0)
    unmet = forces.std(axis=0) + waiting * np.abs(forces.mean(axis=0))
    return np.asarray(unmet / (pid["Lambda"] * pid["lambda1"]))


def _draft(robot: Robot, settings: Settings, dt: float) -> _Draft:
    own, limits = _axes(robot), _limits(robot, settings)
    path = _usual_path(robot, own)
    substeps = settings.substeps_or(math.ceil(dt / robot.model.opt.timestep - 1e-9))
    if settings.reference is None:
        axes = named_axes(settings.axes, own)
        duration = settings.number("duration", _USUAL_DURATION)
        parts: dict[str, Any] = {"path": path}
        latest_start = duration
    else:
        reference, axes, duration, positions = course_of(settings, own, _USUAL_DURATION)
        _check_ranges(robot, axes, positions, "the reference")
        parts, latest_start = {"users_reference": reference}, 0.0
    plant = sized_plant(
        RobotCode(robot, dt / substeps),
        settings,
        duration,
        limits,
        _rounded(path["amplitude"] / 50),
        axes=axes,
        actuators={
            axis: "N m" if hinge else "N" for axis, hinge in zip(axes, robot.is_hinge, strict=True)
        },
        dt=dt,
        substeps=substeps,
        **parts,
    )
    if plant.x0 is not None:
        _check_ranges(robot, axes, plant.x0[None, : len(axes)], "x0")
    if plant.path:
        speed = _bearable_speed(robot, _sampled(plant, latest_start + duration), limits)
        plant = replace(plant, path=path | {"frequency": _rounded(speed * path["frequency"])})
    samples = _sampled(plant, latest_start + duration)
    payload = (0.0, _usual_payload(robot, samples, limits))
    scenario = scenario_of(settings, duration, payload=payload, reference_start=(0.0, latest_start))
    needed = np.minimum(np.abs(samples.forces(robot, 0.0)).max(axis=0), limits.highest)
    plant = replace(plant, disturbance=settings.sizes("disturbance", _rounded(needed / 20)))
    heaviest = span(scenario["payload"])[1]
    if not (guess := _guess(robot, plant, samples, heaviest, duration)):
        return _Draft(plant, scenario, None, math.inf)
    allowed = np.maximum(np.ptp(samples.q, axis=0), path["amplitude"]) * _MOST_SAG
    sag = _sag(guess, samples.forces(robot, heaviest), duration) / allowed
    return _Draft(plant, scenario, guess, float(sag.max()))


def build(name: str, settings: Settings, model: str, payload_body: str | None = None) -> RobotTask:
    """`model` is MJCF that names no other file."""
    robot = Robot(model, payload_body)
    first, *shorter = _USUAL_STEPS if settings.dt is None else [POSITIVE.check("dt", settings.dt)]
    draft = _draft(robot, settings, first)
    for dt in shorter:  # each halving doubles a search's time, so it needs twice the reason
        if (
            draft.sag > first / draft.plant.dt
            and (faster := _draft(robot, settings, dt)).sag < 0.8 * draft.sag
        ):
            draft = faster

    def guess() -> Pid:
        if not draft.guess:
            raise GaingymError(
                "no PID that we tried holds it along the reference. A passive joint may be "
                "unstable there, like the pole on a cart; or the payload may be too heavy for a "
                "light joint. To try gains of your own, set pid"
            )
        return draft.guess

    per_axis = replace(settings, per_axis=True)
    task = users_task(RobotTask, name, per_axis, draft.plant, draft.scenario, guess)
    carrier = robot.model.body(int(robot.model.body_parentid[robot.load])).name or "its last body"
    return replace(task, summary=f"a robot in MuJoCo, with the payload on {carrier}")
