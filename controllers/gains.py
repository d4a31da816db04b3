"""A full set of gains."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from .laws.base import ControlLaw
from .parameters import Value
from .pid_forms import PidForms


class Gains(Mapping[str, Value]):
    """A read-only mapping from every gain's name to its value, for one controller.

    It lists a plant's PID gains in one form, but can be asked for those of the other too.
    """

    def __init__(
        self, values: Mapping[str, Value], law: ControlLaw, forms: PidForms | None = None
    ) -> None:
        self._values = dict(values)
        self.law = law
        self._forms = forms

    @property
    def controller(self) -> str:
        return self.law.name

    @cached_property
    def other_form(self) -> dict[str, Value]:
        """The PID gains in the form that is not listed. An autopilot has only one."""
        if not self._forms:
            return {}
        return self._forms.converted(self._values)

    def __getitem__(self, name: str) -> Value:
        if name in self._values:
            return self._values[name]
        return self.other_form[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __or__(self, changes: Mapping[str, Value]) -> "Gains":
        if self._forms:
            return Gains(self._forms.changed(self._values, changes), self.law, self._forms)
        return Gains({**self._values, **changes}, self.law)

    def __repr__(self) -> str:
        return f"Gains({self._values}, controller={self.controller!r})"
