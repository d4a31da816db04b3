"""Paired comparison with base PID on the same scenarios."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..catalogue import NAMES
from ..kernels.records import Array
from ..sim.batch import Contender, Evaluator
from ..sim.results import Results
from ..sim.task import Task
from .checks import FAULTS, TOLERATED_SHARE, Check, check_episodes
from .stress import NO_STRESS, Margins, seconds

_TINY = 1e-300  # makes the ratio 1 where nothing was scored at all
_WIDEST = math.log(1000)  # stands for "no bound", which JSON cannot hold


def ratio_interval(costs: Array, baseline: Array) -> tuple[float, float]:
    """A 95 % interval of mean(costs) / mean(baseline), from costs paired by scenario.

    It is Student's interval of the ratio's logarithm, with the error found by leaving out one
    scenario at a time (the jackknife). Each side is widened for the skew that the costs may have,
    by the first Cornish-Fisher term. A plain bootstrap is far too narrow with few scenarios.
    """
    from scipy.special import stdtrit

    count, ratio = len(costs), _ratio(costs.sum(), baseline.sum())
    reach = np.full(2, _WIDEST)
    if count > 1:
        without = np.log(_ratio(costs.sum() - costs, baseline.sum() - baseline))
        pulls = without.mean() - without
        spread, quantile = pulls.std(), stdtrit(count - 1, 0.975)
        skew = np.mean((pulls / spread) ** 3) if spread else 0.0
        skews = (np.array([-skew, skew]) + 2 * math.sqrt(6 / count)).clip(0)  # plus 2 errors
        tail = skews * (2 * quantile**2 + 1) / (6 * math.sqrt(count))
        reach = np.minimum(reach, (quantile + tail) * spread * math.sqrt(count - 1))
    return float(ratio * np.exp(-reach[0])), float(ratio * np.exp(reach[1]))


def _finite(errors: Array) -> Array:
    """For JSON, after an episode that ran away."""
    return np.nan_to_num(errors, nan=1e30, posinf=1e30)


def _ratio(cost: Array | float, baseline: Array | float) -> Array:
    return np.asarray((cost + _TINY) / (baseline + _TINY))


def comparison_cells(summary: Mapping[str, Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a comparison's table."""
    rows = [
        [
            NAMES.get(key, key),
            f"{row['cost']:.3f}",
            f"{row['ratio']:.3f}",
            "" if key == "pid" else "{:.3f}–{:.3f}".format(*row["ratio_interval"]),
            f"{row['worst']:.2f}",
            str(row["failures"]),
        ]
        for key, row in summary.items()
    ]
    return ["", "cost", "÷ PID", "95 % interval", "worst", "failures"], rows


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)])
        for label, *cells in (header, *rows)
    )


class Safety(NamedTuple):
    """One contender's margins, whether they are the required ones or more, and all its checks."""

    margins: Margins
    keeps_margins: bool
    checks: list[Check]


def _listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(phrases[:-1]), phrases[-1])))


