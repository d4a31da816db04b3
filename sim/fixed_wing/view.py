"""How a flight is shown."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...controllers.autopilots.state import LOITER
from ...kernels.records import Array, Records
from ...plants.drawing import CIRCLE, GAP, Drawing, placed
from ..views import Series, Trace, View

_AIRCRAFT = np.array(
    [(1, 0), (0.2, 0), (0, 1), (0, -1), (0.2, 0), (-0.9, 0), (-1, 0.35), (-1, -0.35), (-0.9, 0)]
)


def route_of(items: Records, settings: Mapping[str, float]) -> Array:
    """The points (east, north) that draw a mission, with a circle for each loiter."""
    fixed = items[~np.isnan(items["north"])]
    points = np.column_stack([fixed["east"], fixed["north"]])
    lines = [np.zeros((1, 2)), points]
    for item, centre in zip(fixed, points, strict=True):
        if item["kind"] == LOITER:
            radius = item["radius"] or abs(settings["WP_LOITER_RAD"])
            lines += [GAP, centre + radius * CIRCLE]
    return np.concatenate(lines)


def plan_view(route: Array, trace: Trace) -> Drawing:
    """A flight from above: its route, its trail, and the aircraft at the end of that."""
    trail = np.column_stack([trace["east"], trace["north"]])
    size = max(np.nanmax(np.abs(route)), 200) / 16  # m; far above scale, so that it shows
    angle_from_east = np.radians(90 - trace["yaw"][-1])
    body = placed(size * _AIRCRAFT, np.append(trail[-1], angle_from_east))
    return Drawing(("east (m)", "north (m)"), route, trail, body, GAP)


@dataclass(frozen=True)
class FlightView(View):
    """Shows a flight against its autopilot's demands."""

    loops: Mapping[str, str]  # name -> unit
    actuators: Mapping[str, str]
    items: Records
    settings: Mapping[str, float]

    def tracking(self, trace: Trace) -> list[Series]:
        units = {"height": "m", "airspeed": "m/s", "roll": "deg", "pitch": "deg"}
        return [
            Series(name, unit, trace[name], trace[f"{name}_demand"]) for name, unit in units.items()
        ]

    def errors(self, trace: Trace) -> list[Series]:
        return [
            Series(name, unit, np.where(trace["scored"], trace[f"error_{name}"], np.nan))
            for name, unit in self.loops.items()
        ]

    def commands(self, trace: Trace) -> list[Series]:
        return [Series(name, unit, trace[name]) for name, unit in self.actuators.items()]

    def drawing(self, trace: Trace) -> Drawing:
        return plan_view(route_of(self.items, self.settings), trace)

    def title(self, name: str) -> str:
        return super().title(name).replace("tecs", "TECS")
