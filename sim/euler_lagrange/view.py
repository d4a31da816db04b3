"""How an Euler-Lagrange plant's traces are shown."""

from dataclasses import dataclass

import numpy as np

from ...plants.drawing import Drawing
from ...plants.euler_lagrange.plant import Plant, PlantState
from ..views import Series, Trace, View

_DRAWN_SAMPLES = 200


@dataclass(frozen=True)
class PlantView(View):
    """Shows each axis and each actuator under its own name."""

    plant: Plant

    def tracking(self, trace: Trace) -> list[Series]:
        return [
            Series(name, unit, trace["q"][:, i], trace["q_desired"][:, i])
            for i, (name, unit) in enumerate(self.plant.axes.items())
        ]

    def errors(self, trace: Trace) -> list[Series]:
        return [Series(signal.name, signal.unit, signal.error) for signal in self.tracking(trace)]

    def commands(self, trace: Trace) -> list[Series]:
        return [
            Series(name, unit, trace["u"][:, i])
            for i, (name, unit) in enumerate(self.plant.actuators.items())
        ]

    def drawing(self, trace: Trace) -> Drawing:
        count = len(trace["t"])
        shown = np.linspace(0, count - 1, min(count, _DRAWN_SAMPLES)).round().astype(int)
        states = trace.get("state", np.empty((count, 0)))  # only of a plant that steps itself
        motion = PlantState(state=states[shown], q=trace["q"][shown], qd=trace["qd"][shown])
        return self.plant.code.draw(motion, trace["q_desired"][shown])
