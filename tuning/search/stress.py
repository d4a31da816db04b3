"""The share of each margin's stress that a batch is given.

It rises only as the trials take it, since gains that all fail show no way to go. An add-on cannot
make margins, so its stress stays at what the start takes.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...analysis.requirements.base import AIM
from ...analysis.requirements.margins import Margin
from ..judge import Judge
from .scoring import Trial

_FIRST = 0.3
_LAST = 1.15  # beyond what is asked, so that the margin holds on other scenarios too
_STEP = 1.4  # four steps lead from the first to the last
_SHARE_THAT_TAKES_IT = 0.4  # of a batch, for the stress to rise


def first_stress(judge: Judge, origin: Trial) -> dict[str, float]:
    """The first batch's shares, by requirement. One that is left out gets all that is asked.

    `origin` has flown under all of each stress.
    """
    margins = [goal for goal in judge.goals if isinstance(goal, Margin)]
    if not judge.moves_pid:
        return {goal.name: _LAST for goal in margins if judge.start_meets(goal.eased(_LAST))}
    measures = origin.scores.measures
    return {goal.name: 1.0 if measures[goal.name] <= AIM else _FIRST for goal in margins}


def _next_share(share: float, taken: Sequence[bool]) -> float:
    """A step up if enough trials took the stress, and down if none did before it was full."""
    if not taken or share == _LAST:
        return share
    if np.mean(taken) >= _SHARE_THAT_TAKES_IT:
        return min(share * _STEP, _LAST)
    if not any(taken):
        return share / _STEP
    return share


def next_stress(batch: Sequence[Trial]) -> dict[str, float]:
    """The shares for the batch after this one. Trials that are unsound unstressed say nothing."""
    shares = batch[0].scores.stress

    def is_sound_unstressed(measures: Mapping[str, float]) -> bool:
        return all(measures[name] <= 1 for name in measures.keys() - shares)

    of_trials = [trial.scores.measures for trial in batch]
    of_sound_trials = [measures for measures in of_trials if is_sound_unstressed(measures)]
    next_shares = {}
    for name, share in shares.items():
        taken = [measures[name] <= AIM for measures in of_sound_trials if name in measures]
        next_shares[name] = _next_share(share, taken)
    return next_shares
