"""Whatever sets the gains anew during an episode, such as a trained policy."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.records import Array
from .actions import ActionMap
from .cost.score import RUNNING
from .task import Task

Actor = Callable[[NDArray[np.float32]], Any]


class Schedule(ABC):
    """A contender that sets the gains from observations, at a fixed period."""

    thread_safe = True  # False keeps all its episodes on one thread

    @abstractmethod
    def action_map(self, task: Task) -> ActionMap:
        """What its actions mean on this task."""

    @abstractmethod
    def ticks_per_action(self, task: Task) -> int: ...

    @abstractmethod
    def actor(self, episodes: int) -> Actor:
        """A function from a batch of observations to their actions, for so many new episodes."""

    def acting(self, actions: ActionMap, rows: Array) -> Iterator[int]:
        """Set the gains in `rows` and yield the ticks to advance by, until all have ended."""
        task = actions.task
        act = self.actor(len(rows))
        episodes = task.records(rows)
        ticks = self.ticks_per_action(task)
        while (episodes["score"]["outcome"] == RUNNING).any():
            observations = np.empty((len(rows), len(task.observation_names)), np.float32)
            task.observe(episodes, observations)
            actions.apply(actions.checked(act(observations), (len(rows),)), rows)
            yield ticks
