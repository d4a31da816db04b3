"""What a term of the cost is."""

from collections.abc import Callable
from typing import NamedTuple

from ...kernels.records import Array

KINDS = ("errors", "activity", "touchdown")  # the lists of channels in a `Score`


class Signal:
    """What one channel shows at one tick: a loop's error, a command, or a fact of the touchdown."""

    value: float
    change: float  # of a command, since the last tick
    at_limit: bool


class Quiet(NamedTuple):
    """The smallest signal worth scoring, over one episode. It sets each term's floor."""

    size: Array  # of its value
    change: Array  # per tick
    ticks: float
    seconds: float


class Term(NamedTuple):
    """One thing that the cost can charge for, in each channel of one kind."""

    name: str
    meaning: str
    channels: str  # one of KINDS
    # A kernel. From the total so far, the signal and the time (s), it gives the new total.
    update: Callable[[float, Signal, float], float]
    floor: Callable[[Quiet], Array]  # the least divisor, so that a quiet channel cannot dominate