@dataclass(frozen=True, repr=False)
class Comparison:
    """`results` holds each contender's episodes by label. "pid" is the yardstick, base PID.

    After a search or a training, `safety` holds the margins and checks of the start and the result.
    """

    task: Task
    seeds: Sequence[int]
    results: dict[str, Results]
    safety: dict[str, Safety] = field(default_factory=dict)
    required: Margins = NO_STRESS
    wanted: Margins = NO_STRESS  # more than that, if the starting gains take less

    def row(self, label: str, against: str = "pid") -> dict[str, Any]:
        own, baseline = self.results[label], self.results[against]
        return {
            "cost": float(own.cost.mean()),
            "failures": int(own.failed.sum()),
            "ratio": float(_ratio(own.cost.mean(), baseline.cost.mean())),
            "ratio_interval": list(ratio_interval(own.cost, baseline.cost)),
            "worst": float(own.cost.max()),
            **{
                part: dict(zip(names, values.tolist(), strict=True))
                for part, names, values in (
                    ("errors", self.task.loops, own.errors.mean(axis=0)),
                    ("movement", self.task.actuators, own.activity.mean(axis=0)),
                    ("mean_errors", self.task.loops, _finite(own.mean_errors).mean(axis=0)),
                    ("peak_errors", self.task.loops, _finite(own.peak_errors).max(axis=0)),
                    ("saturation", self.task.actuators, own.saturation.mean(axis=0)),
                )
            },
        }

    def summary(self) -> dict[str, dict[str, Any]]:
        return {label: self.row(label) for label in self.results}

    def checks(self, label: str) -> list[Check]:
        """Without `safety`, those that need no further episodes."""
        if label in self.safety:
            return self.safety[label].checks
        return check_episodes(self.task, [self.results[label]])

    def is_sound(self, label: str) -> bool:
        kept = label not in self.safety or self.safety[label].keeps_margins
        return kept and all(check.passed for check in self.checks(label))

    def safety_summary(self) -> dict[str, Any]:
        return {
            "required_margins": self.required._asdict(),
            "margins": {label: own.margins._asdict() for label, own in self.safety.items()},
            "keeps_margins": {label: own.keeps_margins for label, own in self.safety.items()},
            "checks": {
                label: {c.name: {"passed": c.passed, "finding": c.finding} for c in own.checks}
                for label, own in self.safety.items()
            },
        }

    def _faults(self, label: str) -> dict[str, Check]:
        return {c.name: c for c in self.checks(label) if not c.passed}

    def _is_under_control(self, label: str) -> bool:
        often_fails = self.results[label].failed.mean() > TOLERATED_SHARE
        return not (often_fails or self._faults(label).keys() & {"tracking", "limits"})

    def _warnings(self, label: str, against: str) -> list[str]:
        faults, rivals, sentences = self._faults(label), self._faults(against), []
        rival = NAMES.get(against, against)
        if faults:
            opening = "Failed check" if self._is_under_control(label) else "Not under control"
            what, first = _listed([FAULTS[name] for name in faults]), next(iter(faults.values()))
            sentences += [f"{opening}: it {what}.", f"Seen: {first.finding}."]
            if faults.keys() <= rivals.keys():
                theirs = rivals[first.name].past
                rarer = f", but in only {theirs} of the episodes" if theirs < first.past else ""
                sentences.append(f"The same holds for {rival}{rarer}.")
        if label in self.safety and not self.safety[label].keeps_margins:
            sentences.append(f"Failed margin: it should take {self.required}, and does not.")
        return sentences

    def ranking(self, label: str, against: str) -> str:
        """The verdict's sentence on the cost."""
        row, rival = self.row(label, against), NAMES.get(against, against)
        (low, high), change = row["ratio_interval"], abs(1 - row["ratio"])
        finding = f"No clear difference from {rival}"
        if not self._is_under_control(label):
            finding = f"Its cost beside {rival} therefore means little"
        elif len(self.seeds) > 1 and (high < 1 or low > 1):
            finding = f"{'Better' if high < 1 else 'Worse'} than {rival} by {change:.1%}"
        return (
            f"{finding}: {row['ratio']:.3f} of the cost (95 % interval {low:.3f} to {high:.3f}), "
            f"with {row['failures']} failures in {len(self.seeds)} unseen scenarios."
        )

    def _shortfalls(self, label: str) -> list[str]:
        """The margins that were asked for, but waived because the starting gains lack them."""
        safety, wanted = self.safety.get(label), self.wanted
        if not (safety and safety.keeps_margins) or self.required == wanted:
            return []
        names = (f"the {seconds(wanted.delay)} of delay", f"the gain factor of {wanted.gain:.3g}")
        return list(compress(names, map(operator.lt, safety.margins, wanted)))

    def _remarks(self, label: str, against: str) -> list[str]:
        sentences, rival = [], NAMES.get(against, against)
        if label in self.safety and against in self.safety:
            own, before = self.safety[label].margins, self.safety[against].margins
            sentences.append(
                f"It can take {own} ({rival}: {seconds(before.delay)} and {before.gain:.3g})."
            )
        if short := self._shortfalls(label):
            sentences.append(f"Like the starting gains, it falls short of {_listed(short)} asked.")
        if rare := [
            f"{FAULTS[c.name]} in {c.past}" for c in self.checks(label) if c.passed and c.past
        ]:
            sentences.append(f"It {_listed(rare)} of the episodes, too few to fail a check.")
        if mended := [FAULTS[n] for n in self._faults(against) if n not in self._faults(label)]:
            sentences.append(f"With {rival}, it {_listed(mended)}.")
        if against == "pid" and self.task.pid_is_a_guess:
            sentences.append(
                "PID here is only a textbook guess, which is easy to beat (see --tune-baseline)."
            )
        return sentences

    def verdict(self, label: str, against: str = "pid") -> str:
        """A failed check or margin comes first, and then the cost."""
        ranking = self.ranking(label, against)
        return " ".join([*self._warnings(label, against), ranking, *self._remarks(label, against)])

    def __repr__(self) -> str:
        """The table that `gaingym compare` prints."""
        scenarios = f"{len(self.seeds)} test scenarios of {self.task.name}"
        table = text_table(*comparison_cells(self.summary()))
        return "\n".join([table, f"On the same {scenarios}; lower is better.", *self.cautions()])

    def cautions(self) -> list[str]:
        """A line for each contender that fails a check."""
        return [
            f"With {NAMES.get(label, label)}, it {_listed([FAULTS[name] for name in faults])}."
            for label in self.results
            if (faults := self._faults(label))
        ]


def run_comparison(
    task: Task, contenders: Mapping[str, Contender], seeds: Sequence[int], evaluate: Evaluator
) -> Comparison:
    flown = evaluate(task, list(contenders.values()), seeds)
    return Comparison(task, seeds, {label: flown.of(i) for i, label in enumerate(contenders)})
