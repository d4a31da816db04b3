"""Terms of each loop's error."""

from ...kernels.compiling import kernel
from .term import Signal, Term


@kernel
def absolute(total: float, error: Signal, t: float) -> float:
    return total + abs(error.value)


@kernel
def squared(total: float, error: Signal, t: float) -> float:
    return total + error.value * error.value


@kernel
def timed(total: float, error: Signal, t: float) -> float:
    return total + t * abs(error.value)


@kernel
def peak(total: float, error: Signal, t: float) -> float:
    return max(total, abs(error.value))


TERMS = (
    Term("error", "∫|e| dt (IAE)", "errors", absolute, lambda quiet: quiet.size * quiet.ticks),
    Term(
        "squared_error",
        "∫e² dt (ISE)",
        "errors",
        squared,
        lambda quiet: quiet.size**2 * quiet.ticks,
    ),
    Term(
        "timed_error",
        "∫t |e| dt (ITAE)",
        "errors",
        timed,
        lambda quiet: quiet.size * quiet.ticks * quiet.seconds / 2,
    ),
    Term("peak_error", "the largest |e|", "errors", peak, lambda quiet: quiet.size),
)
