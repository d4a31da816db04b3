"""Picks a training's result on the validation scenarios."""

from collections.abc import Sequence
from typing import NamedTuple

from ...analysis.safety import Standard
from ...sim.batch import Evaluator
from ...sim.task import Task
from .policy import Policy

_STRENGTHS = (1.0, 0.85, 0.7, 0.5, 0.3)  # tried in turn, until a policy meets the standard


class Pick(NamedTuple):
    policy: Policy
    strength: float  # 1 is the policy as it was learned, and 0 the starting gains
    passed_over: list[str]  # what was wrong at each greater strength


def pick_policy(
    task: Task, best: Policy, seeds: Sequence[int], evaluate: Evaluator, standard: Standard | None
) -> Pick:
    """`best`, moved towards the starting gains until it meets the standard that they set."""
    if not standard:
        return Pick(best, 1.0, [])
    passed_over: list[str] = []
    for strength in _STRENGTHS:
        flown = evaluate(task, [policy := best.weakened(strength)], seeds).of(0)
        if flown.cost.mean() >= standard.flown.cost.mean():
            break
        if not (objection := standard.objection(policy, flown)):
            return Pick(policy, strength, passed_over)
        passed_over.append(objection)
    return Pick(best.weakened(0.0), 0.0, passed_over)
