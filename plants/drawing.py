"""Line drawings of plants, with no plotting library. A line is an array of (x, y) rows."""

from typing import NamedTuple

import numpy as np

from ..kernels.records import Array

GAP = np.full((1, 2), np.nan)  # lifts the pen
_TURN = np.linspace(0, 2 * np.pi, 41)
CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


class Drawing(NamedTuple):
    labels: tuple[str, str]
    route: Array  # the reference path
    trail: Array
    body: Array
    desired_body: Array
    scrolls: bool = False  # x is time, so the route moves with the trail


def placed(outline: Array, pose: Array) -> Array:
    """An outline that points along x, turned anticlockwise and moved to a pose (x, y, angle)."""
    cos, sin = np.cos(pose[2]), np.sin(pose[2])
    return np.asarray(pose[:2] + outline @ [[cos, sin], [-sin, cos]])


def vehicle_drawing(
    labels: tuple[str, str], outline: Array, poses: Array, desired: Array
) -> Drawing:
    return Drawing(
        labels,
        desired[:, :2],
        poses[:, :2],
        placed(outline, poses[-1]),
        placed(outline, desired[-1]),
    )


def map_drawing(outline: Array, poses: Array, desired: Array) -> Drawing:
    """From rows of north, east and heading, with north up."""
    turned = (np.column_stack([p[:, 1], p[:, 0], np.pi / 2 - p[:, 2]]) for p in (poses, desired))
    return vehicle_drawing(("east (m)", "north (m)"), outline, *turned)


def chain_drawing(labels: tuple[str, str], joints: Array, desired: Array) -> Drawing:
    """From joint positions of shape (samples, joints, 2)."""
    return Drawing(labels, desired[:, -1], joints[:, -1], joints[-1], desired[-1])


def curve_drawing(q: Array, q_desired: Array) -> Drawing:
    """For a plant of unknown shape: its first two coordinates, or its only one over time."""
    labels = ("first coordinate", "second coordinate")
    if scrolls := q.shape[1] == 1:
        labels, span = ("past ← now", "coordinate"), max(float(np.ptp(q_desired)), 1e-3)
        across = np.linspace(-span, 0, len(q))[:, None]
        q, q_desired = np.hstack([across, q]), np.hstack([across, q_desired])
    marker = 0.03 * max(float(np.ptp(q_desired[:, :2], axis=0).max()), 1e-3) * CIRCLE
    return Drawing(
        labels, q_desired[:, :2], q[:, :2], q[-1, :2] + marker, q_desired[-1, :2] + marker, scrolls
    )
