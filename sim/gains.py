"""Completes the gains that a user gave, for a task and a law that is already found."""

from collections.abc import Mapping, Set, Sized
from typing import Any

import numpy as np

from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..controllers.parameters import Parameter, Value
from ..errors import GaingymError, unknown
from .gain_table import GainTable
from .task import Task


def flattened(given: Mapping[Any, Any]) -> dict[str, Any]:
    """The same entries by dotted name, where `given` may have a table for each loop."""
    flat: dict[str, Any] = {}
    for key, entry in given.items():
        if isinstance(entry, Mapping):
            members = {f"{key}.{symbol}": value for symbol, value in entry.items()}
        else:
            members = {str(key): entry}
        repeated = members.keys() & flat.keys()
        if repeated:
            raise GaingymError(f"{min(repeated)} is given twice")
        flat |= members
    return flat


def is_list(value: Any) -> bool:
    """Whether it is several values in an order. An array of no dimensions is one number."""
    is_sized = isinstance(value, Sized) and np.iterable(value)
    return is_sized and not isinstance(value, str | Mapping | Set)


def _checked_entry(task: Task, table: GainTable, name: str, value: Any) -> dict[str, Value]:
    """The gains that one entry sets. A bare name sets a gain that each axis has for itself."""
    if name in table.known:
        return {name: table.known[name].check(value)}
    members = [table.known[member] for member in table.families.get(name, ())]
    if not members:
        kind = f"gain of the {table.defaults.controller} controller on {task.name}:"
        raise unknown(kind, name, [*table.known, *table.families])
    values = list(value) if is_list(value) else [value] * len(members)
    if len(values) != len(members):
        raise GaingymError(f"{name} must be a number or a list of {len(members)}, got {value!r}")
    return {member.name: member.check(item) for member, item in zip(members, values, strict=True)}


def changed_gains(task: Task, base: Gains, given: Mapping[Any, Any]) -> Gains:
    """`base`, with `given` (flat, or by loop) checked and laid over it."""
    table = task.gain_table(base.law)
    spelling = {name.lower(): name for name in (*table.known, *table.families)}
    entries = [
        (spelling.get(name.lower(), name), value) for name, value in flattened(given).items()
    ]
    entries.sort(key=lambda entry: entry[0] in table.known)  # full names go last, so they win
    changes: dict[str, Value] = {}
    for name, value in entries:
        changes |= _checked_entry(task, table, name, value)
    return base | changes


def complete_gains(task: Task, given: Mapping[Any, Any], law: ControlLaw) -> Gains:
    """The law's defaults on this task, with `given` checked and laid over them."""
    return changed_gains(task, task.gain_table(law).defaults, given)


def with_law(task: Task, gains: Gains, law: ControlLaw) -> Gains:
    """The gains for another law. PID's carry over, and all do if both laws declare the same."""
    kept = dict(gains)
    if law.gains != gains.law.gains:
        declared = task.gain_table(gains.law).known
        kept = {name: value for name, value in kept.items() if declared[name].group == "pid"}
    accepted = {name: kept[name] for name in task.gain_table(law).known if name in kept}
    return complete_gains(task, accepted, law)


def has_effect(parameter: Parameter, law: ControlLaw) -> bool:
    return parameter.group == "pid" or law.uses(parameter)


def used_gains(task: Task, gains: Gains) -> dict[str, Value]:
    """The gains without those that the controller ignores."""
    parameters = task.gain_table(gains.law).parameters_of(gains)
    return {name: gains[name] for name, gain in parameters.items() if has_effect(gain, gains.law)}
