"""How a task's traces are shown, whatever its plant."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..kernels.records import Array
from ..plants.drawing import Drawing

Trace = dict[str, NDArray[Any]]


class Series(NamedTuple):
    """Something to plot against a trace's `t`."""

    name: str
    unit: str
    values: Array
    desired: Array | None = None

    @property
    def error(self) -> Array:
        return self.values - (0.0 if self.desired is None else self.desired)


class View(ABC):
    """Picks out of a trace what the figures show."""

    @abstractmethod
    def tracking(self, trace: Trace) -> list[Series]:
        """What follows a reference, in physical units."""

    @abstractmethod
    def errors(self, trace: Trace) -> list[Series]:
        """The scored errors. They are NaN where they do not count."""

    @abstractmethod
    def commands(self, trace: Trace) -> list[Series]: ...

    @abstractmethod
    def drawing(self, trace: Trace) -> Drawing:
        """The plant at the end of a trace."""

    def title(self, name: str) -> str:
        """A loop's or an actuator's name, as a figure shows it."""
        return name.replace("_", " ")
