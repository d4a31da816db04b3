"""Actions in [−1, 1] as gains: 0 is the base value, and ±1 the search bounds."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..controllers.gains import Gains
from ..controllers.parameters import Parameter
from ..errors import GaingymError
from ..kernels.compiling import entry
from ..kernels.maths import clip, limit
from ..kernels.records import Array, Records, dtype_of
from .gains import changed_gains
from .task import Task


class ActionTarget:
    """How one component of the action moves one word of an episode."""

    component: int
    word: int
    centre: float
    low: float
    high: float
    down: float  # distance to each bound, on the parameter's scale
    up: float
    log: bool


@entry
def _apply(targets: Records, actions: Array, rows: Array) -> bool:
    """Write the actions' gains into the rows. If one is not finite, only return False."""
    for i in range(actions.shape[0]):
        for j in range(actions.shape[1]):
            if not math.isfinite(actions[i, j]):
                return False
    for i in range(len(rows)):
        for k in range(len(targets)):
            target: ActionTarget = targets[k]
            action = limit(actions[i, target.component], 1.0)
            reach = target.up if action > 0 else target.down
            shift = action * reach
            value = target.centre * math.exp(shift) if target.log else target.centre + shift
            rows[i, target.word] = clip(value, target.low, target.high)
    return True


class ActionMap:
    """Turns actions into gains and back. Each of `parameters` is one component of an action."""

    def __init__(self, task: Task, base: Gains, parameters: Sequence[Parameter]) -> None:
        self.task = task
        self.base = base
        self.parameters = list(parameters)
        self.words = task.gain_table(base.law).words
        targets = []
        for component, parameter in enumerate(parameters):
            words = self.words[parameter.name]
            centres = np.broadcast_to(base[parameter.name], len(words))
            low = parameter.low
            high = parameter.high
            for word, centre in zip(words, centres, strict=True):
                down = parameter.scaled(centre) - parameter.scaled(low)
                up = parameter.scaled(high) - parameter.scaled(centre)
                targets.append((component, word, centre, low, high, down, up, parameter.log))
        self._targets = np.array(targets, dtype_of(ActionTarget))

    def __reduce__(self) -> tuple[Any, ...]:
        return ActionMap, (self.task, self.base, self.parameters)

    def checked(self, actions: Any, shape: tuple[int, ...] = ()) -> Array:
        """Check the actions of a batch of this `shape`, and return them as rows of float64."""
        expected = (*shape, len(self.parameters))
        try:
            array = np.array(actions, np.float64, order="C")
        except (TypeError, ValueError) as error:
            raise GaingymError(
                f"an action must be numbers of shape {expected}, got {actions!r}"
            ) from error
        if array.shape != expected:
            raise GaingymError(f"an action must have shape {expected}, got {array.shape}")
        return array.reshape(-1, len(self.parameters))

    def apply(self, actions: Array, rows: Array) -> None:
        """Set the gains of running episodes. Actions beyond ±1 are clipped."""
        if not _apply(self._targets, actions, rows):
            component = np.argwhere(~np.isfinite(actions))[0, 1]
            raise GaingymError(
                f"an action must be finite, but that for {self.parameters[component].name} is NaN "
                "or infinite"
            )

    def gains(self, action: Any) -> Gains:
        """The gains that an action sets, read back from a blank row."""
        row = np.zeros((1, self._targets["word"].max() + 1))
        self.apply(self.checked(action), row)
        changes = {}
        for parameter in self.parameters:
            values = row[0, self.words[parameter.name]].tolist()
            has_several = isinstance(self.base[parameter.name], tuple)
            changes[parameter.name] = tuple(values) if has_several else values[0]
        return self.base | changes

    def action(self, gains: Mapping[str, Any]) -> Array:
        """The action that sets these gains. One that is left out keeps its base value."""
        wanted = changed_gains(self.task, self.base, gains)
        action = []
        for component, parameter in enumerate(self.parameters):
            target = self._targets[self._targets["component"] == component][0]
            value = float(np.atleast_1d(wanted[parameter.name])[0])
            if not parameter.low <= value <= parameter.high:
                raise GaingymError(
                    f"{parameter.name} = {value:g} is outside this env's bounds "
                    f"[{parameter.low:g}, {parameter.high:g}]; its gains= can widen them"
                )
            shift = parameter.scaled(value) - parameter.scaled(target["centre"])
            reach = target["up"] if shift > 0 else target["down"]
            action.append(shift / reach if shift else 0.0)
        return np.array(action)
