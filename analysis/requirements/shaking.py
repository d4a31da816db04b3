"""Whether an episode is unstable, or is shaken by a stress. Each is so at a measure above 1."""

import numpy as np

from ...kernels.records import Array
from ...sim.results import Results
from ...sim.task import Task
from .base import FAILED
from .checks import Oscillation, Tracking

_RISE_OF_ERRORS = 2.0
_RISE_OF_MOVEMENT = 3.0


def instability(task: Task, results: Results) -> Array:
    """A measure, for each actuator, of failing, oscillating or hunting around the reference.

    A slow limit cycle passes the check for oscillation. So a third of that check's swings count
    too, if the plant does not track.
    """
    swings = Oscillation.of_episodes(task, results)
    errors = Tracking.of_episodes(task, results).max(axis=-1, keepdims=True)
    hunting = np.minimum(errors, _RISE_OF_MOVEMENT * swings)
    return np.where(results.failed[..., None], FAILED, np.maximum(swings, hunting))


def shaking(task: Task, stressed: Results, calm: Results) -> Array:
    """A measure, for each loop and then each actuator, of how much worse the stress makes it.

    Movement alone would miss a slow, saturated oscillation, which moves less than sensor noise
    does. Means over a whole episode would miss one that lasts only for the approach. An episode
    that is unstable without the stress has no margin at all.
    """
    error_floor, movement_floor = task.floors
    errors = stressed.mean_errors / np.maximum(calm.mean_errors, error_floor)
    seconds = np.maximum(calm.stretch_seconds.mean(axis=-1), task.dt)
    usual = np.maximum(calm.stretch_movement.mean(axis=-2), seconds[..., None] * movement_floor)
    yardstick = np.maximum(calm.stretch_movement, usual[..., None, :])
    movement = (stressed.stretch_movement / yardstick).max(axis=-2)
    unstable = instability(task, calm)
    unsteady = np.maximum(movement / _RISE_OF_MOVEMENT, np.where(unstable > 1, unstable, 0.0))
    shares = np.concatenate([errors / _RISE_OF_ERRORS, unsteady], axis=-1)
    return np.where(stressed.failed[..., None], FAILED, shares)
