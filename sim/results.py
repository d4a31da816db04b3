"""What episodes give: one with its trace, or many as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.records import Array, Records
from .cost import touchdown
from .cost.divisors import terms_of, totals_of
from .cost.score import FAILURE, LANDED, OUTCOMES
from .scenario import Case
from .task import Task
from .views import Trace


@dataclass(frozen=True)
class Run:
    """One episode.

    Attributes:
        outcome: "landed", "completed", "crashed", "diverged" or "timeout".
        errors: each loop's mean absolute error over the scored part.
        activity: each actuator's mean absolute change of command per scored second.
        scenario: the values that were drawn.
        trace: arrays over time, by name.
        terms: each term of the cost, relative to base PID's and before its weight. Each channel's
            own is there too, as `term.channel`.
        touchdown: after a landing, its `distance` from the aim (m), `sink` (m/s) and `bank` (deg).
        failed: whether it counts as a failure.
        reason: why it failed, in words; empty if it did not.
    """

    cost: float
    outcome: str
    errors: dict[str, float]
    activity: dict[str, float]
    scenario: dict[str, float]
    trace: Trace
    terms: dict[str, float] = field(default_factory=dict)
    touchdown: dict[str, float] = field(default_factory=dict)
    failed: bool = False
    reason: str = ""

    def __repr__(self) -> str:
        return f"Run(cost={self.cost:.4f}, outcome={self.outcome!r})"


class Results(NamedTuple):
    """The results of many episodes, as arrays.

    The leading axes index the episodes. Each `stretch_` field then has an axis for the tenths of an
    episode. A field with a value for each loop, actuator or fact of the touchdown has that last.
    """

    cost: Array
    errors: Array  # shares of base PID's
    activity: Array
    failed: NDArray[np.bool_]
    peak_errors: Array  # in each loop's unit
    saturation: Array  # share of the scored time
    touchdown: Array  # NaN without a landing
    stretch_seconds: Array  # that were scored, in each tenth of the episode
    stretch_errors: Array  # ∫|e| dt
    stretch_movement: Array  # Σ|Δu|
    stretch_swings: Array  # the same without the small movements

    def of(self, index: Any) -> "Results":
        """Some of the episodes, by any index of the leading axes."""
        return Results(*(values[index] for values in self))

    @property
    def mean_errors(self) -> Array:
        """Each loop's mean absolute error, in its own unit."""
        seconds = np.maximum(self.stretch_seconds.sum(axis=-1), 1e-12)
        return np.asarray(self.stretch_errors.sum(axis=-2) / seconds[..., None])


def joined(parts: Sequence[Results], axis: int = 0) -> Results:
    """The results of several batches as one."""
    return Results(*(np.concatenate(values, axis) for values in zip(*parts, strict=True)))


def _per_stretch(totals: NDArray[Any]) -> Array:
    """Each stretch's own amount, from the running totals at their ends."""
    amounts = totals.astype(float)
    with np.errstate(invalid="ignore"):
        amounts[:, 1:] -= totals[:, :-1]
    return amounts


def _share_of_pid(task: Task, scores: Records, term: str) -> Array:
    """A term's totals as shares of base PID's. One that is not finite counts as a failure."""
    divisors = task.divisors.totals[term]
    shares = totals_of(scores, term, len(divisors)) / divisors
    return np.where(np.isfinite(shares), shares, FAILURE)


def results_of(task: Task, episodes: Records) -> Results:
    """The results of episodes that have ended."""
    scores = episodes["score"]
    stretches = scores["stretches"]
    loops = len(task.loops)
    actuators = len(task.actuators)
    scored_ticks = np.maximum(scores["scored_ticks"], 1)[:, None]
    landed = scores["outcome"][:, None] == LANDED
    return Results(
        cost=scores["cost"].copy(),
        errors=_share_of_pid(task, scores, "error"),
        activity=_share_of_pid(task, scores, "movement"),
        failed=scores["failed"].copy(),
        peak_errors=totals_of(scores, "peak_error", loops).copy(),
        saturation=totals_of(scores, "saturation", actuators) / scored_ticks,
        touchdown=np.where(landed, scores["touchdown"]["now"]["value"], np.nan),
        stretch_seconds=_per_stretch(stretches["ticks"]) * task.dt,
        stretch_errors=_per_stretch(stretches["errors"][..., :loops]) * task.dt,
        stretch_movement=_per_stretch(stretches["movement"][..., :actuators]),
        stretch_swings=_per_stretch(stretches["swings"][..., :actuators]),
    )


def run_of(task: Task, episode: Records, case: int | Case, trace: Trace) -> Run:
    """The `Run` of one episode that has ended."""
    score = episode["score"][0]
    results = results_of(task, episode).of(0)
    ticks = max(int(score["scored_ticks"]), 1)
    errors = results.errors * task.divisors.errors / ticks
    activity = results.activity * task.divisors.activity / (ticks * task.dt)
    terms = terms_of(episode["score"], task.divisors, task.channels)
    landing = {}
    if score["outcome"] == LANDED:
        landing = dict(zip(touchdown.CHANNELS, results.touchdown.tolist(), strict=True))
    failed = bool(score["failed"])
    return Run(
        cost=float(score["cost"]),
        outcome=OUTCOMES[score["outcome"]],
        errors=dict(zip(task.loops, errors.tolist(), strict=True)),
        activity=dict(zip(task.actuators, activity.tolist(), strict=True)),
        scenario=task.draw(case).values,
        trace=trace,
        terms={name: values.item() for name, values in terms.items()},
        touchdown=landing,
        failed=failed,
        reason=task.failure_reason(episode) if failed else "",
    )


def join_traces(pieces: Sequence[Trace]) -> Trace:
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
