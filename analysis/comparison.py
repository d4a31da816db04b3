"""Paired comparison with base PID on the same scenarios."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..catalogue import MARGIN_SCENARIOS, NAMES
from ..kernels.records import Array
from ..sim.batch import Contender, Evaluator
from ..sim.results import Results
from ..sim.task import Task
from . import verdict
from .flights import Flights
from .intervals import ratio, ratio_interval
from .requirements.base import Finding
from .requirements.margins import GainMarginDown
from .soundness import Assessment, Margins, Standard, assess, check_episodes
from .tables import comparison_cells, text_table


def _finite(errors: Array) -> Array:
    """For JSON, after an episode that ran away."""
    return np.nan_to_num(errors, nan=1e30, posinf=1e30)


@dataclass(frozen=True, repr=False)
class Comparison:
    """`results` holds each contender's episodes by label. "pid" is the yardstick, base PID.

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
        """More than is required, if an add-on's starting gains take less."""
        return self.standard.wanted_margins

    def row(self, label: str, against: str = "pid") -> dict[str, Any]:
        own = self.results[label]
        baseline = self.results[against]
        loops = self.task.loops
        actuators = self.task.actuators
        by_channel = {
            "errors": (loops, own.errors.mean(axis=0)),
            "movement": (actuators, own.activity.mean(axis=0)),
            "mean_errors": (loops, _finite(own.mean_errors).mean(axis=0)),
            "peak_errors": (loops, _finite(own.peak_errors).max(axis=0)),
            "saturation": (actuators, own.saturation.mean(axis=0)),
        }
        return {
            "cost": float(own.cost.mean()),
            "failures": int(own.failed.sum()),
            "ratio": float(ratio(own.cost.mean(), baseline.cost.mean())),
            "ratio_interval": list(ratio_interval(own.cost, baseline.cost)),
            "worst": float(own.cost.max()),
            **{
                part: dict(zip(names, values.tolist(), strict=True))
                for part, (names, values) in by_channel.items()
            },
        }

    def summary(self) -> dict[str, dict[str, Any]]:
        return {label: self.row(label) for label in self.results}

    def assessment(self, label: str) -> Assessment:
        """Without `safety`, of the checks that need no further episodes."""
        return self.safety.get(label) or check_episodes(self.task, self.results[label])

    def checks(self, label: str) -> list[Finding]:
        return self.assessment(label).checks

    def is_sound(self, label: str) -> bool:
        return self.assessment(label).sound

    def safety_summary(self) -> dict[str, Any]:
        safety = self.safety.items()
        return {
            "required_margins": self.required._asdict(),
            "margins": {label: own.margins._asdict() for label, own in safety},
            "keeps_margins": {label: own.keeps_margins for label, own in safety},
            "checks": {
                label: {c.name: {"passed": c.passed, "finding": c.finding} for c in own.checks}
                for label, own in safety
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
        failed_share = self.results[label].failed.mean()
        under_control = verdict.is_under_control(self.assessment(label), failed_share)
        rival = NAMES.get(against, against)
        return verdict.cost_line(self.row(label, against), rival, len(self.seeds), under_control)

    def verdict(self, label: str, against: str = "pid") -> str:
        """A few lines: sound or not and why, then the cost, the margins and any cautions."""
        own = self.assessment(label)
        rival = NAMES.get(against, against)
        dearer = self.row(label, against)["ratio"] > 1
        lines = [
            verdict.soundness_line(own),
            self.ranking(label, against),
            verdict.rival_line(own, self.assessment(against), rival, dearer),
            self._guess_line(label, against),
            verdict.figures_line(own, self.safety.get(against), rival),
            verdict.lowered_line(self.standard.lowered),
            *(f"Warning: {caution}" for caution in self.task.cautions),
        ]
        return "\n".join(filter(None, lines))

    def _guess_line(self, label: str, against: str) -> str:
        if "untuned" in self.results:
            return self.ranking(label, "untuned")
        if against == "pid" and self.task.pid_is_a_guess:
            return "PID here is only a textbook guess, which is easy to beat (see --tune-baseline)."
        return ""

    def __repr__(self) -> str:
        """The table that `gaingym compare` prints."""
        scenarios = f"{len(self.seeds)} test scenarios of {self.task.name}"
        table = text_table(*comparison_cells(self.summary()))
        return "\n".join([table, f"On the same {scenarios}; lower is better.", *self.cautions()])

    def cautions(self) -> list[str]:
        """A line for each contender that is not sound."""
        assessments = {NAMES.get(label, label): self.assessment(label) for label in self.results}
        return [
            f"With {name}, it {verdict.faults(own)}."
            for name, own in assessments.items()
            if not own.sound
        ]


def run_comparison(
    task: Task, contenders: Mapping[str, Contender], seeds: Sequence[int], evaluate: Evaluator
) -> Comparison:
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
