"""The flight seen from above."""

from collections.abc import Mapping

import numpy as np

from ...controllers.autopilots.state import LOITER
from ...kernels.records import Records
from ...plants.drawing import CIRCLE, GAP, Drawing, placed
from ..task import Trace

_AIRCRAFT = np.array(
    [(1, 0), (0.2, 0), (0, 1), (0, -1), (0.2, 0), (-0.9, 0), (-1, 0.35), (-1, -0.35), (-0.9, 0)]
)


def plan_view(items: Records, settings: Mapping[str, float], trace: Trace) -> Drawing:
    fixed = items[~np.isnan(items["north"])]
    points = np.column_stack([fixed["east"], fixed["north"]])
    lines = [np.zeros((1, 2)), points]
    for item, centre in zip(fixed, points, strict=True):
        if item["kind"] == LOITER:
            lines += [GAP, centre + (item["radius"] or abs(settings["WP_LOITER_RAD"])) * CIRCLE]
    route = np.concatenate(lines)
    trail = np.column_stack([trace["east"], trace["north"]])
    size = max(np.nanmax(np.abs(route)), 200) / 16
    body = placed(size * _AIRCRAFT, np.append(trail[-1], np.radians(90 - trace["yaw"][-1])))
    return Drawing(("east (m)", "north (m)"), route, trail, body, GAP)
