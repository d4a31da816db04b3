"""What the fixed wing's closed loop needs of an autopilot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_type_hints

from ...kernels.compiling import kernel
from ...kernels.maths import Vector
from .gains import PidBounds
from .settings import Setting, declared
from .state import Autopilot, Item


@kernel
def plain_surfaces(pilot: Autopilot, commands: Vector) -> Vector:
    """The surfaces of an autopilot that has no mixing: each is its command."""
    return commands


def no_idle_gains(_settings: Mapping[str, float]) -> tuple[str, ...]:
    """The idle gains of an autopilot whose gains all have an effect: none."""
    return ()


@dataclass(frozen=True, kw_only=True, eq=False)
class AutopilotModel:
    """One version of the autopilot. Its functions take a record of its `layout` first.

    The loop imports no autopilot: it is compiled for the one that a task names.

    Attributes:
        layout: its record, a subclass of `Autopilot`.
        defaults: a value for each of its settings.
        bounds: where its PID gains are searched.
        update: the kernel of one tick, which turns `measured` into `demands` and `outputs`. It
            also gets the mission, and whether position, speed and the pitot were just measured.
        switch_on: starts the mission, at rest. Settings and `measured` are filled in.
        settle_in_trim: then, for a start in the air, fills the filters and integrators as steady
            cruise on `outputs`, at the given pitch (rad), would have.
        slow_tick: on which of every five ticks the slow measurements are taken.
        surfaces: the kernel that gives what the servos make of the aileron, elevator and rudder.
        idle_gains: patterns of the gains that have no effect under the given settings.
    """

    name: str
    layout: type
    defaults: Mapping[str, float]
    bounds: PidBounds
    update: Callable[[Any, list[Item], bool], None]
    switch_on: Callable[[Any, list[Item]], None]
    settle_in_trim: Callable[[Any, float], None]
    slow_tick: int = 0
    surfaces: Callable[[Any, Vector], Vector] = plain_surfaces
    idle_gains: Callable[[Mapping[str, float]], tuple[str, ...]] = no_idle_gains

    @property
    def settings(self) -> dict[str, Setting]:
        return declared(get_type_hints(self.layout)["settings"])
