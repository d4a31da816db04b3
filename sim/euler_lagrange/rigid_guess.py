"""PID gains for a robot whose every joint is driven, from its inertia alone.

A light wrist behind a heavy arm has fast modes, which bound its damping and its stiffness, and slow
ones, which bound its integral. So each joint gets its own λ2.
"""

import numpy as np

from ...kernels.records import Array
from .gains import Pid, rounded
from .robot_draft import Draft

# These two leave the fastest mode 15° of phase under a delay of 1.3 times the lag and one step.
_CROSSOVER = 0.4  # of that mode, rad per lag and step
_SLOPE = 0.4  # λ1, as a share of it
_INTEGRAL = 0.25  # Ki ÷ Kp, as a share of a joint's slowest crossover. At 0.5 that delay undoes it


def _largest_mode(matrices: Array, scales: Array) -> float:
    """The largest eigenvalue of any of the symmetric matrices, with its rows times `scales`."""
    roots = np.sqrt(scales)
    return float(np.linalg.eigvalsh(matrices * np.outer(roots, roots)).max())


def rigid_guess(draft: Draft, dead_time: float) -> Pid:
    """A PID whose damping suits the empty robot, and whose integral suits the loaded one."""
    plant = draft.plant
    samples = draft.samples
    crossover = _CROSSOVER / (plant.lateness + dead_time)
    lambda1 = _SLOPE * crossover
    mobilities = np.array([load.mobility for load in samples.loads(0.0)])
    lightest = 1 / np.diagonal(mobilities, axis1=1, axis2=2).max(axis=0)
    damping = crossover * lightest / _largest_mode(mobilities, lightest)
    room = (plant.highest - plant.lowest) / 2
    damping = np.minimum(damping, room / (lambda1 * plant.initial_error))
    inertias = np.array([load.inertia for load in samples.loads(draft.payload)])
    heaviest = np.diagonal(inertias, axis1=1, axis2=2).max(axis=0)
    slowest = damping / (heaviest * _largest_mode(inertias, 1 / heaviest))
    lambda2 = lambda1 * _INTEGRAL * slowest
    pid = {"Lambda": damping, "lambda1": np.full(plant.count, lambda1), "lambda2": lambda2}
    return rounded(pid)
