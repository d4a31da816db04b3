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
from .scenarios import KEYS
from .task import EulerLagrangeTask

_GROUPS = ("horizontal", "z", "tilt", "yaw")


@dataclass(frozen=True, kw_only=True, eq=False)
class CascadeTask(EulerLagrangeTask):
    """A quadrotor that follows a path in position and yaw.

    x and y share their gains, as `horizontal`; so do roll and pitch, as `tilt`.
    """

    usual_delay_margin: float

    own_keys: ClassVar[Mapping[str, Key]] = {
        name: key for name, key in KEYS.items() if name != "anti_windup"
    }

    @property
    def delay_margin(self) -> float:
        return self.usual_delay_margin

    @property
    def pid_owners(self) -> Collection[str]:
        return _GROUPS

    @cached_property
    def stages(self) -> Sequence[Stage]:
        def stage(record: str, name: str, pair: str, third: str, error: Array) -> Stage:
            """A loop of three axes: two in the group `pair`, and one in the group `third`."""
            places = [_GROUPS.index(group) for group in (pair, pair, third)]
            pid = {gain: values[places] for gain, values in self.pid.items()}
            return Stage(record, name, {pair: range(2), third: range(2, 3)}, pid, error)

        error = self.plant.initial_error
        return (
            stage("controller", "position", "horizontal", "z", error[:3]),
            stage("inner", "attitude", "tilt", "yaw", np.full(3, error[cascade.YAW])),
        )

    @cached_property
    def surface_sizes(self) -> Array:
        position, attitude = self.stages
        _, _, yaw = attitude.surface
        return np.append(position.surface, yaw)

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
