"""Samplers propose trials in batches. Given the same results, each proposes the same again."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..scoring import Point, Trial

BATCH = 12
PARENTS = 4  # the best of a batch; they carry nine tenths of the weight in CMA-ES


def derived_seed(*keys: int) -> int:
    return int(np.random.SeedSequence(keys).generate_state(1)[0])


class Sampler(ABC):
    """Every batch holds BATCH trials."""

    @property
    def parents(self) -> int:
        """How many of the last proposal's best trials it goes on from."""
        return PARENTS

    @abstractmethod
    def propose(self, batch: int) -> list[Point]: ...

    @abstractmethod
    def learn(self, trials: Sequence[Trial]) -> None:
        """Take the results of the last proposal."""

    def restore(self, batch: int, trials: Sequence[Trial]) -> None:
        """Catch up with a stored batch."""
        self.propose(batch)
        self.learn(trials)
