"""`quadrotor-position`: the one task whose controller is a cascade of two loops."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...controllers.laws.state import switch_on_law
from ...kernels.compiling import callback
from ...kernels.records import Array, Records, view
from ...plants.catalogue import plant_data
from ...plants.euler_lagrange.quadrotor_position import Crazyflie
from ..scenario import Key, Scenario
from ..task_data import task_data
from . import builtin, cascade, loop
from .gains import Stage
from .task import KEYS, EulerLagrangeTask

_GROUPS = ("horizontal", "z", "tilt", "yaw")
_POSITION_GROUPS = [0, 0, 1]  # of x, y and z
_ATTITUDE_GROUPS = [2, 2, 3]  # of roll, pitch and yaw


@dataclass(frozen=True, kw_only=True, eq=False)
class CascadeTask(EulerLagrangeTask):
    """A quadrotor that follows a path in position and yaw.

    x and y share their gains, as `horizontal`; so do roll and pitch, as `tilt`.
    """

    usual_delay_margin: float

    own_keys: ClassVar[Mapping[str, Key]] = {n: k for n, k in KEYS.items() if n != "anti_windup"}

    @property
    def delay_margin(self) -> float:
        return self.usual_delay_margin

    @property
    def pid_owners(self) -> Collection[str]:
        return _GROUPS

    @cached_property
    def stages(self) -> Sequence[Stage]:
        def stage(record: str, name: str, groups: list[int], error: Array) -> Stage:
            members = {_GROUPS[groups[0]]: range(2), _GROUPS[groups[2]]: range(2, 3)}
            pid = {gain: values[groups] for gain, values in self.pid.items()}
            return Stage(record, name, members, pid, error)

        error = self.plant.initial_error
        return (
            stage("controller", "position", _POSITION_GROUPS, error[:3]),
            stage("inner", "attitude", _ATTITUDE_GROUPS, np.full(3, error[cascade.YAW])),
        )

    @cached_property
    def surface_sizes(self) -> Array:
        return np.append(self.stages[0].surface, self.stages[1].surface[2])

    @cached_property
    def cascade_address(self) -> int:
        return int(callback(cascade.command_rotors, loop.Episode).address)

    @property
    def cascaded(self) -> bool:
        return True

    def set_up(self, episode: Records, scenario: Scenario) -> None:
        super().set_up(episode, scenario)
        state = view(loop.Episode, episode)
        for law in (state.controller.law, state.inner.law):
            switch_on_law(law, 3)


def build(name: str, summary: str) -> CascadeTask:
    hardware = plant_data("quadrotor")["hardware"] | {"lag": 0.0}  # the plant lags its own rotors
    numbers = hardware | task_data(name)
    margin = numbers.pop("delay_margin")
    parts = builtin.task_parts(Crazyflie("quadrotor_position"), numbers)
    return CascadeTask(name=name, summary=summary, usual_delay_margin=margin, **parts)
