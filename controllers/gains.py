"""A full set of gains."""

from collections.abc import Iterator, Mapping

from .laws.base import ControlLaw
from .laws.registry import find_law
from .parameters import Value


class Gains(Mapping[str, Value]):
    """A read-only mapping from every gain's name to its value, for one controller."""

    def __init__(
        self, values: Mapping[str, Value], controller: str | ControlLaw = "boundary-layer"
    ) -> None:
        self._values = dict(values)
        self.law = find_law(controller)

    @property
    def controller(self) -> str:
        return self.law.name

    def __getitem__(self, name: str) -> Value:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __or__(self, changes: Mapping[str, Value]) -> "Gains":
        return Gains({**self._values, **changes}, self.law)

    def __repr__(self) -> str:
        return f"Gains({self._values}, controller={self.controller!r})"
