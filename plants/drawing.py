"""Line drawings of plants, with no plotting library. A line is an array of (x, y) rows."""

from typing import NamedTuple

import numpy as np

from ..kernels.records import Array

GAP = np.full((1, 2), np.nan)  # lifts the pen
_TURN = np.linspace(0, 2 * np.pi, 41)
CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
_MARKER_SIZE = 0.03  # of the reference's extent

View = tuple[tuple[str, str], list[list[float]]]  # the axes' labels, and a matrix from (x, y, z)
OBLIQUE: View = (("x + 0.5 y (m)", "z + 0.3 y (m)"), [[1, 0], [0.5, 0.3], [0, 1]])


class Drawing(NamedTuple):
    """The lines of one frame: a plant and its trail, beside where it should be."""

    labels: tuple[str, str]
    route: Array  # the reference path
    trail: Array
    body: Array
    desired_body: Array
    scrolls: bool = False  # x is time, so the route moves with the trail


def placed(outline: Array, pose: Array) -> Array:
    """An outline that points along x, turned anticlockwise and moved to a pose (x, y, angle)."""
    cos = np.cos(pose[2])
    sin = np.sin(pose[2])
    return np.asarray(pose[:2] + outline @ [[cos, sin], [-sin, cos]])


def vehicle_drawing(
    labels: tuple[str, str], outline: Array, poses: Array, desired: Array
) -> Drawing:
    """A vehicle's outline and trail, from rows of x, y and angle."""
    return Drawing(
        labels,
        desired[:, :2],
        poses[:, :2],
        placed(outline, poses[-1]),
        placed(outline, desired[-1]),
    )


def _north_up(poses: Array) -> Array:
    """Rows of north, east and heading, as rows of x, y and angle."""
    return np.column_stack([poses[:, 1], poses[:, 0], np.pi / 2 - poses[:, 2]])


def map_drawing(outline: Array, poses: Array, desired: Array) -> Drawing:
    """A vehicle on a map with north up, from rows of north, east and heading."""
    return vehicle_drawing(("east (m)", "north (m)"), outline, _north_up(poses), _north_up(desired))


def chain_drawing(labels: tuple[str, str], joints: Array, desired: Array) -> Drawing:
    """An arm and the trail of its tip, from joint positions of shape (samples, joints, 2)."""
    return Drawing(labels, desired[:, -1], joints[:, -1], joints[-1], desired[-1])


def curve_drawing(q: Array, q_desired: Array) -> Drawing:
    """A plant of unknown shape: its first two coordinates, or its only one over time."""
    labels = ("first coordinate", "second coordinate")
    scrolls = q.shape[1] == 1
    if scrolls:
        labels = ("past ← now", "coordinate")
        span = max(float(np.ptp(q_desired)), 1e-3)
        across = np.linspace(-span, 0, len(q))[:, None]
        q = np.hstack([across, q])
        q_desired = np.hstack([across, q_desired])
    extent = float(np.ptp(q_desired[:, :2], axis=0).max())
    marker = _MARKER_SIZE * max(extent, 1e-3) * CIRCLE
    return Drawing(
        labels, q_desired[:, :2], q[:, :2], q[-1, :2] + marker, q_desired[-1, :2] + marker, scrolls
    )
