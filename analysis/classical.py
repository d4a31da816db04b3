"""The classical margins beside the simulated ones, and why the two differ."""

import math
from collections.abc import Sequence

from ..sim.batch import Contender, Evaluator
from ..sim.family import Bode
from ..sim.scenario import Case
from ..sim.task import Task
from .requirements.margins import GainMargin, seconds
from .requirements.shaking import shaking

_TITLES = ("phase", "delay", "gain", "gain down")
_BEYOND = 1.1  # times a margin, which is measured in steps of 4.4 %
_LEAST_GAIN_SHOWN = 1e-3  # a downward margin below this is shown as "any"


def classical_cells(bode: Bode) -> dict[str, str]:
    """Each margin in words, by its title."""
    margins = bode.margins
    if not margins.stable:
        return dict.fromkeys(_TITLES, "unstable")
    cells = dict.fromkeys(_TITLES, "any")
    cells["phase"] = f"{margins.phase:.1f}° at {margins.crossover:.3g} rad/s"
    if math.isfinite(margins.delay):
        cells["delay"] = seconds(margins.delay)
    if math.isfinite(margins.gain):
        cells["gain"] = f"{margins.gain:.3g}"
    if margins.gain_down > _LEAST_GAIN_SHOWN:
        cells["gain down"] = f"{margins.gain_down:.3g}"
    return cells


def what_limits_the_gain(
    task: Task, contender: Contender, margin: float, seeds: Sequence[int], evaluate: Evaluator
) -> str:
    """What ends the simulated gain margin, as a clause to follow the words "ends where"."""
    if margin >= GainMargin.harshest(task):
        return "the test does"
    calm = evaluate(task, [contender], seeds)
    noiseless = [Case(seed, (("noise", 0.0),), gain_factor=_BEYOND * margin) for seed in seeds]
    stressed = evaluate(task, [contender], noiseless)
    shaken = shaking(task, stressed, calm).max(axis=-1) > 1
    if shaken.mean() <= GainMargin.tolerated:
        return "sensor noise moves the actuator three times as much"
    return "the loop rings, with twice the error or three times the movement"
