"""Stretches of a firmware's flight in which an actuator moves far more than was predicted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter1d, uniform_filter1d

from ..kernels.records import Array
from ..sim.fixed_wing.task import FixedWingTask
from ..sim.views import Trace

WINDOW = 5.0  # s over which movement is averaged
_SLACK = 10.0  # s by which the firmware may reach a turn before or after the prediction
_FAR_MORE = 3.0  # times the predicted movement
_HARMLESS = 1 / 3  # ranges a second; a calm flight has turns and a flare of up to 0.3


class Outburst(NamedTuple):
    """One such stretch. Movements are in the actuator's unit per second, over the worst 5 s.

    Attributes:
        flight: its number, from 1.
        start, end: in seconds since the throttle opened.
        height: the lowest in that time, in m.
        swing: from the lowest command to the highest.
    """

    flight: int
    actuator: str
    start: float
    end: float
    height: float
    movement: float
    predicted: float
    swing: float

    def _amount(self, command: float) -> str:
        if self.actuator == "throttle":
            return f"{100 * command:.0f} %"
        return f"{command:.0f} deg"

    def __str__(self) -> str:
        return (
            f"in flight {self.flight}, from {self.start:.0f} to {self.end:.0f} s and down to "
            f"{self.height:.0f} m, the {self.actuator} swung {self._amount(self.swing)} and moved "
            f"{self._amount(self.movement)} a second, against {self._amount(self.predicted)}"
        )


def _movement(commands: Array, period: float) -> Array:
    """A command's movement per second, over the window around each sample."""
    speeds = np.abs(np.diff(commands, prepend=commands[:1])) / period
    return np.asarray(uniform_filter1d(speeds, round(WINDOW / period), mode="constant"))


def find_outbursts(
    task: FixedWingTask, flight: int, predicted: Trace, flown: Trace
) -> Iterator[Outburst]:
    """Find the outbursts of one flight.

    It looks at the whole flight, also at the take-off and the flare, which the checks leave out.
    """
    period = task.ticks_per_sample * task.dt
    ranges = task.limits.highest - task.limits.lowest
    for actuator, full_range in zip(task.actuators, ranges, strict=True):
        movement = _movement(flown[actuator], period)
        predicted_movement = _movement(predicted[actuator], period)
        most_nearby = maximum_filter1d(predicted_movement, round(2 * _SLACK / period))
        expected = np.interp(flown["t"], predicted["t"], most_nearby)
        too_much = movement > np.maximum(_FAR_MORE * expected, _HARMLESS * full_range)
        widened = maximum_filter1d(too_much, round(WINDOW / period))  # to whole windows
        stretches, _ = label(widened)
        for (stretch,) in find_objects(stretches):
            worst = np.argmax(movement[stretch] * too_much[stretch])
            yield Outburst(
                flight=flight,
                actuator=actuator,
                start=float(flown["t"][stretch][0]),
                end=float(flown["t"][stretch][-1]),
                height=float(flown["height"][stretch].min()),
                movement=float(movement[stretch][worst]),
                predicted=float(expected[stretch][worst]),
                swing=float(np.ptp(flown[actuator][stretch])),
            )
