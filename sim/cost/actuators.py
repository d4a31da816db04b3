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
    Term("movement", "Σ|Δu|", "activity", movement, lambda quiet: quiet.change * quiet.ticks),
    Term("effort", "∫|u| dt", "activity", absolute, lambda quiet: quiet.size * quiet.ticks),
    Term(
        "saturation",
        "the time at a limit",
        "activity",
        saturation,
        lambda quiet: np.full_like(quiet.size, _RARELY * quiet.ticks),
    ),
)
