"""The lines of a verdict."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..catalogue import NAMES
from .requirements.base import Requirement
from .requirements.checks import Saturation, Tracking
from .soundness import Assessment, is_margin

if TYPE_CHECKING:
    from .comparison import Comparison

_FAR_FEWER = 0.8  # a rival has a fault far less often below this share of the contender's count


def listed(phrases: Sequence[str]) -> str:
    """The phrases joined as "a, b and c"."""
    *others, last = phrases
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


def faults(assessment: Assessment) -> str:
    """The faults as a list in words, to follow the word "it"."""
    return listed([finding.fault for finding in assessment.unmet])


def _name_of(label: str) -> str:
    return NAMES.get(label, label)


def _is_under_control(comparison: "Comparison", label: str) -> bool:
    """Whether a contender's cost means anything. A rare failure leaves it so."""
    unmet = {finding.name for finding in comparison.assessment(label).unmet}
    fails_rarely = comparison.results[label].failed.mean() <= Requirement.tolerated
    return bool(fails_rarely) and not unmet & {Tracking.kind, Saturation.kind}


def _soundness_line(found: Assessment) -> str:
    """The line on whether it is sound, and why. The margins' figures have a line of their own."""
    if not found.sound:
        seen = [f" Seen: {each.finding}." for each in found.unmet if not each.is_figure]
        return f"Not sound: it {faults(found)}." + "".join(seen[:1])
    has_margins = any(map(is_margin, found.findings.values()))
    line = "Sound: it meets every requirement." if has_margins else "It passes the checks."
    rare = [f"{check.fault} in {check.past}" for check in found.checks if check.past]
    if rare:
        line += f" It {listed(rare)} of the episodes, too few to count."
    return line


def cost_line(comparison: "Comparison", label: str, against: str) -> str:
    """The cost beside a rival's. It is better or worse only if the interval says so."""
    row = comparison.row(label, against)
    rival = _name_of(against)
    scenarios = len(comparison.seeds)
    low, high = row["ratio_interval"]
    change = abs(1 - row["ratio"])
    finding = f"No clear difference from {rival}"
    if not _is_under_control(comparison, label):
        finding = f"Its cost beside {rival} means little"
    elif scenarios > 1 and high < 1:
        finding = f"Better than {rival} by {change:.1%}"
    elif scenarios > 1 and low > 1:
        finding = f"Worse than {rival} by {change:.1%}"
    return (
        f"{finding}: {row['ratio']:.3f} of the cost (95 % interval {low:.3f} to {high:.3f}), "
        f"with {row['failures']} failures in {scenarios} unseen scenarios."
    )


def _rival_line(comparison: "Comparison", label: str, against: str) -> str:
    """What is wrong with the rival, which is also why sound gains may cost more."""
    found = comparison.assessment(label)
    theirs = comparison.assessment(against)
    rival = _name_of(against)
    if theirs.sound:
        return ""
    if found.sound and comparison.row(label, against)["ratio"] > 1:
        return f"That is the price of being sound: with {rival}, it {faults(theirs)}."
    shared = [each for each in theirs.unmet if found.findings[each.name] in found.unmet]
    # A fault that the rival shares is no excuse for having it far more often.
    rarer = [each for each in shared if each.past < _FAR_FEWER * found.findings[each.name].past]
    line = f"With {rival}, it {faults(theirs)}"
    if rarer:
        line += f", but {rarer[0].fault} in only {rarer[0].past} of the episodes"
    return f"{line}."


def _disturbance_line(comparison: "Comparison", label: str) -> str:
    """A disturbance that the user never asked for, as a likely cause of poor tracking."""
    unmet = {finding.name for finding in comparison.assessment(label).unmet}
    assumed = {each.argument: each.value for each in comparison.task.assumptions or ()}
    if Tracking.kind not in unmet or "disturbance" not in assumed:
        return ""
    return (
        f"We assumed a disturbance of {assumed['disturbance']} on the commands. If yours is "
        "smaller, give it as register_task(disturbance=...)."
    )


def _guess_line(comparison: "Comparison", label: str, against: str) -> str:
    """The cost beside a PID that was only guessed, or a caution that the rival is such a one."""
    if "untuned" in comparison.results:
        return cost_line(comparison, label, "untuned")
    if against == "pid" and comparison.task.pid_is_a_guess:
        return "PID here is only a textbook guess. For a tuned rival, use --tune-baseline."
    return ""


def _figures_line(comparison: "Comparison", label: str, against: str) -> str:
    """The margins and their like, and whatever else is shown without being required."""
    findings = comparison.assessment(label).findings.values()
    shown = [each for each in findings if each.is_figure or each.asked is None]
    if not shown:
        return ""
    figures = ", ".join(f"{each.name.replace('_', ' ')} {each.finding}" for each in shown)
    line = f"{figures[0].upper()}{figures[1:]}."
    if against in comparison.safety:
        line += f" Margins with {_name_of(against)}: {comparison.safety[against].margins}."
    return line


def _lowered_line(lowered: Sequence[Requirement]) -> str:
    """Which usual margins have given way to those of an add-on's start."""
    if not lowered:
        return ""
    names = listed([each.name.replace("_", " ") for each in lowered])
    return (
        f"The starting gains lack the usual {names}, which an add-on cannot supply, so the "
        "requirement was lowered. Tune the PID gains for more (--params pid)."
    )


def whole_verdict(comparison: "Comparison", label: str, against: str) -> str:
    """All the lines that apply to one contender."""
    lines = [
        _soundness_line(comparison.assessment(label)),
        cost_line(comparison, label, against),
        _rival_line(comparison, label, against),
        _disturbance_line(comparison, label),
        _guess_line(comparison, label, against),
        _figures_line(comparison, label, against),
        _lowered_line(comparison.standard.lowered),
        *(f"Warning: {caution}" for caution in comparison.task.cautions),
    ]
    return "\n".join(filter(None, lines))


def cautions(comparison: "Comparison") -> list[str]:
    """A line for each contender that is not sound."""
    assessments = {label: comparison.assessment(label) for label in comparison.results}
    return [
        f"With {_name_of(label)}, it {faults(found)}."
        for label, found in assessments.items()
        if not found.sound
    ]
