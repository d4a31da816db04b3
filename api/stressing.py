"""Stressing the gains that a user gives: their margins, and sweeps of scenario keys."""

from typing import Any

import numpy as np

from ..analysis.flights import Flights
from ..analysis.requirements.margins import Margin
from ..analysis.soundness import Margins, Standard, assess
from ..analysis.sweeps import Sweep, run_sweep
from ..catalogue import MARGIN_SCENARIOS, SWEEP_SCENARIOS
from ..formats.tasks import TaskLike
from ..sim.batch import on_threads, worker_count
from .arguments import (
    ContenderLike,
    Contenders,
    beside_pid,
    chosen_test_seeds,
    load_contender,
    task_for,
)


def margins(
    task: TaskLike,
    gains: ContenderLike = "default",
    *,
    controller: str | None = None,
    scenarios: int = MARGIN_SCENARIOS,
    seed: int = 0,
    workers: int | None = None,
    **options: Any,
) -> Margins:
    """The extra `delay` (s) and the actuator `gain` factor that gains or a policy can take.

    Each is the most at which no more than a fifth of the test scenarios are shaken, at the least
    and at the greatest mass or payload. Beside the same episode without the stress, one is shaken
    if it fails, if an error doubles, or if an actuator moves three times as much in any tenth.
    `gain_down` is the share to which the command may shrink without a failure or an oscillation.

    Example:
        >>> found = gaingym.margins("fixed-wing", airframe="x8")
        >>> found.delay > 0.12 and found.gain > 2
        True
    """
    loaded = task_for(margins, task, options, gains)
    seeds = chosen_test_seeds(scenarios, seed)
    contender = load_contender(loaded, gains, controller)
    flights = Flights.on_seeds(loaded, on_threads(worker_count(workers)), seeds, len(seeds))
    requirements = Standard.for_task(loaded, {}).requirements
    margins_alone = [each for each in requirements if isinstance(each, Margin)]
    return assess(margins_alone, flights.of(contender)).margins


def _is_varied(values: object) -> bool:
    """Whether an option is to be swept. A list of two is a range to draw from, as elsewhere."""
    if isinstance(values, list | tuple):
        return len(values) != 2
    return isinstance(values, range) or (isinstance(values, np.ndarray) and values.ndim > 0)


def sweep(
    task: TaskLike,
    gains: Contenders = (),
    *,
    controller: str | None = None,
    scenarios: int = SWEEP_SCENARIOS,
    seed: int = 0,
    workers: int | None = None,
    **options: Any,
) -> Sweep:
    """The cost of base PID and of each of `gains`, against one or two scenario keys.

    A key is varied by giving it an array, a `range`, or a list that is not of two. Every point
    flies the same test scenarios, and keeps the task's divisors.

    Example:
        >>> print(gaingym.sweep("rover", payload=np.linspace(0, 20, 5)))
    """
    varied = {key: values for key, values in options.items() if _is_varied(values)}
    fixed = {key: value for key, value in options.items() if key not in varied}
    loaded = task_for(sweep, task, fixed, gains)
    seeds = chosen_test_seeds(scenarios, seed)
    contenders = beside_pid(loaded, gains, controller)
    return run_sweep(loaded, contenders, varied, seeds, on_threads(worker_count(workers)))
