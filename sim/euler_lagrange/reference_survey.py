"""What a task's reference asks of its plant, found from samples of it."""

from typing import NamedTuple

import numpy as np

from ...kernels.records import Array
from ...plants.euler_lagrange.plant import Plant
from ..family import Tolerances
from ..scenario import Span
from ..steps import steps_in

_SAMPLES = 400
_SWINGS_PER_EPISODE = 30.0  # full ranges, besides those that the reference asks for
_MOST_SPEED_UP = 1.5  # of the top speed in a longer episode, over that in a usual one


class ReferenceSurvey(NamedTuple):
    """A plant's reference, as far as episodes of some duration (s) can meet it."""

    plant: Plant
    starts: Span  # how far into the reference an episode may start, s

    def _sampled(self, duration: float) -> Array:
        """Positions and rates, of shape (2, samples, axes), from the earliest start to the end."""
        times = np.linspace(self.starts.low, self.starts.high + duration, _SAMPLES)
        return np.array([self.plant.reference(t) for t in times]).swapaxes(0, 1)

    def travel(self, duration: float) -> Array:
        """The span of each output, from where the plant starts and along the reference."""
        path, _ = self._sampled(duration)
        start = self.plant.start(self.starts.low)
        return np.asarray(np.ptp([start.q, *path], axis=0))

    def tolerances(self, duration: float) -> Tolerances:
        """The checks' limits: a tenth of the travel, and a swing more for each turn of the path."""
        errors = np.maximum(self.travel(duration) / 10, self.plant.initial_error)
        _, rates = self._sampled(duration)
        turning = np.diff(np.sign(rates), axis=0) != 0
        most_turns = turning.sum(axis=0).max()
        seconds = duration + (self.starts.high - self.starts.low)
        return Tolerances(errors, float(_SWINGS_PER_EPISODE / duration + most_turns / seconds))

    def has_steps(self, duration: float) -> bool:
        """Whether any axis meets a step in the episode that starts earliest."""
        times = self.starts.low + np.linspace(0, duration, _SAMPLES)
        path = np.array([self.plant.reference(t)[0] for t in times])
        start = self.plant.start(self.starts.low)
        return any(map(steps_in, path.T, start.q))

    def _top_speeds(self, duration: float) -> Array:
        _, rates = self._sampled(duration)
        return np.asarray(np.abs(rates).max(axis=0))

    def keeps_its_pace(self, duration: float, longer: float) -> bool:
        """Whether the reference moves little faster in episodes of the `longer` duration."""
        allowed = _MOST_SPEED_UP * self._top_speeds(duration) + 1e-9
        return bool((self._top_speeds(longer) <= allowed).all())
