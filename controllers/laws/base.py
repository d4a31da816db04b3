"""What the rest of gaingym needs to know of a law."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...kernels.records import Array
from ..parameters import Parameter

# The gains that switch one term on, each with the part of its range (0 to 1) where that happens.
TermRanges = Mapping[str, tuple[float, float]]


class Excursion(NamedTuple):
    """Typical sizes of e, e', ∫e and s on each of a plant's axes, while an error dies away."""

    error: Array
    rate: Array
    integral: Array
    surface: Array
    seconds: float


class PlantSizes(NamedTuple):
    """Typical sizes on a plant, one entry for each axis that a gain acts on."""

    surface_norm: float  # ‖s‖, over all axes
    error: Array
    surface: Array  # |s|
    Lambda: Array
    pace: Array  # 1/s, at which PID takes an error away
    # The usual error and the largest. None keeps the released bounds, which depend on units.
    excursions: tuple[Excursion, Excursion] | None = None


class AutopilotLoop(NamedTuple):
    """One of an autopilot's loops, whose terms are in its output's unit."""

    in_degrees: bool
    has_error_term: bool


Site = PlantSizes | AutopilotLoop  # where a law runs


def geometric_mean(sizes: Array) -> float:
    return float(np.exp(np.log(sizes).mean()))


def with_span(gain: Parameter, sizes: Array, span: tuple[float, float, float]) -> Parameter:
    """The gain with `span`, its (low, default, high), times the geometric mean of `sizes`."""
    size = geometric_mean(sizes)
    low, default, high = (float(f"{factor * size:.3g}") for factor in span)
    return replace(gain, low=low, default=default, high=high)


class ControlLaw(ABC):
    """A law's name, its gains and its code. The code is a function of a `state.Law` record."""

    name: str
    gains: Sequence[Parameter] = ()
    sweeps: Sequence[TermRanges] = ()  # one for each term that a search tries on its own
    offsets_actuators = False  # it also has one gain per actuator, which is added to the command
    module = ""  # that registers a user's law; empty for a built-in one
    fingerprint = ""  # a hash of a user's code; likewise empty

    @property
    @abstractmethod
    def address(self) -> int:
        """The address of its compiled code, in this process; 0 if it has no add-on."""

    @property
    def trio_address(self) -> int:
        """The address of faster code for a whole `state.Trio`; 0 if it has none."""
        return 0

    @property
    def locator(self) -> str:
        """The name by which another process finds it."""
        if self.module in ("", "__main__"):
            return self.name
        return f"{self.module}:{self.name}"

    @property
    def identity(self) -> dict[str, str]:
        """What a stored run keeps of it, besides its name."""
        if not self.fingerprint:
            return {}
        return {"the code of the controller": self.fingerprint}

    @property
    def users_modules(self) -> set[str]:
        """The user's modules that another process needs to run it."""
        return set()

    def uses(self, gain: Parameter) -> bool:
        """Whether the gain has an effect. One that has none is still accepted."""
        return True

    def is_per_axis(self, symbol: str, chosen_by_task: Collection[str]) -> bool:
        """Whether each axis has its own value of this gain."""
        return symbol in chosen_by_task

    def fitted(self, gain: Parameter, site: Site) -> Parameter:
        """The gain, with a default and bounds that suit where the law runs."""
        return gain

    @abstractmethod
    def fields(self, symbol: str, axes: range) -> tuple[str, ...]:
        """Where a gain goes, in a record that has a `law` and its `axes`."""

    def check_axes(self, count: int, has_coordinates: bool) -> None:  # noqa: B027
        """Raise if it cannot run on so many axes, or needs q where there is none."""


def fields_of(law: ControlLaw, gain: Parameter, axes: range, owner: str = "") -> tuple[str, ...]:
    """Where a PID gain or one of the law's goes. `owner` is the path to the law and its axes."""
    if gain.group == "pid":
        paths = tuple(f"axes.{i}.{gain.name}" for i in axes)
    else:
        paths = law.fields(gain.name, axes)
    return tuple(f"{owner}.{path}".lstrip(".") for path in paths)
