"""The largest error of one loop."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from ...errors import POSITIVE
from ...kernels.records import Array
from ...sim.task import Task
from ..flights import Flights
from .base import Requirement


@dataclass(frozen=True)
class PeakError(Requirement):
    """The largest error of one loop, in that loop's own unit."""

    loop: str = ""

    kind = "peak_error"
    fault = "strays too far"

    @property
    def name(self) -> str:
        return f"{self.kind}.{self.loop}"

    @classmethod
    def names(cls, task: Task) -> list[str]:
        return [cls(loop=loop).name for loop in task.loops]

    @classmethod
    def for_task(cls, task: Task, asked: Mapping[str, object]) -> Sequence[Self]:
        return [
            cls(POSITIVE.check(name, asked[name]), loop=loop)
            for name, loop in zip(cls.names(task), task.loops, strict=True)
            if name in asked
        ]

    def measure(self, flights: Flights) -> list[Array]:
        channel = list(flights.task.loops).index(self.loop)
        return [group.peak_errors[..., [channel]] / self.limit for group in flights.unstressed()]

    def describe(self, task: Task, channel: int, share: float) -> str:
        error = f"{share * self.limit:.3g} {task.loops[self.loop]}".strip()
        return f"a {self.loop} error of {error} (limit {self.limit:g})"
