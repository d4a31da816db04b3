"""The cost, as every closed loop accumulates it.

cost = Σ over terms of: the mean over its channels of (weight · total / base PID's total)
"""

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np

from ...kernels.compiling import kernel
from ...kernels.maths import clip
from ...kernels.records import Array
from .term import Signal, Term
from .terms import BY_KIND, SLOTS

MAX_CHANNELS = 12
STRETCHES = 10  # an episode is cut into so many; the last one runs to its end
FAILURE = 20.0  # the least that a failed episode costs, at the usual weights
_FAILURE_SLOPE = 0.5  # the share that is added to that, times the fraction of the task left
OUTCOMES = ("running", "landed", "completed", "crashed", "diverged", "timeout")
RUNNING, LANDED, COMPLETED, CRASHED, DIVERGED, TIMEOUT = range(6)
# Reported costs are multiples of this, so that rewards add up to the cost without rounding.
_QUANTUM = 2.0**-44
_MOST_TERMS = max(map(len, BY_KIND.values()))
_ERROR = SLOTS["error"]
_MOVEMENT = SLOTS["movement"]


class Channel:
    """One loop's error, one actuator's command, or one fact of the touchdown."""

    now: Signal
    totals: Annotated[Array, _MOST_TERMS]  # of each term, over the scored ticks so far
    weights: Annotated[Array, _MOST_TERMS]  # cost per unit of each
    typical: float  # base PID's mean error or movement per tick
    recent: float  # a moving average of that, from what the vehicle can measure
    # A follower trails a command by up to `play`, so its travel leaves out all small movements.
    play: float
    follower: float
    swings: float  # the follower's travel


class Stretch:
    """Totals at the end of one stretch."""

    ticks: int  # that were scored
    errors: Annotated[Array, MAX_CHANNELS]
    movement: Annotated[Array, MAX_CHANNELS]
    swings: Annotated[Array, MAX_CHANNELS]


class Score:
    """The part of an episode's record that keeps its clock, its outcome and its cost."""

    tick: int
    last_tick: int  # where time runs out
    usual_ticks: float  # base PID's length of episode
    scored_ticks: int
    dt: float
    memory: float  # weight of the newest tick in `recent`
    outcome: int
    out_of_time: bool
    failed: bool
    failure_cost: float  # the least that a failure costs; a running cost this high is one
    running_cost: float
    cost: float  # set by `report`
    stretches_done: int
    errors: Annotated[list[Channel], MAX_CHANNELS]
    activity: Annotated[list[Channel], MAX_CHANNELS]
    touchdown: Annotated[list[Channel], 3]
    stretches: Annotated[list[Stretch], STRETCHES]


def _charger(terms: Sequence[Term]) -> Callable[[Channel, float], float]:
    """Make a kernel that updates one channel's totals, and returns what they cost.

    Compiled code cannot loop over functions, so each term's kernel calls that of the terms before.
    """
    slot = len(terms) - 1
    update = terms[-1].update
    charge_earlier = _charger(terms[:-1]) if slot else _charge_nothing

    def charge(channel: Channel, t: float) -> float:
        total = update(channel.totals[slot], channel.now, t)
        channel.totals[slot] = total
        return charge_earlier(channel, t) + float(channel.weights[slot]) * total

    charge.__qualname__ = f"charge_{terms[-1].name}"
    return kernel(charge)


@kernel
def _charge_nothing(channel: Channel, t: float) -> float:
    return 0.0


_charge_error = _charger(BY_KIND["errors"])
_charge_actuator = _charger(BY_KIND["activity"])
_charge_touchdown = _charger(BY_KIND["touchdown"])


@kernel
def note_error(score: Score, loop: int, true: float, measured: float) -> None:
    """Note a loop's error: the true one for the cost, and the measured one for an agent."""
    channel = score.errors[loop]
    channel.now.value = true
    channel.recent += score.memory * (abs(measured) - channel.recent)


@kernel
def note_command(score: Score, actuator: int, value: float, change: float, at_limit: bool) -> None:
    """Note an actuator's command, and its change since the last tick."""
    channel = score.activity[actuator]
    channel.now.value = value
    channel.now.change = change
    channel.now.at_limit = at_limit
    channel.recent += score.memory * (abs(change) - channel.recent)


@kernel
def fail(score: Score, outcome: int) -> None:
    """End the episode as a failure. That never beats a finish, and a later one costs less."""
    score.outcome = outcome
    score.failed = True
    left = clip(1 - score.tick / score.usual_ticks, 0.0, 1.0)
    score.running_cost = score.failure_cost * (1 + _FAILURE_SLOPE * left)


@kernel
def _end_stretch(score: Score) -> None:
    stretch = score.stretches[score.stretches_done]
    stretch.ticks = score.scored_ticks
    for i in range(MAX_CHANNELS):
        stretch.errors[i] = score.errors[i].totals[_ERROR]
        stretch.movement[i] = score.activity[i].totals[_MOVEMENT]
        stretch.swings[i] = score.activity[i].swings


@kernel
def end_tick(score: Score, loops: int, actuators: int, scored: bool, finite: bool) -> None:
    """Charge this tick, once its errors and commands are noted, and move the clock on."""
    if scored:
        t = score.tick * score.dt
        total = 0.0
        for i in range(loops):
            total += _charge_error(score.errors[i], t)
        for i in range(actuators):
            channel = score.activity[i]
            total += _charge_actuator(channel, t)
            value = channel.now.value
            before = channel.follower
            channel.follower = clip(before, value - channel.play, value + channel.play)
            channel.swings += abs(channel.follower - before)
        score.running_cost = total
        score.scored_ticks += 1
    score.tick += 1
    done = score.stretches_done + 1
    if score.tick * STRETCHES >= done * score.usual_ticks and done < STRETCHES:
        _end_stretch(score)
        score.stretches_done = done
    if not (finite and score.running_cost < score.failure_cost):
        fail(score, DIVERGED)


@kernel
def land(score: Score, distance: float, sink: float, bank: float) -> None:
    """End the episode with a landing. The units are those of `touchdown.CHANNELS`."""
    score.outcome = LANDED
    for i, value in enumerate((distance, sink, bank)):
        score.touchdown[i].now.value = value
        score.running_cost += _charge_touchdown(score.touchdown[i], score.tick * score.dt)
    if not score.running_cost < score.failure_cost:
        fail(score, CRASHED)


@kernel
def report(score: Score) -> None:
    """Set the reported cost. Call it after each run of ticks."""
    score.cost = np.floor(score.running_cost / _QUANTUM) * _QUANTUM
    if score.outcome != RUNNING:
        while score.stretches_done < STRETCHES:
            _end_stretch(score)
            score.stretches_done += 1
