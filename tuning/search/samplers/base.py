"""Samplers propose trials in batches. Given the same results, each proposes the same again."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..scoring import Point, Trial

BATCH = 12
PARENTS = 4  # the best of a batch; they carry nine tenths of the weight in CMA-ES


class Proposal(NamedTuple):
    """A batch of points to fly.

    Attributes:
        parents: how many of the best the sampler goes on from.
        role: "sample", or "survey" for one term of an add-on across its range.
    """

    points: list[Point]
    parents: int = PARENTS
    role: str = "sample"


def derived_seed(*keys: int) -> int:
    """A seed that depends on all of `keys`."""
    return int(np.random.SeedSequence(keys).generate_state(1)[0])


class Sampler(ABC):
    """What proposes the trials of a search, BATCH at a time."""

    @abstractmethod
    def propose(self, batch: int) -> Proposal:
        """The points of the batch with this number."""

    @abstractmethod
    def learn(self, trials: Sequence[Trial]) -> None:
        """Take the results of the last proposal."""

    def restore(self, batch: int, trials: Sequence[Trial]) -> None:
        """Catch up with a stored batch."""
        self.propose(batch)
        self.learn(trials)
