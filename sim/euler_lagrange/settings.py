"""What a user may set on their plant, and the defaults for what they leave out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.limits import checked_limits, one_per_axis
from ...controllers.pid_forms import PARALLEL, has_symbol
from ...errors import FINITE, NOT_NEGATIVE, POSITIVE, Interval, whole_number
from ...kernels.records import Array
from ...kernels.users import Function
from ...plants.euler_lagrange.waypoints import Waypoints
from ..family import Limits
from ..keys import COMMON_KEYS
from ..scenario import span
from .axes import Axes

USUAL_DT = 0.005  # s
_MOST_STEPS_OF_DELAY = 80  # in the default dt; the drive keeps that many for 12 actuators


class ReferenceFile(ABC):
    """A user's table of times and positions."""

    @property
    @abstractmethod
    def axes(self) -> Axes:
        """The axes that its columns stand for, if nothing else names them."""

    @abstractmethod
    def waypoints(self, axes: Axes) -> Waypoints: ...


@dataclass(frozen=True, kw_only=True)
class PlantSettings:
    """A user's arguments for their plant; None asks for the default. See `register_task`."""

    reference: Function | ReferenceFile | None = None
    limits: ArrayLike | Mapping[str, ArrayLike] | None = None
    x0: ArrayLike | None = None
    duration: float | None = None
    dt: float | None = None
    substeps: int | None = None
    pid: Mapping[str, ArrayLike] | None = None
    axes: Sequence[str] | Axes | None = None
    per_axis: bool = False
    payload: Any = None
    lag: float | None = None
    initial_error: ArrayLike | None = None
    position_noise: ArrayLike | None = None
    rate_noise: ArrayLike | None = None
    disturbance: ArrayLike | None = None
    disturbance_time: float | None = None
    delay: Any = None
    rate_filter: float | None = None
    anti_windup: bool | None = None

    @property
    def is_new(self) -> bool:
        """Whether they use an argument or a form that no release before anti-windup took."""
        names_kp = has_symbol(self.pid or (), PARALLEL)
        has_new_argument = self.delay is not None or self.rate_filter is not None
        return names_kp or isinstance(self.limits, Mapping) or has_new_argument

    @property
    def as_released(self) -> bool:
        """Whether the guess, the default sizes and the bounds are to be the released ones."""
        turned_off = self.anti_windup is not None and not self.anti_windup
        return turned_off and not self.is_new

    @property
    def dead_time(self) -> float:
        """The longest delay that a scenario can have, s."""
        if self.delay is None:
            return 0.0
        return span(COMMON_KEYS["delay"].check("delay", self.delay)).high

    def dt_or(self, usual: float = USUAL_DT) -> float:
        """The user's dt, or else the usual one, which a long dead time lengthens."""
        least = self.dead_time / _MOST_STEPS_OF_DELAY
        if least > usual:
            usual = round_step(2.5 * least)  # rounding down shortens it by less than 2.5 times
        return self.number("dt", usual)

    def number(self, name: str, usual: float, valid: Interval = POSITIVE) -> float:
        """The setting of that name, checked; or else `usual`."""
        value = getattr(self, name)
        if value is None:
            return usual
        return valid.check(name, value)

    def sizes(self, name: str, usual: Array, valid: Interval = NOT_NEGATIVE) -> Array:
        """The setting of that name, with a value for each axis; or else `usual`."""
        value = getattr(self, name)
        if value is None:
            return usual
        return one_per_axis(name, value, len(usual), valid)

    def substeps_or(self, usual: int) -> int:
        substeps = usual if self.substeps is None else self.substeps
        return whole_number("substeps", substeps, 1, 1000)

    def checked_limits(self, n: int) -> Limits:
        assert self.limits is not None
        return Limits(*checked_limits("limits", self.limits, n))


def checked_x0(x0: ArrayLike) -> Array:
    """A user's first state, as a flat array of finite numbers."""
    values = np.array(x0, object, ndmin=1)
    return np.array([FINITE.check("each number of x0", value) for value in values.ravel()])


def round_step(seconds: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(seconds))
    steps = [float(f"{digit}e{power}") for digit in (0.5, 1, 2, 5)]
    return max(step for step in steps if step <= seconds)
