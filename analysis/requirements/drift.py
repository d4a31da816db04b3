"""Whether errors or movements keep growing, as an adaptive gain that never settles makes them."""

import numpy as np

from ...kernels.records import Array
from ...sim.task import Task
from ..flights import Flights
from .base import FAILED, Finding, Requirement


class Drift(Requirement):
    """The requirement that nothing grows in an episode ten times as long, at either end load."""

    kind = "drift"
    fault = "drifts"
    tolerated = 0.0
    slow = True
    most_growth = 1.4
    negligible_error = 0.002  # of its tolerance; an error this small may grow

    @classmethod
    def names(cls, task: Task) -> list[str]:
        return []

    def measure(self, flights: Flights) -> list[Array]:
        """The growth from the larger of the first two tenths to the smaller of the last two."""
        task = flights.task
        if not task.prolonged:
            return [np.zeros((len(flights.contenders), 1, 1))]
        flown = flights.fly([end[0] for end in flights.ends], task.prolonged)
        error_floors, movement_floors = task.floors
        error_floors = error_floors + self.negligible_error * task.tolerances.errors
        floors = np.concatenate([error_floors, movement_floors])
        totals = np.concatenate([flown.stretch_errors, flown.stretch_movement], axis=-1)
        rates = totals / np.maximum(flown.stretch_seconds, task.dt)[..., None]
        early = np.maximum(rates[..., :2, :].max(axis=-2), floors)
        late = rates[..., -2:, :].min(axis=-2)
        return [np.where(flown.failed[..., None], FAILED, late / early / self.most_growth)]

    def describe(self, task: Task, channel: int, share: float) -> str:
        names = [f"{name} error" for name in task.loops]
        names += [f"{name} movement" for name in task.actuators]
        growth = f"{names[channel]} ends {share * self.most_growth:.2f} times as large"
        return f"over ten times the length, {growth} (limit {self.most_growth:g})"

    def assess(self, flights: Flights) -> Finding:
        found = super().assess(flights)
        longer = flights.task.prolonged
        if not longer:
            unchecked = "not checked, as this reference or mission cannot be prolonged"
            return found._replace(finding=unchecked)
        if flights.fly([end[0] for end in flights.ends], longer).failed.any():
            return found._replace(finding="an episode ten times as long failed")
        return found
