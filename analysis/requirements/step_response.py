"""Overshoot and settling time, after the steps of a reference."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from ...errors import POSITIVE, GaingymError
from ...kernels.records import Array
from ...sim.batch import Contender, run_episode
from ...sim.steps import BAND, RAN_AWAY, StepResponse, step_response
from ...sim.task import Task
from ..flights import Flights
from .base import EXACT_AIM, FAILED, Figure, Finding
from .margins import seconds


def worst_response(task: Task, contender: Contender) -> StepResponse:
    """The worst figures of any output, in any of the task's quiet episodes."""
    responses = []
    for case in task.quiet_cases:
        run = run_episode(task, contender, case)
        if run.failed:
            return RAN_AWAY
        for output in task.view.tracking(run.trace):
            assert output.desired is not None
            responses.append(step_response(output.values, output.desired, task.dt))
    return StepResponse(*np.max(responses, axis=0).tolist())


class StepSpec(Figure):
    """A figure of the step response. It is shown wherever the reference steps."""

    aim = EXACT_AIM

    @classmethod
    def for_task(cls, task: Task, asked: Mapping[str, object]) -> Sequence[Self]:
        if cls.kind not in asked:
            return [cls(required=False)] if task.has_steps else []
        if not task.has_steps:
            raise GaingymError(
                f"{cls.kind} needs a reference that steps from one level to another and holds it, "
                f"and that of {task.name} does not"
            )
        return [cls(POSITIVE.check(cls.kind, asked[cls.kind]))]

    @abstractmethod
    def value(self, response: StepResponse) -> float:
        """Its figure, in the limit's unit."""

    def share(self, response: StepResponse) -> float:
        return self.value(response) / self.limit

    def measure(self, flights: Flights) -> list[Array]:
        """Shares that grow as a logarithm beyond the limit, so that a far miss has a slope."""
        responses = [worst_response(flights.task, each) for each in flights.contenders]
        shares = np.array([self.share(response) for response in responses])
        return [np.where(shares > 1, 1 + np.log(shares), shares)[:, None, None]]

    def assess(self, flights: Flights) -> Finding:
        response = worst_response(flights.task, flights.contenders[0])
        value = self.value(response)
        seen = "unknown, as it runs away" if response == RAN_AWAY else self.words(value)
        shortfall = math.log(np.clip(self.share(response), 1.0, FAILED))
        return self.finding(value, shortfall, seen)


class Overshoot(StepSpec):
    """How far an output passes its new level, as a share of the step."""

    kind = "overshoot"
    fault = "overshoots"

    def value(self, response: StepResponse) -> float:
        return response.overshoot

    def words(self, value: float) -> str:
        percent = f"{100 * value:.1f}".removesuffix(".0")
        return f"{percent} %"


class SettlingTime(StepSpec):
    """The time after which an output stays within 5 % of the step, s."""

    kind = "settling_time"
    fault = "settles too slowly"

    def value(self, response: StepResponse) -> float:
        return response.settling_time if response.last_error <= BAND else math.inf

    def words(self, value: float) -> str:
        return seconds(value) if math.isfinite(value) else "longer than the step lasts"

    def share(self, response: StepResponse) -> float:
        """Its share of the limit. One that never settles misses by as much as it is still off."""
        share = response.settling_time / self.limit
        if response.last_error <= BAND:
            return share
        return max(share, 1.0) * response.last_error / BAND
