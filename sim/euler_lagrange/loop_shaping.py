"""First PID gains for a plant with one input, from its frequency response.

Many shapes of PID are each scaled to cross over at many frequencies. The guess is the one with the
least error after a step and a steady disturbance, among those with good classical margins.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...plants.euler_lagrange.plant import Plant
from .bode import OpenLoop
from .gains import Pid, in_paper_form, rounded

# The derivative and the integral term at the crossover, as shares of the proportional one.
_DERIVATIVE_SHARES = (0.25, 0.5, 1.0, 1.6, 2.5, 4.0, 8.0)
_INTEGRAL_SHARES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0, 5.0)
_CROSSOVERS_PER_DECADE = 12
# Each leaves some room over what a search asks for.
_PHASE_MARGIN = 55.0  # degrees
_DELAY_MARGIN = 2.5  # times the lag plus one step; a loop rings well before it is unstable
_PEAK_SENSITIVITY = 1.6  # so the gain margin is at least 2.67
_STEP = 20.0  # times the usual initial error, which is 5 % of the reference's travel
_MOST_NOISE = 0.005  # of the actuator's range: the deviation that the sensors may cause
_WORTH_HAVING = 0.7  # of the error without a controller


def _candidates(loop: OpenLoop, plant: Plant, duration: float) -> Iterator[Pid]:
    """The gains to try, but none that saturate on the usual error or pass on much noise."""
    actuator_range = float(plant.highest[0] - plant.lowest[0])
    rate_noise = plant.rate_noise[0]
    if plant.rate_filter is not None:
        rate_noise = plant.position_noise[0] / (plant.rate_filter + plant.dt)
    slowest = 1 / duration
    fastest = 1 / (plant.lag + plant.dt)
    count = max(round(_CROSSOVERS_PER_DECADE * math.log10(fastest / slowest)), 1)
    for crossover in np.geomspace(slowest, fastest, count):
        place = np.searchsorted(loop.frequencies, crossover)
        for derivative, integral in itertools.product(_DERIVATIVE_SHARES, _INTEGRAL_SHARES):
            shape = {"Kp": 1.0, "Ki": integral * crossover, "Kd": derivative / crossover}
            # Dividing the shape by this makes the loop cross over here.
            loop_gain = abs(sum(shape[name] * loop.per_gain[name][place] for name in shape))
            within_limits = plant.initial_error[0] <= loop_gain * actuator_range / 2
            quiet = shape["Kd"] * rate_noise <= loop_gain * _MOST_NOISE * actuator_range
            if within_limits and quiet:
                yield {name: np.array([share / loop_gain]) for name, share in shape.items()}


def _summed_error(loop: OpenLoop, plant: Plant, pid: Pid, duration: float) -> float:
    """Roughly ∫|e| dt after a step of the reference, which has no rate, and one of the disturbance.

    The peak of an error's spectrum is a lower bound on that, and a close one if it is well damped.
    Its slowest part is added, since a limit holds the integral back and lengthens the tail.
    """
    seen = loop.frequencies > 1 / duration
    per_step = 1 / np.abs((1 + loop.response(pid)) * loop.frequencies)
    after_reference = per_step * np.abs(1 + pid["Kd"][0] * loop.per_gain["Kd"])
    after_disturbance = per_step * np.abs(loop.per_gain["Kp"])
    step = _STEP * plant.initial_error[0]
    push = plant.disturbance[0] / 2  # about its mean size
    peaks = step * after_reference[seen].max() + push * after_disturbance[seen].max()
    return float(peaks + step * after_reference[0] / 2)


def _is_robust(loop: OpenLoop, plant: Plant, pid: Pid) -> bool:
    if np.abs(1 + loop.response(pid)).min() * _PEAK_SENSITIVITY < 1:
        return False
    margins = loop.margins(pid)
    least_delay = _DELAY_MARGIN * (plant.lag + plant.dt)
    return margins.phase >= _PHASE_MARGIN and margins.delay >= least_delay


def shaped_pid(plant: Plant, loops: Sequence[OpenLoop], duration: float) -> Pid | None:
    """The best PID with good margins in `loops`, one for each end of the load; or None."""
    first = loops[0]
    slow = np.searchsorted(first.frequencies, math.pi / duration)

    def is_worth_having(pid: Pid) -> bool:
        """Whether it takes away enough of a slow error."""
        return bool(abs(1 + first.response(pid)[slow]) * _WORTH_HAVING > 1)

    candidates = _candidates(first, plant, duration)
    ranked = sorted(candidates, key=lambda pid: _summed_error(first, plant, pid, duration))
    for pid in ranked:
        if all(_is_robust(loop, plant, pid) for loop in loops) and is_worth_having(pid):
            return rounded(in_paper_form(pid))
    return None
