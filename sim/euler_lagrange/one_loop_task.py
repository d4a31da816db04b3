"""The task of a linear system with one input, which has a Bode plot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...controllers.gains import Gains
from ..family import Bode
from ..scenario import span
from .bode import OpenLoop
from .linear_loop import linearised
from .task import EulerLagrangeTask


@dataclass(frozen=True, kw_only=True, eq=False)
class OneLoopTask(EulerLagrangeTask):
    """A task whose plant is linear, with one input."""

    @cached_property
    def _open_loops(self) -> list[OpenLoop]:
        """The loop at each end of the actuator's gain, with the longest dead time."""
        model = linearised(self.plant, np.zeros(self.plant.code.order), np.zeros(1), 0.0)
        dead_time = span(self.scenario["delay"]).high
        duration = span(self.scenario["duration"]).high
        factors = sorted(set(span(self.scenario["actuator_gain"])))
        return [OpenLoop(model, dead_time, duration, factor) for factor in factors]

    def bode(self, gains: Gains) -> Bode:
        declared = self.gain_table(gains.law).parameters_of(gains).values()
        pid = {gain.symbol: np.ravel(gains[gain.name]) for gain in declared if gain.group == "pid"}
        plots = (
            Bode(loop.frequencies, loop.response(pid), loop.margins(pid))
            for loop in self._open_loops
        )
        return min(plots, key=lambda plot: plot.margins.phase)
