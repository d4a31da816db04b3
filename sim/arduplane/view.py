"""How a flight of the `arduplane` tasks is shown."""

import numpy as np

from ...plants.drawing import Drawing
from ..fixed_wing.view import FlightView, plan_view
from ..views import Series, Trace


class CircuitView(FlightView):
    """Shows a flight against its references. With no `items`, it draws their track as the route."""

    def tracking(self, trace: Trace) -> list[Series]:
        off_track = trace["error_cross_track"]
        return [
            Series("height", "m", trace["height"], trace["height_reference"]),
            Series("airspeed", "m/s", trace["airspeed"], trace["airspeed_reference"]),
            Series("cross_track", "m", off_track, np.zeros_like(off_track)),
            Series("roll", "deg", trace["roll"], trace["roll_demand"]),
            Series("pitch", "deg", trace["pitch"], trace["pitch"] + trace["error_pitch"]),
        ]

    def drawing(self, trace: Trace) -> Drawing:
        if len(self.items):
            return super().drawing(trace)
        track = np.column_stack([trace["east_reference"], trace["north_reference"]])
        return plan_view(track, trace)
