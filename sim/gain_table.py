"""The gains that one law has on one task, and where each goes in an episode."""

from collections.abc import Iterable, Sequence

from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..controllers.parameters import Parameter
from ..errors import FINITE, GaingymError
from ..kernels.records import Array, word_of

_LARGEST_OFFSET = 0.25  # of an actuator's range, each way


def offset_gains(actuators: Iterable[str], lowest: Array, highest: Array) -> list[Parameter]:
    sizes = (float(f"{size:.3g}") for size in _LARGEST_OFFSET * (highest - lowest))
    return [
        Parameter(
            f"{name}.offset",
            "added to the command",
            FINITE,
            0.0,
            -size,
            size,
            log=False,
            fields=(f"drive.actuators.{i}.offset",),
        )
        for i, (name, size) in enumerate(zip(actuators, sizes, strict=True))
    ]


class GainTable:
    def __init__(self, law: ControlLaw, declared: Sequence[Parameter], layout: type) -> None:
        self.parameters = {parameter.name: parameter for parameter in declared}
        names = [parameter.name.lower() for parameter in declared]
        taken = {name.partition(".")[0] for name in names if "." in name}
        if clashes := [name for name in names if names.count(name) > 1 or name in taken]:
            raise GaingymError(
                f"this task has its own use for the name {clashes[0]}, so the controller "
                f"{law.name!r} needs another for that gain"
            )
        self.words = {p.name: [word_of(layout, path) for path in p.fields] for p in declared}
        self.defaults = Gains({p.name: p.default for p in declared}, law)
        # A bare name stands for the gain of that name in every axis or loop.
        self.families: dict[str, list[str]] = {}
        for parameter in declared:
            if parameter.symbol not in self.parameters:
                self.families.setdefault(parameter.symbol, []).append(parameter.name)

    def write(self, rows: Array, gains: Gains) -> None:
        words: list[int] = []
        values: list[float] = []
        for name, places in self.words.items():
            value = gains[name]
            words += places
            values += value if isinstance(value, tuple) else [value] * len(places)
        rows[:, words] = values
