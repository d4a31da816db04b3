"""What the firmware's flights say of the tuned gains, beside our model's prediction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..analysis.intervals import ratio_interval
from ..analysis.soundness import Assessment
from ..analysis.verdict import faults
from ..controllers.autopilots.gains import PID_SETTINGS
from ..controllers.gains import Gains
from ..kernels.records import Array
from ..sim.arduplane.task import ArduPlaneTask
from ..sim.gains import used_gains
from ..sim.results import Run
from .outbursts import Outburst
from .parameters import passed_on, withheld
from .tables import Cells, means_cells, per_flight_cells

LABELS = ("start", "tuned")
SIDES = ("predicted", "firmware")
COLUMNS = [(label, side) for label in LABELS for side in SIDES]
AGREEMENT = 0.07  # the two sides agree if their ratios, tuned ÷ start, differ by no more
_TINY_COST = 1e-300  # added to both, so that two costs of 0 have the ratio 1
_OUTBURSTS_NAMED = 8  # in the remarks; the summary has them all
# Where a check failed, in words. The firmware's flights are looked at first.
_WHERE = {"firmware": "on the firmware", "predicted": "the firmware coped, but on our model"}


class SearchResult(NamedTuple):
    """What the search said of the tuned gains. The defaults are for gains that it did not find.

    Attributes:
        gains: as their file holds them.
        limits: those of its requirements, by name.
    """

    gains: Mapping[str, Any] = {}
    verdict: str = ""
    sound: bool = True
    limits: Mapping[str, float] = {}


class Checked(NamedTuple):
    """How one side's flights with one set of gains stand against the checks.

    Margins and drift are not among them, since those would need other flights.
    """

    together: Assessment
    past_limits: list[list[str]]  # for each flight, the checks whose limits it is past


def _means(values: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The mean under each name, over those of the mappings that are not empty."""
    present = [each for each in values if each]
    if not present:
        return {}
    return {name: float(np.mean([each[name] for each in present])) for name in present[0]}


def _not_taken_in_words(name: str, wanted: float, held: float | None) -> str:
    if held is None:
        return f"{name} = {wanted:g} (unknown to it)"
    return f"{name} = {wanted:g} (it holds {held:g})"


def _settings_in_words(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}".removesuffix(".0") for name, value in settings.items())


