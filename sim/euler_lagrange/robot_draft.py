"""A robot's plant and scenario at one control step, with the PID that its linearisation gives."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import POSITIVE, GaingymError
from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant
from ...plants.robots.actuators import UNLIMITED
from ...plants.robots.code import RobotCode
from ...plants.robots.model import Robot
from ..family import Limits
from ..scenario import ScenarioSetting, span
from .axes import Axes, named_axes, plain_name
from .course import course_of
from .gains import Pid, three_digits
from .linear_guess import OperatingPoint, guess_pid
from .robot_reference import check_constraints, check_ranges
from .robot_sizing import (
    SAMPLES,
    SampledReference,
    bearable_speed,
    sampled,
    usual_path,
    usual_payload,
)
from .settings import PlantSettings
from .users_task import scenario_of, sized_plant

_USUAL_STEPS = (0.002, 0.001, 0.0005)  # s; a shorter one is taken if it helps PID to hold on
_USUAL_DURATION = 4.0  # s
_MOST_SAG = 0.07  # of the reference's span
_LINEARISATIONS = 6  # along the reference, at each end of the load
CLEARLY_BETTER = 0.8  # of the sag or the error so far, which another draft must get below


def _axes(robot: Robot) -> Axes:
    names = [plain_name(name) for name in robot.names]
    axes = {}
    for i, name in enumerate(names):
        unique = f"{name}_{i + 1}" if names.count(name) > 1 else name
        axes[unique] = "rad" if robot.is_hinge[i] else "m"
    return axes


def _limits(robot: Robot, settings: PlantSettings) -> Limits:
    if settings.limits is not None:
        return settings.checked_limits(len(robot.joints))
    lowest, highest = robot.force_limits
    usable = np.isfinite(highest - lowest) & (lowest < highest) & (highest > 0)
    lacking = [name for name, ok in zip(robot.names, usable, strict=True) if not ok]
    if lacking:
        raise GaingymError(
            f"it gives no usable force limit for {', '.join(lacking)}. Give each an effort (URDF), "
            "a forcerange, or a motor's ctrlrange; or set limits, in register_task or in a task "
            "file's [plant] table"
        )
    return Limits(lowest, highest)


def _total_limits(robot: Robot, settings: PlantSettings) -> Array:
    """The limits on the law's force plus gravity compensation, where a motor gives both."""
    limits = robot.joint_force_limits
    if settings.limits is not None:
        limits = np.array(_limits(robot, settings))
    return np.where(robot.model.jnt_actgravcomp[robot.joints], limits, UNLIMITED[:, None])


class Draft(NamedTuple):
    """A robot's plant and scenario at one control step, and a guess at its PID."""

    plant: Plant
    scenario: Mapping[str, ScenarioSetting]
    samples: SampledReference
    spare: Limits  # for the law, at each sample
    guess: Pid | None = None
    sag: float = math.inf  # under that PID, as a share of what is acceptable

    @property
    def duration(self) -> float:
        return span(self.scenario["duration"]).high

    @property
    def payload(self) -> float:
        return span(self.scenario["payload"]).high

    def with_guess(self, pid: Pid | None) -> "Draft":
        """The draft with this PID, and an estimate of how far it lets the robot sag."""
        if pid is None:
            return self
        forces = self.samples.forces(self.payload)
        # The integral takes up a steady force, but not at once.
        integral_time = pid["lambda1"] / pid["lambda2"]
        waiting = np.minimum(integral_time / self.duration, 1.0)
        unmet = forces.std(axis=0) + waiting * np.abs(forces.mean(axis=0))
        mean_errors = unmet / (pid["Lambda"] * pid["lambda1"])
        swing = usual_path(self.samples.robot)["amplitude"]
        allowed = np.maximum(np.ptp(self.samples.q, axis=0), swing) * _MOST_SAG
        return self._replace(guess=pid, sag=float((mean_errors / allowed).max()))


def _guess(draft: Draft, dead_time: float) -> Pid | None:
    plant = draft.plant
    samples = draft.samples
    robot = samples.robot
    points = []
    for load in sorted({0.0, draft.payload}):
        rows = list(zip(samples.q, samples.qd, samples.forces(load), strict=True))
        for q, qd, force in rows[:: SAMPLES // _LINEARISATIONS]:
            points.append(OperatingPoint(robot.state_at(q, qd), force, load))
    # A saturated motor has no response to learn from.
    unlimited = np.outer(UNLIMITED, np.ones(plant.count))
    linear = replace(plant, code=RobotCode(robot, plant.dt / plant.substeps, unlimited))
    return guess_pid(
        linear, points, draft.duration, plant.initial_error, passing=True, dead_time=dead_time
    )


def draft_at(robot: Robot, settings: PlantSettings, dt: float) -> Draft:
    """Size a robot's reference, payload and disturbance, and guess its PID, at a step of `dt`."""
    limits = _limits(robot, settings)
    total_limits = _total_limits(robot, settings)
    path = usual_path(robot)
    substeps = settings.substeps_or(math.ceil(dt / robot.model.opt.timestep - 1e-9))
    if settings.reference is None:
        axes = named_axes(settings.axes, _axes(robot))
        duration = settings.number("duration", _USUAL_DURATION)
        parts: dict[str, Any] = {"path": path}
        latest_start = duration
    else:
        reference, axes, duration, positions = course_of(settings, _axes(robot), _USUAL_DURATION)
        check_ranges(robot, axes, positions, "the reference")
        parts = {"users_reference": reference}
        latest_start = 0.0
    units = ["N m" if is_hinge else "N" for is_hinge in robot.is_hinge]
    plant = sized_plant(
        RobotCode(robot, dt / substeps, total_limits),
        settings,
        duration,
        limits,
        error=three_digits(path["amplitude"] / 50),
        axes=axes,
        actuators=dict(zip(axes, units, strict=True)),
        dt=dt,
        substeps=substeps,
        **parts,
    )
    if plant.x0 is not None:
        check_ranges(robot, axes, plant.x0[None, : len(axes)], "x0")
    samples = sampled(robot, plant, latest_start + duration)
    check_constraints(samples)
    if plant.path:  # the usual reference, which is slowed until the motors can follow it
        speed = bearable_speed(samples, samples.spare(limits, total_limits))
        plant = replace(plant, path=path | {"frequency": three_digits(speed * path["frequency"])})
        samples = sampled(robot, plant, latest_start + duration)
    spare = samples.spare(limits, total_limits)
    payload = (0.0, usual_payload(samples, spare))
    scenario = scenario_of(settings, duration, payload=payload, reference_start=(0.0, latest_start))
    needed = np.minimum(np.abs(samples.forces(0.0)).max(axis=0), limits.highest)
    plant = replace(plant, disturbance=settings.sizes("disturbance", three_digits(needed / 20)))
    draft = Draft(plant, scenario, samples, spare)
    return draft.with_guess(_guess(draft, settings.dead_time))


def usual_draft(robot: Robot, settings: PlantSettings) -> Draft:
    """The draft at the user's step, or at the longest usual one at which it sags little."""
    if settings.dt is not None:
        return draft_at(robot, settings, POSITIVE.check("dt", settings.dt))
    first, *shorter = _USUAL_STEPS
    draft = draft_at(robot, settings, first)
    for dt in shorter:  # each halving doubles a search's time, so it takes twice the sag to try it
        if draft.sag > first / draft.plant.dt:
            faster = draft_at(robot, settings, dt)
            if faster.sag < CLEARLY_BETTER * draft.sag:
                draft = faster
    return draft
