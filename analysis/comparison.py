"""Paired comparison with base PID on the same scenarios."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..catalogue import MARGIN_SCENARIOS
from ..sim.batch import Contender, Evaluator
from ..sim.results import Results
from ..sim.task import Task
from . import verdict
from .flights import Flights
from .requirements.base import Finding
from .requirements.margins import GainMarginDown
from .soundness import Assessment, Margins, Standard, assess, check_episodes
from .statistics import paired_statistics
from .tables import comparison_cells, text_table


@dataclass(frozen=True, repr=False)
class Comparison:
    """Several contenders on the same scenarios.

    `results` holds each one's episodes by label. "pid" is the yardstick, base PID.
    After a search or a training, `safety` holds the findings of PID, the start and the result
    against the `standard`.
    """

    task: Task
    seeds: Sequence[int]
    results: dict[str, Results]
    safety: dict[str, Assessment] = field(default_factory=dict)
    standard: Standard = field(default_factory=lambda: Standard((), {}))

    @property
    def required(self) -> Margins:
        return self.standard.margins

    @property
    def wanted(self) -> Margins:
        """The usual margins, which are more than is required if an add-on's start takes less."""
        return self.standard.wanted_margins

    def row(self, label: str, against: str = "pid") -> dict[str, Any]:
        """One contender's statistics beside another's."""
        return paired_statistics(self.task, self.results[label], self.results[against])

    def summary(self) -> dict[str, dict[str, Any]]:
        return {label: self.row(label) for label in self.results}

    def assessment(self, label: str) -> Assessment:
        """A contender's findings: from `safety`, or else those that need no more episodes."""
        return self.safety.get(label) or check_episodes(self.task, self.results[label])

    def checks(self, label: str) -> list[Finding]:
        return self.assessment(label).checks

    def is_sound(self, label: str) -> bool:
        return self.assessment(label).sound

    def safety_summary(self) -> dict[str, Any]:
        safety = self.safety.items()
        return {
            "required_margins": self.required._asdict(),
            "margins": {label: found.margins._asdict() for label, found in safety},
            "keeps_margins": {label: found.keeps_margins for label, found in safety},
            "checks": {
                label: {c.name: {"passed": c.passed, "finding": c.finding} for c in found.checks}
                for label, found in safety
            },
        }

    def result_summary(self, label: str) -> dict[str, Any]:
        """What the JSON of a search or a training says of its result."""
        return {
            "verdict": self.verdict(label),
            "sound": self.is_sound(label),
            "requirements": self.assessment(label).summary(),
            "test": self.summary(),
            **self.safety_summary(),
        }

    def ranking(self, label: str, against: str) -> str:
        """The verdict's line on the cost."""
        return verdict.cost_line(self, label, against)

    def verdict(self, label: str, against: str = "pid") -> str:
        """A few lines: sound or not and why, then the cost, the margins and any cautions."""
        return verdict.whole_verdict(self, label, against)

    def __repr__(self) -> str:
        """The table that `gaingym compare` prints."""
        scenarios = f"{len(self.seeds)} test scenarios of {self.task.name}"
        table = text_table(*comparison_cells(self.summary()))
        return "\n".join([table, f"On the same {scenarios}; lower is better.", *self.cautions()])

    def cautions(self) -> list[str]:
        """A line for each contender that is not sound."""
        return verdict.cautions(self)


def run_comparison(
    task: Task, contenders: Mapping[str, Contender], seeds: Sequence[int], evaluate: Evaluator
) -> Comparison:
    """Fly the contenders on the same scenarios."""
    flown = evaluate(task, list(contenders.values()), seeds)
    return Comparison(task, seeds, {label: flown.of(i) for i, label in enumerate(contenders)})


def judged_comparison(
    task: Task,
    contenders: Mapping[str, Contender],
    seeds: Sequence[int],
    evaluate: Evaluator,
    standard: Standard,
    rivals: Collection[str],
) -> Comparison:
    """A comparison with the findings for `rivals`, and for the result, which comes last."""
    flights = Flights.on_seeds(task, evaluate, seeds, MARGIN_SCENARIOS)
    flown = flights.of(*contenders.values()).fly(flights.drawn)
    results = {label: flown.of(i) for i, label in enumerate(contenders)}
    # The margin downwards takes many flights, and is shown for the result alone.
    of_rivals = [
        each
        for each in standard.requirements
        if each.required or not isinstance(each, GainMarginDown)
    ]
    safety = {label: assess(of_rivals, flights.of(contenders[label])) for label in rivals}
    *_, result = contenders
    safety[result] = assess(standard.requirements, flights.of(contenders[result]))
    return Comparison(task, seeds, results, safety, standard)
