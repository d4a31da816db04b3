"""The share of each margin's stress that a batch is given.

It rises only as the trials take it, since gains that all fail show no way to go. An add-on's goals
are what its start already takes, so it gets all of the stress throughout.
"""

from collections.abc import Sequence

import numpy as np

from ...analysis.requirements.base import AIM
from ..judge import Judge
from .scoring import Trial

_FIRST = 0.3
_LAST = 1.15  # beyond what is asked, so that the margin holds on other scenarios too
_STEP = 1.4  # four steps lead from the first to the last
_SHARE_THAT_TAKES_IT = 0.4  # of a batch, for the stress to rise


def first_stress(judge: Judge, origin: Trial) -> dict[str, float]:
    """By the name of the requirement. `origin` has flown under all of each stress."""
    if not judge.moves_pid:
        return {}
    names = [goal.name for goal in judge.goals if goal.eased(_FIRST) != goal]
    return {name: 1.0 if origin.marks.measures[name] <= AIM else _FIRST for name in names}


def next_stress(batch: Sequence[Trial]) -> dict[str, float]:
    """For the batch after this one. Trials that are unsound even without stress say nothing."""
    shares = dict(batch[0].marks.stress)
    measures = [trial.marks.measures for trial in batch]
    calm = [own for own in measures if all(own[name] <= 1 for name in own.keys() - shares)]
    for name, share in shares.items():
        taken = [own[name] <= AIM for own in calm if name in own]
        if taken and np.mean(taken) >= _SHARE_THAT_TAKES_IT:
            shares[name] = min(share * _STEP, _LAST)
        elif taken and not any(taken) and share < _LAST:
            shares[name] = share / _STEP
    return shares
