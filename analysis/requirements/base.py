"""A requirement is a named, absolute limit, with a measure that passes at 1 or less."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ...kernels.records import Array
from ...sim.task import Task
from ..flights import Flights

FAILED = 10.0  # the measure of an episode that fails, and the most that a search counts
AIM = 0.87  # what a search aims to stay under, as its few episodes must stand for all others
EXACT_AIM = 0.95  # the same for a measure that is alike in all scenarios
_SQUARED_RANGE = 7  # an excess is squared up to this many times the way from the aim to the limit
_STRICT = 0.75  # of the episodes that are tolerated, where a result needs room to spare


class Finding(NamedTuple):
    """How one contender stands against one requirement.

    Attributes:
        finding: what was seen, in the plant's own units.
        past: how many episodes were past the limit.
        fault: what a verdict says if it is not met, after "it".
        asked: the limit, in the requirement's unit. None if it is only shown.
        measured: in the same unit.
        shortfall: the logarithm of the factor by which it is missed; 0 if it is met.
        is_figure: a verdict gives it beside the margins, whether it is met or not.
    """

    name: str
    passed: bool
    finding: str
    past: int = 0
    fault: str = ""
    asked: float | None = None
    measured: float = 0.0
    shortfall: float = 0.0
    is_figure: bool = False


@dataclass(frozen=True)
class Requirement(ABC):
    """A named limit. To add one, subclass this in a file of its own, and list it in `KINDS`.

    Attributes:
        limit: in the requirement's own unit.
        required: False if it is only measured and shown.
        leeway: divides the measure, for a search that cannot be expected to meet the limit.
    """

    limit: float = 1.0
    required: bool = True
    leeway: float = 1.0

    kind: ClassVar[str]  # the name by which users ask for it
    fault: ClassVar[str]
    tolerated: ClassVar[float] = 0.1  # the share of a group's episodes that may be past the limit
    slow: ClassVar[bool] = False  # it takes too long to measure for every trial of a search
    aim: ClassVar[float] = AIM
    gives_way: ClassVar[bool] = False  # an add-on's search lowers its usual limit to the start's

    @property
    def name(self) -> str:
        return self.kind

    @property
    def asked(self) -> float | None:
        """The limit, or None if it is only shown."""
        return self.limit if self.required else None

    @classmethod
    def names(cls, task: Task) -> list[str]:
        """The names under which users may give a limit of this kind."""
        return [cls.kind]

    @classmethod
    def for_task(cls, task: Task, asked: Mapping[str, object]) -> Sequence[Self]:
        """The requirements of this kind on the task. `asked` holds the user's limits by name."""
        return [cls()]

    @abstractmethod
    def measure(self, flights: Flights) -> list[Array]:
        """Shares of the limit: for each group of episodes, (contenders, episodes, channels)."""

    @abstractmethod
    def describe(self, task: Task, channel: int, share: float) -> str:
        """One channel's measure, in words and in the plant's own units."""

    def eased(self, share: float) -> Self:
        """This requirement with only a share of its stress, if it has any."""
        return self

    def for_steering(self, flights: Flights) -> Flights:
        """The flights on which a search measures it, in place of a batch's own."""
        return flights

    def within_reach(self, start: Flights) -> Self:
        """This requirement, loosened so that a search aims at the limit or at `start`'s score."""
        return replace(self, leeway=max(float(self.score(start)[0]), 1.0) / self.aim)

    def shares(self, flights: Flights) -> list[Array]:
        """`measure`, with an episode that ran away counted as FAILED."""
        with np.errstate(all="ignore"):
            groups = self.measure(flights)
        return [np.where(np.isfinite(group), group, FAILED) / self.leeway for group in groups]

    def allowed_past(self, episodes: int, strict: bool = False) -> int:
        """How many of a group may be past the limit. To be strict is to allow fewer."""
        share = self.tolerated * _STRICT if strict else self.tolerated
        return math.floor(share * episodes + 1e-9)  # a whole number must not be rounded down

    def score(self, flights: Flights, strict: bool = False) -> Array:
        """For each contender, the worst measure that is not tolerated. It is met at 1 or less."""
        scores = np.zeros(len(flights.contenders))
        for group in self.shares(flights):
            rising = np.sort(group.max(axis=-1), axis=-1)
            allowed = self.allowed_past(group.shape[1], strict)
            scores = np.maximum(scores, rising[:, -1 - allowed])
        return scores

    def excess(self, flights: Flights) -> Array:
        """For each contender, how far its episodes are above the aim on average, as a logarithm.

        All channels add up, so that a search sees a slope in each of them. A small excess is
        squared, or every gusty scenario would rank trials by it alone and not by their cost.
        """
        shares = np.concatenate(self.shares(flights), axis=1)
        above = np.log(np.clip(shares, self.aim, FAILED) / self.aim)
        squared = above**2 / (_SQUARED_RANGE * -math.log(self.aim))
        return np.asarray(np.minimum(above, squared).sum(axis=-1).mean(axis=-1))

    def is_met(self, flights: Flights, strict: bool = False) -> bool:
        """Whether the one contender of `flights` meets it."""
        return bool(self.score(flights, strict)[0] <= 1)

    def assess(self, flights: Flights) -> Finding:
        """The finding for the one contender of `flights`."""
        shares = np.concatenate(self.shares(flights), axis=1)[0]
        past = int((shares.max(axis=1) > 1).sum())
        worst_channel = int(shares.max(axis=0).argmax())
        seen = self.describe(flights.task, worst_channel, shares.max())
        if len(shares) > 1:
            seen = f"at worst, {seen}"
            if past:
                seen = f"{past} of {len(shares)} episodes past the limit; {seen}"
        score = float(self.score(flights)[0])
        return Finding(
            name=self.name,
            passed=score <= 1,
            finding=seen,
            past=past,
            fault=self.fault,
            asked=self.asked,
            measured=score * self.limit,
            shortfall=math.log(max(score, 1.0)),
        )


class Figure(Requirement):
    """A requirement on one number, which a verdict gives whether it is met or not."""

    @abstractmethod
    def words(self, value: float) -> str:
        """A value in the limit's unit, as text."""

    def describe(self, task: Task, channel: int, share: float) -> str:
        return self.words(share * self.limit)

    def finding(self, measured: float, shortfall: float, seen: str) -> Finding:
        """The finding for a value, which `seen` gives in words."""
        if self.required:
            seen = f"{seen} ({self.words(self.limit)} asked)"
        return Finding(
            name=self.name,
            passed=shortfall == 0,
            finding=seen,
            fault=self.fault,
            asked=self.asked,
            measured=measured,
            shortfall=shortfall,
            is_figure=True,
        )
