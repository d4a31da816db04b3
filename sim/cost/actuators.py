"""Terms of each actuator's command."""

import numpy as np

from ...kernels.compiling import kernel
from .term import Signal, Term
from .tracking import absolute

_RARELY = 0.1  # of the time. PID often never saturates, and the term must still stay of order 1


@kernel
def movement(total: float, command: Signal, t: float) -> float:
    return total + abs(command.change)


@kernel
def saturation(total: float, command: Signal, t: float) -> float:
    return total + command.at_limit


TERMS = (
    Term("movement", "Σ|Δu|", "activity", movement, lambda q: q.change * q.ticks),
    Term("effort", "∫|u| dt", "activity", absolute, lambda q: q.size * q.ticks),
    Term(
        "saturation",
        "the time at a limit",
        "activity",
        saturation,
        lambda q: np.full_like(q.size, _RARELY * q.ticks),
    ),
)
