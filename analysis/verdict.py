"""The lines of a verdict."""

from collections.abc import Mapping, Sequence
from typing import Any

from .requirements.base import Finding, Requirement
from .requirements.checks import Saturation, Tracking
from .soundness import Assessment, is_margin

_FAR_FEWER = 0.8


def listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(phrases[:-1]), phrases[-1])))


def faults(assessment: Assessment) -> str:
    """What is unmet, as it follows "it"."""
    return listed([finding.fault for finding in assessment.unmet])


def is_under_control(assessment: Assessment, failed_share: float) -> bool:
    """Whether its cost means anything. A rare failure leaves it so."""
    unmet = {finding.name for finding in assessment.unmet}
    return failed_share <= Requirement.tolerated and not unmet & {Tracking.kind, Saturation.kind}


def soundness_line(own: Assessment) -> str:
    """Sound or not, and why. The margins' figures have a line of their own."""
    if not own.sound:
        seen = [finding.finding for finding in own.unmet if not finding.is_figure]
        return f"Not sound: it {faults(own)}." + "".join(f" Seen: {each}." for each in seen[:1])
    has_margins = any(map(is_margin, own.findings.values()))
    line = "Sound: it meets every requirement." if has_margins else "It passes the checks."
    if rare := [f"{check.fault} in {check.past}" for check in own.checks if check.past]:
        line += f" It {listed(rare)} of the episodes, too few to count."
    return line


def cost_line(row: Mapping[str, Any], rival: str, scenarios: int, under_control: bool) -> str:
    """The cost beside a rival's. It is better or worse only if the interval says so."""
    low, high = row["ratio_interval"]
    change = abs(1 - row["ratio"])
    finding = f"No clear difference from {rival}"
    if not under_control:
        finding = f"Its cost beside {rival} means little"
    elif scenarios > 1 and high < 1:
        finding = f"Better than {rival} by {change:.1%}"
    elif scenarios > 1 and low > 1:
        finding = f"Worse than {rival} by {change:.1%}"
    return (
        f"{finding}: {row['ratio']:.3f} of the cost (95 % interval {low:.3f} to {high:.3f}), "
        f"with {row['failures']} failures in {scenarios} unseen scenarios."
    )


def rival_line(own: Assessment, theirs: Assessment, rival: str, dearer: bool) -> str:
    """What is wrong with the rival, which is also why sound gains may cost more."""
    if theirs.sound:
        return ""
    if own.sound and dearer:
        return f"That is the price of being sound: with {rival}, it {faults(theirs)}."
    shared = [each for each in theirs.unmet if own.findings[each.name] in own.unmet]
    # A fault that the rival shares is no excuse for having it far more often.
    rarer = [each for each in shared if each.past < _FAR_FEWER * own.findings[each.name].past]
    but = f", but {rarer[0].fault} in only {rarer[0].past} of the episodes" if rarer else ""
    return f"With {rival}, it {faults(theirs)}{but}."


def _title(finding: Finding) -> str:
    return finding.name.replace("_", " ")


def figures_line(own: Assessment, theirs: Assessment | None, rival: str) -> str:
    """The margins and their like, and whatever else is shown without being required."""
    shown = [each for each in own.findings.values() if each.is_figure or each.asked is None]
    if not shown:
        return ""
    line = ", ".join(f"{_title(finding)} {finding.finding}" for finding in shown)
    before = f" With {rival}: {theirs.margins}." if theirs else ""
    return f"{line[0].upper()}{line[1:]}.{before}"


def lowered_line(lowered: Sequence[Requirement]) -> str:
    if not lowered:
        return ""
    names = listed([each.name.replace("_", " ") for each in lowered])
    return (
        f"The starting gains lack the usual {names}, which an add-on cannot make, so their own "
        "was asked. Tune the PID gains for more (--params pid)."
    )
