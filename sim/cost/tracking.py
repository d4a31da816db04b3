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
    Term("error", "∫|e| dt (IAE)", "errors", absolute, lambda q: q.size * q.ticks),
    Term("squared_error", "∫e² dt (ISE)", "errors", squared, lambda q: q.size**2 * q.ticks),
    Term(
        "timed_error",
        "∫t |e| dt (ITAE)",
        "errors",
        timed,
        lambda q: q.size * q.ticks * q.seconds / 2,
    ),
    Term("peak_error", "the largest |e|", "errors", peak, lambda q: q.size),
)
