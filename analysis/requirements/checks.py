"""The checks that every episode can show: whether the plant is under control at all."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from ...kernels.records import Array
from ...sim.cost import touchdown
from ...sim.results import Results, joined
from ...sim.task import Task
from ..flights import Flights
from .base import FAILED, Finding, Requirement


def _nth(channels: Mapping[str, str], index: int) -> tuple[str, str]:
    """The name and the unit of one channel."""
    return list(channels.items())[index]


class Check(Requirement):
    """A requirement on episodes without any stress. Its limit is the task's, and counts as 1."""

    @classmethod
    def names(cls, task: Task) -> list[str]:
        return []

    @classmethod
    @abstractmethod
    def of_episodes(cls, task: Task, results: Results) -> Array:
        """Shares of the limit, with the channel as the last axis."""

    def measure(self, flights: Flights) -> list[Array]:
        return [self.of_episodes(flights.task, group) for group in flights.unstressed()]


class Finishing(Check):
    """The check that no episode fails."""

    kind = "finishing"
    fault = "crashes or runs away"
    tolerated = 0.0

    @classmethod
    def of_episodes(cls, task: Task, results: Results) -> Array:
        return np.asarray(FAILED * results.failed[..., None])

    def describe(self, task: Task, channel: int, share: float) -> str:
        return "a failure" if share else "no failure"

    def assess(self, flights: Flights) -> Finding:
        failed = joined(flights.unstressed(), axis=1).failed
        seen = f"{failed.sum()} of {failed.size} episodes failed"
        # Fewer failures are nearer to none, which the measure alone does not show.
        shortfall = float(FAILED * failed.mean() + failed.any())
        return super().assess(flights)._replace(finding=seen, shortfall=shortfall)


class Tracking(Check):
    """The check that each loop's mean error stays within the task's tolerance."""

    kind = "tracking"
    fault = "does not track"

    @classmethod
    def of_episodes(cls, task: Task, results: Results) -> Array:
        return np.asarray(results.mean_errors / task.tolerances.errors)

    def describe(self, task: Task, channel: int, share: float) -> str:
        name, unit = _nth(task.loops, channel)
        limit = task.tolerances.errors[channel]
        error = f"{share * limit:.3g} {unit}".strip()
        return f"a mean {name} error of {error} (limit {limit:.3g})"


class Saturation(Check):
    """The check that no actuator spends most of an episode at a limit."""

    kind = "limits"
    fault = "sits on its limits"
    most = 0.4  # of the scored time

    @classmethod
    def of_episodes(cls, task: Task, results: Results) -> Array:
        return results.saturation / cls.most

    def describe(self, task: Task, channel: int, share: float) -> str:
        name, _ = _nth(task.actuators, channel)
        limit = 100 * self.most
        return f"{name} at a limit for {share * limit:.0f} % of the time (limit {limit:.0f} %)"


class Oscillation(Check):
    """The check that no actuator keeps swinging."""

    kind = "oscillation"
    fault = "oscillates"

    @classmethod
    def of_episodes(cls, task: Task, results: Results) -> Array:
        """The swings in the worst tenth of the episode. A tenth that is cut short counts whole."""
        tenths = results.stretch_seconds.shape[-1]
        usual = max(task.divisors.scored_ticks * task.dt / tenths, task.dt)
        rates = results.stretch_swings / np.maximum(results.stretch_seconds, usual)[..., None]
        lowest, highest = task.limits
        return np.asarray(rates.max(axis=-2) / (highest - lowest) / task.tolerances.swings)

    def describe(self, task: Task, channel: int, share: float) -> str:
        name, _ = _nth(task.actuators, channel)
        limit = task.tolerances.swings
        return f"{name} swinging through {share * limit:.2g} ranges a second (limit {limit:.2g})"


class Landing(Check):
    """The check that the touchdown is near the landing point, gentle and level."""

    kind = "landing"
    fault = "lands badly"
    worst = (200.0, 2.5, 10.0)  # m from the landing point, m/s of sink, and deg of bank

    @classmethod
    def for_task(cls, task: Task, asked: Mapping[str, object]) -> Sequence[Self]:
        return [cls()] if task.lands else []

    @classmethod
    def of_episodes(cls, task: Task, results: Results) -> Array:
        return np.nan_to_num(results.touchdown / cls.worst)

    def describe(self, task: Task, channel: int, share: float) -> str:
        if not share:
            return "no landing"
        name, unit = _nth(touchdown.CHANNELS, channel)
        limit = self.worst[channel]
        what = "from the landing point" if name == "distance" else f"of {name}"
        return f"a touchdown at {share * limit:.3g} {unit} {what} (limit {limit:g})"
