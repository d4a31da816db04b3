"""Picks a training's result on the validation scenarios."""

from typing import NamedTuple

from ..judge import Judge
from .policy import Policy

_STRENGTHS = (0.0, 1.0, 0.85, 0.7, 0.5, 0.3)  # the starting gains come first, to win a tie


class PolicyPick(NamedTuple):
    """A training's result."""

    policy: Policy
    strength: float  # 1 is the policy as it was learned, and 0 the starting gains
    passed_over: list[str]  # what was wrong at each strength that cost less


def pick_policy(best: Policy, judge: Judge) -> PolicyPick:
    """`best`, or a version of it that is nearer to the starting gains, if that is sounder."""
    candidates = [best.weakened(strength) for strength in _STRENGTHS]
    place, passed_over = judge.choose(candidates)
    return PolicyPick(candidates[place], _STRENGTHS[place], passed_over)
