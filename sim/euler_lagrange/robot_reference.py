"""Whether a robot can follow a reference: its ranges, constraints, top speeds and motors."""

import math
from collections.abc import Iterator

import numpy as np

from ...errors import GaingymError
from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant
from ...plants.euler_lagrange.waypoints import Waypoints
from ...plants.robots.model import Robot
from ..family import Limits
from .axes import Axes
from .robot_sizing import SampledReference

_WIDEST_GAP = 1e-3  # rad or m, of a constraint that counts as kept
_ROWS = 1000  # at which a function of time is looked at
_RANGE_SLACK = 1e-4  # rad or m; a file may round a position at the end of its range
_ROUNDING = 1.01  # a path may be planned at the very limit


def check_ranges(robot: Robot, axes: Axes, positions: Array, what: str) -> None:
    """Refuse positions outside the joints' ranges. `what` names them in the error."""
    for (axis, unit), values, (low, high) in zip(
        axes.items(), positions.T, robot.ranges.T, strict=True
    ):
        outside_by = np.maximum(low - values, values - high)
        worst = values[outside_by.argmax()]
        if low - _RANGE_SLACK <= worst <= high + _RANGE_SLACK:
            continue
        remedy = "Keep it inside, or widen the joint's range"
        if unit == "rad" and abs(worst) > math.tau:
            remedy = "If a file is in degrees, write (deg) in its header"
        raise GaingymError(
            f"{what} takes {axis} to {worst:.4g} {unit}, outside its range of {low:.4g} to "
            f"{high:.4g}. {remedy}"
        )


def check_constraints(samples: SampledReference) -> None:
    """Refuse a reference that no motion of the passive joints can reconcile with a constraint."""
    worst = max(samples.poses, key=lambda pose: pose.gap)
    if worst.gap > _WIDEST_GAP:
        name = samples.robot.model.equality(worst.equality).name or f"number {worst.equality + 1}"
        raise GaingymError(
            f"the reference breaks the equality constraint {name} by {worst.gap:.2g} rad or m, "
            "wherever the passive joints go. Give actuators only to joints that can move "
            "independently, give a reference that keeps the constraint, or remove it"
        )


def table_of(plant: Plant, duration: float) -> Waypoints:
    """A user's reference as rows."""
    if isinstance(plant.users_reference, Waypoints):
        return plant.users_reference
    times = np.linspace(0, duration, _ROWS)
    return Waypoints(times, np.array([plant.reference(t)[0] for t in times]))


def speed_cautions(samples: SampledReference, table: Waypoints, axes: Axes) -> Iterator[str]:
    """A sentence for each joint that the reference moves faster than its file allows."""
    between_rows = np.diff(table.positions, axis=0) / np.diff(table.times)[:, None]
    speeds = np.abs(np.vstack([between_rows, samples.qd])).max(axis=0)
    for (axis, unit), speed, top in zip(
        axes.items(), speeds, samples.robot.top_speeds, strict=True
    ):
        if speed > _ROUNDING * top:
            yield (
                f"The reference moves {axis} at {speed:.3g} {unit}/s, but the file's velocity "
                f"limit is {top:g}. The simulation has no such limit. Slow the reference."
            )


def strength_cautions(samples: SampledReference, limits: Limits, plant: Plant) -> Iterator[str]:
    """A sentence for each motor that cannot even hold the empty robot still."""
    forces = samples.forces(0.0, speed=0.0)
    lacking = np.maximum(forces - limits.highest, limits.lowest - forces).max(axis=0)
    for (axis, unit), lack in zip(plant.actuators.items(), lacking, strict=True):
        if lack > 1e-9:
            yield (
                f"The motor of {axis} is {lack:.3g} {unit} too weak to hold the robot on the "
                "reference, so it saturates. Raise limits, or give another reference."
            )
