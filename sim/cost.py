"""The cost, as every closed loop accumulates it.

cost = mean_i(∫|error i| dt / E_i⁰) + activity_weight · mean_j(Σ|Δ command j| / A_j⁰)
"""

import math
from typing import Annotated

from ..kernels.compiling import kernel
from ..kernels.maths import clip

MAX_CHANNELS = 12
FAILURE = 20.0  # the least that a failed episode costs
FAILURE_SLOPE = 10.0  # more, times the fraction of the task left
OUTCOMES = ("running", "landed", "completed", "crashed", "diverged", "timeout")
RUNNING, LANDED, COMPLETED, CRASHED, DIVERGED, TIMEOUT = range(6)
# Reported costs are multiples of this, so that rewards add up to the cost without rounding.
_QUANTUM = 2.0**-44


class Channel:
    """One loop's error, or one actuator's movement."""

    total: float  # over the scored part so far
    weight: float  # cost per unit of `total`
    typical: float  # base PID's mean per tick
    recent: float  # a moving average per tick, of what the vehicle can measure


class Score:
    tick: int
    last_tick: int  # where time runs out
    usual_ticks: float  # base PID's length of episode
    scored_ticks: int
    memory: float  # weight of the newest tick in `recent`
    outcome: int
    out_of_time: bool
    running_cost: float
    cost: float  # set by `report`
    errors: Annotated[list[Channel], MAX_CHANNELS]
    activity: Annotated[list[Channel], MAX_CHANNELS]


@kernel
def tally(score: Score, channel: Channel, amount: float, measured: float, scored: bool) -> None:
    channel.recent += score.memory * (abs(measured) - channel.recent)
    if scored:
        channel.total += abs(amount)
        score.running_cost += channel.weight * abs(amount)


@kernel
def fail(score: Score, outcome: int) -> None:
    """A failure never beats a finish, and a later failure beats an earlier one."""
    score.outcome = outcome
    score.running_cost = FAILURE + FAILURE_SLOPE * clip(
        1 - score.tick / score.usual_ticks, 0.0, 1.0
    )


@kernel
def end_tick(score: Score, scored: bool, finite: bool) -> None:
    score.tick += 1
    score.scored_ticks += scored
    if not (finite and score.running_cost < FAILURE):
        fail(score, DIVERGED)


@kernel
def report(score: Score) -> None:
    score.cost = math.floor(score.running_cost / _QUANTUM) * _QUANTUM
