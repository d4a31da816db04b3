"""Checks in absolute terms: whether a plant is under control at all, whatever PID does."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.records import Array
from ..sim.batch import Contender, Evaluator
from ..sim.cost import touchdown
from ..sim.results import Results, joined
from ..sim.task import Task
from .stress import FAILED, at_load_ends

TOLERATED_SHARE = 0.1  # of any one group of episodes
_MOST_SATURATION = 0.4  # of the scored time
_WORST_LANDING = np.array([200.0, 2.5, 10.0])  # m, m/s and deg
_MOST_DRIFT = 1.4
_FAR_WITHIN_TOLERANCE = 0.002  # an error this small may grow without being a drift


class Check(NamedTuple):
    """`finding` says what was seen, in the plant's own units; `past`, in how many episodes."""

    name: str
    passed: bool
    finding: str
    past: int = 0


class Criterion(NamedTuple):
    fault: str  # as a verdict words it
    # For each episode and channel, what is measured as a share of its limit.
    measure: Callable[[Task, Results], Array]
    describe: Callable[[Task, int, float], str]  # a channel and its measure, in words


def _nth(channels: Mapping[str, str], index: int) -> tuple[str, str]:
    return list(channels.items())[index]


def _tracking(task: Task, results: Results) -> Array:
    return np.asarray(results.mean_errors / task.tolerances.errors)


def _describe_tracking(task: Task, loop: int, share: float) -> str:
    (name, unit), limit = _nth(task.loops, loop), task.tolerances.errors[loop]
    return f"a mean {name} error of {f'{share * limit:.3g} {unit}'.strip()} (limit {limit:.3g})"


def _describe_saturation(task: Task, actuator: int, share: float) -> str:
    name, time = _nth(task.actuators, actuator)[0], 100 * share * _MOST_SATURATION
    return f"{name} at a limit for {time:.0f} % of the time (limit {100 * _MOST_SATURATION:.0f} %)"


def _swinging(task: Task, results: Results) -> Array:
    """In the worst tenth of the episode. One that is cut short counts as a whole one."""
    usual = max(task.divisors.scored_ticks * task.dt / results.stretch_seconds.shape[-1], task.dt)
    rates = results.stretch_swings / np.maximum(results.stretch_seconds, usual)[..., None]
    lowest, highest = task.limits
    return np.asarray(rates.max(axis=-2) / (highest - lowest) / task.tolerances.swings)


def _describe_swinging(task: Task, actuator: int, share: float) -> str:
    name, limit = _nth(task.actuators, actuator)[0], task.tolerances.swings
    return f"{name} swinging through {share * limit:.2g} ranges a second (limit {limit:.2g})"


def _describe_landing(task: Task, channel: int, share: float) -> str:
    (name, unit), limit = _nth(touchdown.CHANNELS, channel), _WORST_LANDING[channel]
    what = "from the landing point" if name == "distance" else f"of {name}"
    return f"a touchdown at {share * limit:.3g} {unit} {what} (limit {limit:g})"


CRITERIA = {
    "tracking": Criterion("does not track", _tracking, _describe_tracking),
    "limits": Criterion(
        "sits on its limits", lambda _, r: r.saturation / _MOST_SATURATION, _describe_saturation
    ),
    "oscillation": Criterion("oscillates", _swinging, _describe_swinging),
    "landing": Criterion(
        "lands badly", lambda _, r: np.nan_to_num(r.touchdown / _WORST_LANDING), _describe_landing
    ),
}
FAULTS = {"finishing": "crashes or runs away", "drift": "drifts"} | {
    name: criterion.fault for name, criterion in CRITERIA.items()
}


def measure(name: str, task: Task, results: Results) -> Array:
    """One of CRITERIA, for each episode and channel. Above 1, it is past its limit."""
    with np.errstate(all="ignore"):
        return np.nan_to_num(CRITERIA[name].measure(task, results), nan=FAILED, posinf=FAILED)


def _check(name: str, task: Task, groups: Sequence[Results], tolerated: float) -> Check:
    measures = [measure(name, task, group) for group in groups]
    past, together = [each.max(axis=1) > 1 for each in measures], np.concatenate(measures)
    worst = CRITERIA[name].describe(task, int(together.max(axis=0).argmax()), together.max())
    count = sum(int(each.sum()) for each in past)
    counted = f"{count} of {len(together)} episodes past the limit; " if count else ""
    passed = all(each.mean() <= tolerated for each in past)
    return Check(name, passed, f"{counted}at worst, {worst}" if len(together) > 1 else worst, count)


def check_episodes(
    task: Task, groups: Sequence[Results], tolerated: float = TOLERATED_SHARE
) -> list[Check]:
    """All but drift. A group is one contender's episodes, such as those at one end of the load."""
    together = joined(groups)
    failures, count = int(together.failed.sum()), len(together.failed)
    names = [n for n in CRITERIA if n != "landing" or np.isfinite(together.touchdown).any()]
    return [
        Check("finishing", not failures, f"{failures} of {count} episodes failed"),
        *(_check(name, task, groups, tolerated) for name in names),
    ]


def drift(task: Task, contender: Contender, seeds: Sequence[int], evaluate: Evaluator) -> Array:
    """How much each error, then each movement, grows over a prolonged episode at each load.

    As shares of the limit, of shape (episodes, channels). It is empty if the task has no such
    episode. The last two tenths are set against the first two, each pair by its kinder member.
    """
    if not (longer := task.prolonged):
        return np.empty((0, len(task.loops) + len(task.actuators)))
    flown = evaluate(longer, [contender], at_load_ends(task, seeds)).of(0)
    floors = np.concatenate(task.floors)
    floors[: len(task.loops)] += _FAR_WITHIN_TOLERANCE * task.tolerances.errors
    with np.errstate(all="ignore"):
        totals = np.concatenate([flown.stretch_errors, flown.stretch_movement], axis=-1)
        rates = totals / np.maximum(flown.stretch_seconds, task.dt)[..., None]
        growth = rates[:, -2:].min(axis=1) / np.maximum(rates[:, :2].max(axis=1), floors)
    return np.where(flown.failed[:, None], FAILED, np.minimum(growth / _MOST_DRIFT, FAILED))


def check_drift(task: Task, shares: Array) -> Check:
    """From what `drift` gives."""
    if not len(shares):
        return Check("drift", True, "not checked, as this reference or mission cannot be prolonged")
    if (shares == FAILED).all(axis=1).any():
        return Check("drift", False, "an episode ten times as long failed")
    names = [f"{name} error" for name in task.loops] + [f"{n} movement" for n in task.actuators]
    name, growth = names[shares.max(axis=0).argmax()], shares.max() * _MOST_DRIFT
    finding = f"over ten times the length, {name} ends {growth:.2f} times as large"
    return Check("drift", bool(shares.max() <= 1), f"{finding} (limit {_MOST_DRIFT:g})")
