"""A full set of gains, and the choice of which ones to tune."""

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

from ..controllers.law import CONTROLLERS
from ..controllers.parameters import Parameter, Value, has_effect
from ..errors import GaingymError, one_of, unknown

if TYPE_CHECKING:
    from .task import Task

Params = str | Sequence[str] | None
GROUPS = ("adaptive", "pid", "all")


class Gains(Mapping[str, Value]):
    """A read-only mapping from every gain's name to its value, for one controller."""

    def __init__(self, values: Mapping[str, Value], controller: str = "boundary-layer") -> None:
        self._values = dict(values)
        self.controller = one_of("controller", controller, CONTROLLERS)

    def __getitem__(self, name: str) -> Value:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __or__(self, changes: Mapping[str, Value]) -> "Gains":
        return Gains({**self._values, **changes}, self.controller)

    def __repr__(self) -> str:
        return f"Gains({self._values}, controller={self.controller!r})"


def flattened(given: Mapping[Any, Any]) -> dict[str, Any]:
    """With a table per loop turned into dotted names."""
    flat: dict[str, Any] = {}
    for key, entry in given.items():
        members = (
            {f"{key}.{symbol}": value for symbol, value in entry.items()}
            if isinstance(entry, Mapping)
            else {str(key): entry}
        )
        if twice := members.keys() & flat.keys():
            raise GaingymError(f"the gain {min(twice)} is given twice")
        flat |= members
    return flat


def _spread(task: "Task", name: str, value: Any) -> dict[str, Value]:
    """One entry of a user's mapping. A bare name sets a gain that each axis has for itself."""
    if name in task.parameters:
        return {name: task.parameters[name].check(value)}
    members = [task.parameters[member] for member in task.families.get(name, ())]
    if not members:
        raise unknown(f"gain of {task.name}:", name, [*task.parameters, *task.families])
    values = (
        list(value)
        if hasattr(value, "__len__") and not isinstance(value, str)
        else [value] * len(members)
    )
    if len(values) != len(members):
        raise GaingymError(f"{name} must be a number or a list of {len(members)}, got {value!r}")
    return {member.name: member.check(item) for member, item in zip(members, values, strict=True)}


def complete_gains(
    task: "Task",
    given: Mapping[Any, Any],
    controller: str = "boundary-layer",
    base: Gains | None = None,
) -> Gains:
    """`base` or the defaults, with `given` (flat, or by loop) checked and laid over them."""
    values: dict[str, Value] = {
        name: parameter.default for name, parameter in task.parameters.items()
    }
    values.update(base or {})
    for name, value in sorted(
        flattened(given).items(), key=lambda entry: entry[0] in task.parameters
    ):
        values.update(_spread(task, name, value))
    return Gains(values, controller)


def base_pid(task: "Task") -> Gains:
    return complete_gains(task, {}, "pid")


def used_gains(task: "Task", gains: Gains) -> dict[str, Value]:
    """Without those that the controller ignores."""
    return {
        name: gains[name] for name, p in task.parameters.items() if has_effect(p, gains.controller)
    }


def _matching(task: "Task", pattern: str, controller: str) -> list[Parameter]:
    if pattern in task.parameters:
        found = [task.parameters[pattern]]
    else:
        found = [
            parameter
            for parameter in task.parameters.values()
            if parameter.searched
            and (
                pattern in (parameter.group, parameter.symbol, "all")
                or fnmatchcase(parameter.name, pattern)
            )
        ]
    if not found:
        raise unknown("parameter", pattern, [*GROUPS, *task.parameters])
    effective = [parameter for parameter in found if has_effect(parameter, controller)]
    if not effective:
        raise GaingymError(f"params {pattern!r} has no effect on the {controller} controller")
    return effective


def select_parameters(task: "Task", params: Params, start: Gains) -> list[Parameter]:
    """What `params` names, in the task's order, with bounds widened to hold `start`."""
    if params is None:
        params = "pid" if start.controller == "pid" else "adaptive"
    patterns = params.split(",") if isinstance(params, str) else params
    if (
        not isinstance(patterns, Sequence)
        or not patterns
        or not all(isinstance(p, str) for p in patterns)
    ):
        raise GaingymError(
            f"params must be 'adaptive', 'pid', 'all' or a list of names, got {params!r}"
        )
    chosen = {
        found.name
        for pattern in patterns
        for found in _matching(task, pattern.strip(), start.controller)
    }
    return [
        parameter.including(start[name])
        for name, parameter in task.parameters.items()
        if name in chosen
    ]
