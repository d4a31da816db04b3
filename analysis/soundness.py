"""What it is to be sound, for a search, a training, an objective and a verdict alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..sim.results import Results
from ..sim.scenario import Case
from ..sim.task import Task
from .flights import Flights
from .requirements import requirements_for
from .requirements.base import Finding, Requirement
from .requirements.checks import Check
from .requirements.margins import DelayMargin, GainMargin, GainMarginDown, Margin, seconds
from .requirements.peak_error import PeakError


class _MarginPair(NamedTuple):
    """The part of `Margins` that unpacks."""

    delay: float
    gain: float


class Margins(_MarginPair):
    """What gains can take before they shake, or what is asked of them. It unpacks as two.

    Attributes:
        delay: extra seconds from command to actuator.
        gain: a factor on what the actuators deliver.
        gain_down: the share to which the command may shrink; None where it was not measured.
    """

    gain_down: float | None = None

    @classmethod
    def from_levels(cls, levels: Mapping[str, float]) -> Self:
        """Margins from levels by requirement. One that is left out is no stress."""
        margins = cls(levels.get(DelayMargin.kind, 0.0), levels.get(GainMargin.kind, 1.0))
        margins.gain_down = levels.get(GainMarginDown.kind)
        return margins

    def asked(self) -> dict[str, float]:
        """The fields that are more than no stress."""
        levels = self._asdict().items()
        return {kind: level for kind, level in levels if level > getattr(NO_STRESS, kind)}

    def __str__(self) -> str:
        return f"{seconds(self.delay)} of delay and a gain factor of {self.gain:.3g}"


NO_STRESS = Margins(0.0, 1.0)


def margins_in(requirements: Iterable[Requirement]) -> Margins:
    """The margins that these require."""
    return Margins.from_levels({each.name: each.limit for each in requirements if each.required})


@dataclass(frozen=True)
class Assessment:
    """One contender's findings, by the name of their requirement."""

    findings: Mapping[str, Finding]

    @property
    def _required(self) -> list[Finding]:
        return [finding for finding in self.findings.values() if finding.asked is not None]

    @property
    def unmet(self) -> list[Finding]:
        return [finding for finding in self._required if not finding.passed]

    @property
    def sound(self) -> bool:
        return not self.unmet

    @property
    def shortfall(self) -> float:
        """How far it is from being sound."""
        return sum(finding.shortfall for finding in self.unmet)

    @property
    def margins(self) -> Margins:
        return Margins.from_levels({name: each.measured for name, each in self.findings.items()})

    @property
    def keeps_margins(self) -> bool:
        return not any(is_margin(finding) for finding in self.unmet)

    @property
    def checks(self) -> list[Finding]:
        """The required findings that are not of a margin."""
        return [finding for finding in self._required if not is_margin(finding)]

    def summary(self) -> dict[str, dict[str, Any]]:
        return {
            name: {
                "asked": finding.asked,
                "measured": finding.measured if math.isfinite(finding.measured) else None,
                "met": finding not in self.unmet,
            }
            for name, finding in self.findings.items()
        }


def is_margin(finding: Finding) -> bool:
    return finding.name in {kind.kind for kind in Margin.__subclasses__()}


def assess(requirements: Iterable[Requirement], flights: Flights) -> Assessment:
    """The findings for the one contender of `flights`."""
    return Assessment({each.name: each.assess(flights) for each in requirements})


def check_episodes(
    task: Task, results: Results, asked: Mapping[str, object] | None = None
) -> Assessment:
    """Assess what needs no episodes but these, which may have flown anywhere."""
    cases = [Case(index) for index in range(len(results.cost))]
    of_one_contender = results.of(np.newaxis)
    flights = Flights(task, lambda *_: of_one_contender, cases, ends=())
    requirements = requirements_for(task, asked or {})
    checks = (each for each in requirements if isinstance(each, Check | PeakError))
    return assess(checks, flights.of(task.base_pid))  # any contender can stand for theirs


@dataclass(frozen=True)
class Standard:
    """The requirements of one search or training. Gains are sound if they meet them all.

    Attributes:
        asked: the limits that the user gave, by name.
        lowered: the usual margins that have given way to the start's own.
    """

    requirements: Sequence[Requirement]
    asked: Mapping[str, float]
    lowered: Sequence[Requirement] = ()

    @classmethod
    def for_task(cls, task: Task, asked: Mapping[str, object]) -> Self:
        """The task's standard. `asked` goes over the limits in its file, and the usual ones."""
        limits: dict[str, Any] = {**task.required, **asked}
        requirements = requirements_for(task, limits)
        return cls(requirements, {name: float(limit) for name, limit in limits.items()})

    @property
    def required(self) -> list[Requirement]:
        return [each for each in self.requirements if each.required]

    @property
    def margins(self) -> Margins:
        return margins_in(self.requirements)

    @property
    def wanted_margins(self) -> Margins:
        """The margins before any was lowered."""
        return margins_in([*self.requirements, *self.lowered])

    def for_add_on(self, start: Flights) -> Self:
        """The standard for an add-on, which cannot make a usual margin that the start lacks."""

        def settled(usual: Requirement) -> Requirement:
            if usual.gives_way and usual.required and usual.name not in self.asked:
                return usual.within_reach(start)
            return usual

        requirements = [settled(usual) for usual in self.requirements]
        lowered = [usual for usual in self.requirements if usual not in requirements]
        return replace(self, requirements=requirements, lowered=lowered)

    def objection(self, flights: Flights, strict: bool = False) -> str:
        """The first fault of the one contender of `flights`, or "" if it is sound."""
        faults = (each.fault for each in self.required if not each.is_met(flights, strict))
        return next(faults, "")
