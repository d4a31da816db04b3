"""The gains that one law has on one task, and where each goes in an episode."""

from collections.abc import Iterable, Mapping, Sequence

from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..controllers.parameters import Parameter
from ..controllers.pid_forms import PidForms
from ..errors import FINITE, GaingymError
from ..kernels.records import Array, word_of

_LARGEST_OFFSET = 0.25  # of an actuator's range, each way


def offset_gains(actuators: Iterable[str], lowest: Array, highest: Array) -> list[Parameter]:
    """The gains of the residual controller: an offset for each actuator."""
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


def _clashes(declared: Sequence[Parameter]) -> list[str]:
    """The names that a gains file, which ignores letter case, could not tell apart."""
    names = [parameter.name.lower() for parameter in declared]
    # A file has a table for each loop, so no gain may have a loop's name either.
    loops = {name.partition(".")[0] for name in names if "." in name}
    return [name for name in names if names.count(name) > 1 or name in loops]


def _families(declared: Sequence[Parameter]) -> dict[str, list[str]]:
    """The gains that each bare name stands for: the one of that name in every axis or loop."""
    names = {parameter.name for parameter in declared}
    families: dict[str, list[str]] = {}
    for parameter in declared:
        if parameter.symbol not in names:
            families.setdefault(parameter.symbol, []).append(parameter.name)
    return families


class GainTable:
    """The gains that a task declares for one law.

    Attributes:
        parameters: by name, with the PID gains in the form of the task's base PID.
        known: those, and the PID gains in their other form.
        in_other_form: `parameters`, with the PID gains in that other form.
        families: the names that each bare name stands for.
        words: where each gain lies in an episode's record.
    """

    def __init__(
        self,
        law: ControlLaw,
        declared: Sequence[Parameter],
        layout: type,
        other_form: Sequence[Parameter] = (),
    ) -> None:
        clashes = _clashes(declared)
        if clashes:
            raise GaingymError(
                f"this task has its own use for the name {clashes[0]}, so the controller "
                f"{law.name!r} needs another for that gain"
            )
        names_in_use = {part for gain in declared for part in gain.name.lower().split(".")}
        if any(gain.symbol.lower() in names_in_use for gain in other_form):
            other_form = ()  # a user's law or axis keeps its name
        everything = [*declared, *other_form]
        self.parameters = {gain.name: gain for gain in declared}
        self.known = {gain.name: gain for gain in everything}
        self.families = _families(everything)
        self.words = {
            gain.name: [word_of(layout, path) for path in gain.fields] for gain in everything
        }
        self.in_other_form = self.parameters
        forms = None
        if other_form:
            of_the_law = [gain for gain in declared if gain.group != "pid"]
            self.in_other_form = {gain.name: gain for gain in (*other_form, *of_the_law)}
            forms = PidForms([gain for gain in everything if gain.group == "pid"])
        self.defaults = Gains({gain.name: gain.default for gain in declared}, law, forms)
        # Beside each Kp lies the flag that makes the kernel use it.
        self._parallel_flags = {
            gain.name: [
                word_of(layout, path.removesuffix("Kp") + "parallel") for path in gain.fields
            ]
            for gain in everything
            if gain.group == "pid" and gain.symbol == "Kp"
        }

    def parameters_of(self, gains: Gains) -> Mapping[str, Parameter]:
        """The parameters, with the PID gains in the form that `gains` list."""
        if self.parameters.keys() <= set(gains):
            return self.parameters
        return self.in_other_form

    def write(self, rows: Array, gains: Gains) -> None:
        """Put the gains into episodes' records, which are seen as rows of words."""
        parameters = self.parameters_of(gains)
        words: list[int] = []
        values: list[float] = []
        for name in parameters:
            places = self.words[name]
            value = gains[name]
            words += places
            if isinstance(value, tuple):
                values += value
            else:
                values += [value] * len(places)
        for name, places in self._parallel_flags.items():
            words += places
            is_parallel = name in parameters
            values += [float(is_parallel)] * len(places)
        rows[:, words] = values
