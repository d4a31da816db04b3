"""PID's gains have two forms: the paper's Λ, λ1 and λ2, and the parallel form Kp, Ki and Kd."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..errors import NOT_NEGATIVE, GaingymError
from .laws.state import paper_form
from .parameters import PID_GAINS, Parameter, Value

PARALLEL_GAINS = (
    Parameter("Kp", "gain on the error", NOT_NEGATIVE, 1, 0.1, 10, group="pid"),
    Parameter("Ki", "gain on its integral", NOT_NEGATIVE, 1, 0.1, 10, group="pid"),
    Parameter("Kd", "gain on its rate", NOT_NEGATIVE, 1, 0.1, 10, group="pid"),
)
PAPER = tuple(gain.name for gain in PID_GAINS)
PARALLEL = tuple(gain.name for gain in PARALLEL_GAINS)


def has_symbol(names: Iterable[str], symbols: Sequence[str]) -> bool:
    """Whether any of these names, such as `elbow.Kp`, ends in one of the symbols."""
    return any(name.rpartition(".")[2] in symbols for name in names)


def mixed_forms() -> GaingymError:
    """The error for PID gains that are named in both forms."""
    return GaingymError(
        "name the PID gains in one form: either Kp, Ki and Kd, or Lambda, lambda1 and lambda2"
    )


def no_paper_form() -> GaingymError:
    """The error for asking Λ, λ1 and λ2 of a PID that has none."""
    return GaingymError(
        "with Kd = 0, a PID has no Lambda, lambda1 and lambda2; name its gains Kp, Ki and Kd"
    )


def form_named(names: Sequence[str]) -> Sequence[Parameter]:
    """The three gains of the form that these names use. The paper's, if they use neither."""
    if not has_symbol(names, PARALLEL):
        return PID_GAINS
    if has_symbol(names, PAPER):
        raise mixed_forms()
    return PARALLEL_GAINS


def _other_form(gains: Mapping[str, float]) -> dict[str, float]:
    """One axis's gains in the other form. Without Kd, the paper's form does not exist."""
    if "Lambda" in gains:
        rate_gain = gains["Lambda"]
        return {
            "Kp": rate_gain * gains["lambda1"],
            "Ki": rate_gain * gains["lambda2"],
            "Kd": rate_gain,
        }
    if gains["Kd"] == 0:
        return {}
    return dict(zip(PAPER, paper_form(gains["Kp"], gains["Ki"], gains["Kd"]), strict=True))


def _axes(gain: Parameter) -> list[str]:
    """The paths of the axes' records that take the gain."""
    return [field.rpartition(".")[0] for field in gain.fields]


def _by_axis(
    form: Mapping[str, Parameter], values: Mapping[str, Value]
) -> dict[str, dict[str, float]]:
    """Each axis's three PID gains, by symbol."""
    by_axis: dict[str, dict[str, float]] = {}
    for name, gain in form.items():
        numbers = np.broadcast_to(values[name], len(gain.fields)).tolist()
        for axis, number in zip(_axes(gain), numbers, strict=True):
            by_axis.setdefault(axis, {})[gain.symbol] = number
    return by_axis


class PidForms:
    """One task's PID gains in both forms, by name."""

    def __init__(self, declared: Sequence[Parameter]) -> None:
        self.paper = {gain.name: gain for gain in declared if gain.symbol in PAPER}
        self.parallel = {gain.name: gain for gain in declared if gain.symbol in PARALLEL}

    def is_parallel(self, names: Iterable[str]) -> bool:
        """Whether any of these names is a Kp, a Ki or a Kd."""
        return not self.parallel.keys().isdisjoint(names)

    def converted(self, values: Mapping[str, Value]) -> dict[str, Value]:
        """The PID gains among `values` in the other form, as far as they exist in it."""
        if self.is_parallel(values):
            given = self.parallel
            wanted = self.paper
        else:
            given = self.paper
            wanted = self.parallel
        others = {axis: _other_form(gains) for axis, gains in _by_axis(given, values).items()}
        converted: dict[str, Value] = {}
        for name, gain in wanted.items():
            if all(others[axis] for axis in _axes(gain)):
                # Twelve digits hide the rounding of a product or a quotient.
                numbers = [float(f"{others[axis][gain.symbol]:.12g}") for axis in _axes(gain)]
                converted[name] = numbers[0] if len(set(numbers)) == 1 else tuple(numbers)
        return converted

    def changed(
        self, values: Mapping[str, Value], changes: Mapping[str, Value]
    ) -> dict[str, Value]:
        """`values` with `changes` laid over them, in the form that the changes use."""
        names_paper = not self.paper.keys().isdisjoint(changes)
        names_parallel = self.is_parallel(changes)
        if names_paper and names_parallel:
            raise mixed_forms()
        changes_form = names_paper if self.is_parallel(values) else names_parallel
        if not changes_form:
            return {**values, **changes}
        pid_names = self.paper.keys() | self.parallel.keys()
        rest = {name: value for name, value in values.items() if name not in pid_names}
        result = {**self.converted(values), **rest, **changes}
        if names_paper and not self.paper.keys() <= result.keys():
            raise no_paper_form()
        return result