@dataclass(frozen=True, repr=False)
class Verification:
    """What `gaingym.verify` returns.

    Attributes:
        gains: by label, "start" or "tuned".
        runs: each scenario's `Run`, by label and then by side, "predicted" or "firmware".
        version: the firmware's.
        not_taken: for each parameter that the firmware did not take, the value that was wanted and
            the one that it holds, which is None if it has no such parameter.
        private_network: whether the firmware had a network namespace of its own.
        checked: how the flights stand against the search's checks, by label and side together.
        outbursts: where the tuned gains move an actuator far more than predicted; the worst first.
        changes: to the run's task, for these flights alone.
    """

    task: ArduPlaneTask
    seeds: Sequence[int]
    gains: Mapping[str, Gains]
    runs: Mapping[str, Mapping[str, Sequence[Run]]]
    version: str
    not_taken: Mapping[str, tuple[float, float | None]]
    private_network: bool
    checked: Mapping[tuple[str, str], Checked] = field(default_factory=dict)
    outbursts: Sequence[Outburst] = ()
    changes: Mapping[str, object] = field(default_factory=dict)
    search: SearchResult = field(default_factory=SearchResult)

    def costs(self, label: str, side: str) -> Array:
        return np.array([run.cost for run in self.runs[label][side]])

    def failures(self, label: str, side: str) -> int:
        return sum(run.failed for run in self.runs[label][side])

    def ratio(self, side: str) -> float:
        """The tuned gains' mean cost over the starting gains', on one side."""
        start = self.costs("start", side).mean() + _TINY_COST
        tuned = self.costs("tuned", side).mean() + _TINY_COST
        return float(tuned / start)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval of the firmware's ratio."""
        return ratio_interval(self.costs("tuned", "firmware"), self.costs("start", "firmware"))

    @property
    def _is_untuned(self) -> bool:
        return dict(self.gains["start"]) == dict(self.gains["tuned"])

    def _objection(self) -> str:
        """What rules the tuned gains out, whatever they cost."""
        refused = [name for name in PID_SETTINGS.values() if name in self.not_taken]
        if refused:
            return f"Not verified: the firmware did not take {', '.join(refused)}."
        for side, where in _WHERE.items():
            checked = self.checked.get(("tuned", side))
            if checked and not checked.together.sound:
                what = f"{where} the aircraft {faults(checked.together)}"
                seen = checked.together.unmet[0].finding
                return f"Do not fly the tuned gains: {what}. Seen: {seen}."
        return ""

    def _ranking(self) -> tuple[str, str]:
        """The verdict's name by the cost, and its reason."""
        if self._is_untuned:
            return "No gain to verify", "the tuned gains are the starting gains."
        ours = self.ratio("predicted")
        theirs = self.ratio("firmware")
        low, high = self.interval
        if low > 1:
            return "Not confirmed", "on the firmware, the tuned gains are worse."
        if high >= 1:
            return "Not confirmed", "on the firmware, these flights are too few to rule out luck."
        better = "on the firmware, the tuned gains are better"
        if self.outbursts:
            return "Partly confirmed", f"{better}, but an actuator moves far more than predicted."
        if theirs > ours + AGREEMENT:
            return "Partly confirmed", f"{better}, but by less than predicted."
        if theirs < ours - AGREEMENT:
            return "Confirmed", f"{better}, by more than predicted."
        return "Confirmed", f"{better}, as predicted."

    def _finding(self) -> str:
        """The verdict's first sentence."""
        objection = self._objection()
        if objection:
            return objection
        name, reason = self._ranking()
        if self.search.sound:
            return f"{name}: {reason}"
        headline = self.search.verdict.partition("\n")[0]
        first_sentence = headline.partition(". ")[0].rstrip(".")
        return f"{first_sentence}. That aside, {reason}"

    def _figures(self) -> str:
        """The sentences that give the costs."""
        if self._is_untuned:
            ours = self.costs("tuned", "predicted").mean()
            theirs = self.costs("tuned", "firmware").mean()
            return f"Their cost is {theirs:.3f} on {self.version}, and {ours:.3f} on our model."
        interval = "one flight gives no interval"
        if len(self.seeds) > 1:
            low, high = self.interval
            interval = f"95 % interval {low:.3f} to {high:.3f}"
        wins = (self.costs("tuned", "firmware") < self.costs("start", "firmware")).sum()
        return (
            f"Their cost is {self.ratio('firmware'):.3f} of the starting gains' ({interval}) on "
            f"{self.version}, and {self.ratio('predicted'):.3f} on our model. They won {wins} of "
            f"{len(self.seeds)} scenarios."
        )

    @property
    def confirmed(self) -> bool:
        """Whether the firmware bears the search out."""
        return self._finding().startswith("Confirmed")

    def verdict(self) -> str:
        """The firmware's verdict. It follows the search's, and never overrules it."""
        sentences = [self._finding(), self._figures()]
        if any(self.failures(*column) for column in COLUMNS):
            sentences.append(
                "A failed flight costs many good ones, so failures rule these figures."
            )
        if self.outbursts:
            sentences.append(f"The worst stretch: {self.outbursts[0]}.")
        if self.changes:
            sentences.append(f"These flights had {_settings_in_words(self.changes)}.")
        return " ".join(sentences)

    def remarks(self) -> list[str]:
        """Why any flight failed, and where the two sides did not fly alike."""
        remarks = [
            f"Flight {flight} ({label}, {side}) failed: {run.reason}."
            for label, side in COLUMNS
            for flight, run in enumerate(self.runs[label][side], 1)
            if run.failed
        ]
        differences = [_not_taken_in_words(name, *pair) for name, pair in self.not_taken.items()]
        if differences:
            remarks.append(f"The firmware did not take {', '.join(differences)}.")
        if self._firmware_only:
            settings = _settings_in_words(self._firmware_only)
            remarks.append(f"The firmware flew with {settings}, which our model lacks.")
        unflown = withheld(self.task.vehicle)
        if unflown:
            settings = _settings_in_words(unflown)
            remarks.append(f"Neither side flew with {settings}, which our physics cannot follow.")
        remarks += [
            f"Far more than predicted: {each}." for each in self.outbursts[:_OUTBURSTS_NAMED]
        ]
        unnamed = len(self.outbursts) - _OUTBURSTS_NAMED
        if unnamed > 0:
            remarks.append(f"Milder stretches of that kind, which verify.json lists: {unnamed}.")
        return remarks

    @property
    def _firmware_only(self) -> dict[str, float]:
        """The settings that the firmware flew with, and our model without."""
        sent = passed_on(self.task.vehicle)
        return {name: value for name, value in sent.items() if name not in self.not_taken}

    def _summary_of(self, label: str, side: str) -> dict[str, Any]:
        """The summary of one set of gains on one side."""
        runs = self.runs[label][side]
        return {
            "cost": float(self.costs(label, side).mean()),
            "failures": self.failures(label, side),
            "costs": self.costs(label, side).tolist(),
            "outcomes": [run.outcome for run in runs],
            "reasons": [run.reason for run in runs],
            "errors": _means([run.errors for run in runs]),
            "activity": _means([run.activity for run in runs]),
            "touchdown": _means([run.touchdown for run in runs]),
            "checks": {
                check.name: {"passed": check.passed, "finding": check.finding}
                for check in self.checked[label, side].together.checks
            },
            "past_limits": self.checked[label, side].past_limits,
        }

    def summary(self) -> dict[str, Any]:
        """Everything but the traces, as plain data."""
        return {
            "task": self.task.name,
            "version": self.version,
            "flights": len(self.seeds),
            "seeds": list(self.seeds),
            "search": self.search._asdict(),
            "verdict": self.verdict(),
            "confirmed": self.confirmed,
            "ratio": {side: self.ratio(side) for side in SIDES},
            "ratio_interval": list(self.interval),
            "start": {side: self._summary_of("start", side) for side in SIDES},
            "tuned": {side: self._summary_of("tuned", side) for side in SIDES},
            "outbursts": [outburst._asdict() for outburst in self.outbursts],
            "gains": {label: used_gains(self.task, own) for label, own in self.gains.items()},
            "not_taken": {
                name: {"wanted": wanted, "held": held}
                for name, (wanted, held) in self.not_taken.items()
            },
            "passed_on": self._firmware_only,
            "withheld": withheld(self.task.vehicle),
            "private_network": self.private_network,
        }

    def cells(self) -> Cells:
        """The table of means over the flights, and of the checks."""
        ratios = [self.ratio(side) for side in SIDES]
        return means_cells(self.task, self._columns(), ratios)

    def flight_cells(self) -> Cells:
        """The table of each flight's costs, with the checks whose limits it is past."""
        return per_flight_cells(self._columns())

    def _columns(self) -> dict[str, dict[str, Any]]:
        return {f"{label}, {side}": self._summary_of(label, side) for label, side in COLUMNS}

    def __repr__(self) -> str:
        return f"Verification({self.verdict()})"
