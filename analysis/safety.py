"""What a result must keep of the starting gains' safety, and what is reported of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ..catalogue import MARGIN_SCENARIOS
from ..sim.batch import Contender, Evaluator
from ..sim.results import Results
from ..sim.task import Task
from .checks import FAULTS, TOLERATED_SHARE, Check, check_drift, check_episodes, drift
from .comparison import Comparison, Safety
from .margins import SHAKEN_SHARE, MarginTest
from .stress import NO_STRESS, Margins, seconds

_DRIFT_SCENARIOS = 1  # at each end of the load; each is ten episodes long
# A result is admitted on more scenarios, and more strictly, so that it holds on others too.
_ADMISSION_SCENARIOS = 32
_PAST_A_LIMIT_ADMITTED = 0.7 * TOLERATED_SHARE
_SHAKEN_SHARE_ADMITTED = SHAKEN_SHARE / 4
# A margin is measured to about a tenth. Without leeway, gains as good as the start's would miss the
# start's own margin half of the time.
_OWN_MARGIN_KEPT = 0.9
_OWN_MARGIN_ADMITTED = 0.95


class Inspection(MarginTest):
    """One contender's margins and checks, on `seeds` at each end of the load."""

    def __init__(
        self, task: Task, contender: Contender, seeds: Sequence[int], evaluate: Evaluator
    ) -> None:
        super().__init__(task, contender, seeds, evaluate)
        self._seeds = seeds

    def check_episodes(self, flown: Results, tolerated: float = TOLERATED_SHARE) -> list[Check]:
        """`flown` holds its episodes on the scenarios as they are drawn."""
        firsts = range(0, len(self.cases), self.per_end)
        ends = [self.calm.of(slice(first, first + self.per_end)) for first in firsts]
        return check_episodes(self.task, [flown, *ends], tolerated)

    def check_drift(self) -> Check:
        seeds = self._seeds[:_DRIFT_SCENARIOS]
        return check_drift(self.task, drift(self.task, self.contender, seeds, self._evaluate))


class Standard:
    """The margins and checks that a result must meet, set by the start on the same scenarios.

    Attributes:
        required: the wanted margins, or the start's own where those are smaller.
        checks: the names of those that the start passes.
    """

    def __init__(
        self,
        task: Task,
        start: Contender,
        wanted: Margins,
        seeds: Sequence[int],
        evaluate: Evaluator,
    ) -> None:
        self.task, self.seeds, self._evaluate = task, seeds, evaluate
        self.flown = evaluate(task, [start], seeds).of(0)
        own = Inspection(task, start, seeds[:_ADMISSION_SCENARIOS], evaluate)
        self.required = own.within_reach(wanted, _OWN_MARGIN_ADMITTED)
        self._shares = {
            kind: max(_SHAKEN_SHARE_ADMITTED, own.shaken_share(kind, level))
            if level == getattr(wanted, kind)
            else SHAKEN_SHARE
            for kind, level in self.required.asked().items()
        }
        checks = [*own.check_episodes(self.flown), own.check_drift()]
        strictly = own.check_episodes(self.flown, _PAST_A_LIMIT_ADMITTED)
        self._strict = {check.name for check in strictly if check.passed}
        self.checks = FAULTS.keys() - {check.name for check in checks if not check.passed}

    def objection(
        self,
        contender: Contender,
        flown: Results,
        also: Collection[str] = (),
        strictly: bool = False,
    ) -> str:
        """Why it must be passed over, or "".

        `flown` holds its episodes on `seeds`. `also` adds checks that the start fails, which it
        must pass with room to spare if `strictly`.
        """
        names = self.checks.union(also)

        def first_fault(checks: Sequence[Check]) -> str:
            return next((FAULTS[c.name] for c in checks if not c.passed and c.name in names), "")

        if fault := first_fault(check_episodes(self.task, [flown])):
            return fault
        own = Inspection(self.task, contender, self.seeds[:_ADMISSION_SCENARIOS], self._evaluate)
        if fault := first_fault(own.check_episodes(flown)):
            return fault
        with_room = own.check_episodes(flown, _PAST_A_LIMIT_ADMITTED)
        strict = self._strict.union(also if strictly else ())
        if fault := first_fault([check for check in with_room if check.name in strict]):
            return fault
        for kind, share in self._shares.items():
            if not own.holds(kind, level := getattr(self.required, kind), share):
                stress = f"{seconds(level)} of delay" if kind == "delay" else f"a gain of {level:g}"
                return f"is shaken by {stress}"
        return first_fault([own.check_drift()]) if "drift" in names else ""


def assessed(
    test: Comparison,
    contenders: Mapping[str, Contender],
    evaluate: Evaluator,
    wanted: Margins = NO_STRESS,
    start: str = "pid",
) -> Comparison:
    """`test`, with the margins and all checks of `contenders` on its scenarios.

    Each is held to the `wanted` margins, or to those of the one labelled `start` where smaller.
    """
    seeds = test.seeds[:MARGIN_SCENARIOS]
    first = Inspection(test.task, contenders[start], seeds, evaluate)
    required, safety = first.within_reach(wanted, _OWN_MARGIN_KEPT), dict[str, Safety]()
    for label, contender in contenders.items():
        if twin := next((each for each in safety if contenders[each] is contender), None):
            safety[label] = safety[twin]
            continue
        own = first if label == start else Inspection(test.task, contender, seeds, evaluate)
        kept = all(own.holds(kind, level) for kind, level in required.asked().items())
        checks = [*own.check_episodes(test.results[label]), own.check_drift()]
        safety[label] = Safety(own.margins(), kept, checks)
    return replace(test, safety=safety, required=required, wanted=wanted)
