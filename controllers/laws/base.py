"""What the rest of gaingym needs to know of a law."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...kernels.records import Array
from ..parameters import Parameter

TermRanges = Mapping[str, tuple[float, float]]


class Excursion(NamedTuple):
    """Sizes over all of a plant's axes, while an error of some size dies away."""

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


Site = PlantSizes | AutopilotLoop


def geometric_mean(sizes: Array) -> float:
    return float(np.exp(np.log(sizes).mean()))


def scaled(gain: Parameter, sizes: Array, span: tuple[float, float, float]) -> Parameter:
    """With (low, default, high) as multiples of the geometric mean of `sizes`."""
    size = geometric_mean(sizes)
    low, default, high = (float(f"{factor * size:.3g}") for factor in span)
    return replace(gain, low=low, default=default, high=high)


class ControlLaw(ABC):
    """A law's name, its gains and its code. The code is a function of a `state.Law` record."""

    name: str
    gains: Sequence[Parameter] = ()
    # Groups of gains that switch a term on, each with the part of its range where that happens.
    sweeps: Sequence[TermRanges] = ()
    offsets_actuators = False  # it also has one gain per actuator, which is added to the command
    module = ""  # of the user's code, if it is theirs
    fingerprint = ""  # likewise

    @property
    @abstractmethod
    def address(self) -> int: ...

    @property
    def trio_address(self) -> int:
        """Of code that does the same for a `state.Trio`, but faster; 0 if it has none."""
        return 0

    @property
    def locator(self) -> str:
        """Finds it again in another process."""
        return f"{self.module}:{self.name}" if self.module not in ("", "__main__") else self.name

    @property
    def identity(self) -> dict[str, str]:
        """What a stored run keeps of it, besides its name."""
        return {"the code of the controller": self.fingerprint} if self.fingerprint else {}

    @property
    def users_modules(self) -> set[str]:
        return set()

    def uses(self, gain: Parameter) -> bool:
        """False for a gain that is accepted, but has no effect."""
        return True

    def is_per_axis(self, symbol: str, chosen_by_task: Collection[str]) -> bool:
        return symbol in chosen_by_task

    def fitted(self, gain: Parameter, site: Site) -> Parameter:
        """With a default and bounds that suit where it runs."""
        return gain

    @abstractmethod
    def fields(self, symbol: str, axes: range) -> tuple[str, ...]:
        """Where a gain goes, in a record that has a `law` and its `axes`."""

    def check_axes(self, count: int, has_coordinates: bool) -> None:  # noqa: B027
        """Raise if it cannot run on so many axes, or needs q where there is none."""


def fields_of(law: ControlLaw, gain: Parameter, axes: range, owner: str = "") -> tuple[str, ...]:
    """Where a PID gain or one of the law's goes. `owner` is the path to the law and its axes."""
    pid = tuple(f"axes.{i}.{gain.name}" for i in axes)
    paths = pid if gain.group == "pid" else law.fields(gain.name, axes)
    return tuple(f"{owner}.{path}".lstrip(".") for path in paths)
