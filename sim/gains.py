"""A user's gains for a task, and the choice of which ones to tune."""

from collections.abc import Mapping, Sequence, Set, Sized
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from ..catalogue import PARAMETER_FILE_ENDINGS
from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..controllers.laws.registry import find_law
from ..controllers.parameters import Parameter, Value
from ..controllers.pid_forms import mixed_forms, no_paper_form
from ..errors import GaingymError, unknown
from .gain_table import GainTable
from .task import Task

Params = str | Sequence[str] | None
Bounds = Mapping[str, Sequence[float]] | None
GROUPS = ("adaptive", "pid", "all")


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
            raise GaingymError(f"{min(twice)} is given twice")
        flat |= members
    return flat


def _is_list(value: Any) -> bool:
    """Several values in an order. An array of no dimensions is one number."""
    is_sized = isinstance(value, Sized) and np.iterable(value)
    return is_sized and not isinstance(value, str | Mapping | Set)


def _spread(task: Task, table: GainTable, name: str, value: Any) -> dict[str, Value]:
    """One entry of a user's mapping. A bare name sets a gain that each axis has for itself."""
    if name in table.known:
        return {name: table.known[name].check(value)}
    members = [table.known[member] for member in table.families.get(name, ())]
    if not members:
        kind = f"gain of the {table.defaults.controller} controller on {task.name}:"
        raise unknown(kind, name, [*table.known, *table.families])
    values = list(value) if _is_list(value) else [value] * len(members)
    if len(values) != len(members):
        raise GaingymError(f"{name} must be a number or a list of {len(members)}, got {value!r}")
    return {member.name: member.check(item) for member, item in zip(members, values, strict=True)}


def complete_gains(
    task: Task,
    given: Mapping[Any, Any],
    controller: str | ControlLaw | None = None,
    base: Gains | None = None,
) -> Gains:
    """`base` or the defaults, with `given` (flat, or by loop) checked and laid over them."""
    law = base.law if base else find_law(controller or task.defaults.controller)
    table = task.gain_table(law)
    spelling = {name.lower(): name for name in (*table.known, *table.families)}
    entries = [(spelling.get(name.lower(), name), v) for name, v in flattened(given).items()]
    changes: dict[str, Value] = {}
    for name, value in sorted(entries, key=lambda entry: entry[0] in table.known):
        changes |= _spread(task, table, name, value)
    return (base or table.defaults) | changes


def with_law(task: Task, gains: Gains, law: ControlLaw) -> Gains:
    """The PID gains carry over, and so do the law's own where the two laws declare the same."""
    old = task.gain_table(gains.law).known
    kept = {n: v for n, v in gains.items() if old[n].group == "pid" or law.gains == gains.law.gains}
    return complete_gains(task, {n: kept[n] for n in task.gain_table(law).known if n in kept}, law)


def has_effect(parameter: Parameter, law: ControlLaw) -> bool:
    return parameter.group == "pid" or law.uses(parameter)


def used_gains(task: Task, gains: Gains) -> dict[str, Value]:
    """Without those that the controller ignores."""
    parameters = task.gain_table(gains.law).parameters_of(gains)
    return {name: gains[name] for name, p in parameters.items() if has_effect(p, gains.law)}


def _is_named(parameter: Parameter, pattern: str) -> bool:
    groups = (parameter.group, parameter.symbol, "all")
    return pattern in groups or fnmatchcase(parameter.name, pattern)


def _matching(parameters: Mapping[str, Parameter], pattern: str, law: ControlLaw) -> set[str]:
    if pattern in parameters:
        found = [parameters[pattern]]
    else:
        found = [p for p in parameters.values() if p.searched and _is_named(p, pattern)]
    if not found and pattern.lower().endswith(PARAMETER_FILE_ENDINGS):
        raise GaingymError(
            f"params names the gains to tune, and takes no file; give {pattern} as the autopilot "
            "(--autopilot)"
        )
    if not found and pattern not in GROUPS:
        raise unknown("parameter", pattern, [*GROUPS, *parameters])
    effective = {parameter.name for parameter in found if has_effect(parameter, law)}
    if not effective:
        raise GaingymError(f"params {pattern!r} has no effect on the {law.name} controller")
    return effective


def _patterns(params: Params) -> list[str]:
    if params is None:
        return []
    patterns = params.split(",") if isinstance(params, str) else params
    if not (
        isinstance(patterns, Sequence) and patterns and all(isinstance(p, str) for p in patterns)
    ):
        raise GaingymError(
            f"params must be 'adaptive', 'pid', 'all' or a list of names, got {params!r}"
        )
    return [pattern.strip() for pattern in patterns]


def _in_the_form_named(
    table: GainTable, start: Gains, patterns: Sequence[str]
) -> Mapping[str, Parameter]:
    """The gains, with PID's in the form that the patterns single out, or else in the start's."""
    forms = (table.parameters, table.in_other_form)
    named = set()
    for pattern in patterns:
        matches = [any(_is_named(p, pattern.lstrip("-")) for p in form.values()) for form in forms]
        if sum(matches) == 1:
            named.add(matches.index(True))
    if len(named) > 1:
        raise mixed_forms()
    parameters = forms[named.pop()] if named else table.parameters_of(start)
    if not all(name in start for name in parameters):
        raise no_paper_form()
    return parameters


def _chosen(parameters: Mapping[str, Parameter], params: Params, law: ControlLaw) -> set[str]:
    has_own = any(p.group != "pid" and law.uses(p) for p in parameters.values())
    usual = "adaptive" if has_own else "pid"
    patterns = _patterns(params)
    wanted = [pattern for pattern in patterns if not pattern.startswith("-")] or [usual]
    chosen = {name for pattern in wanted for name in _matching(parameters, pattern, law)}
    for pattern in (pattern[1:] for pattern in patterns if pattern.startswith("-")):
        left_out = {name for name, p in parameters.items() if _is_named(p, pattern)}
        if not left_out:
            raise unknown("parameter", pattern, [*GROUPS, *parameters])
        chosen -= left_out
    if not chosen:
        raise GaingymError(f"params {params!r} leaves nothing to tune")
    return chosen


def _bounded(parameter: Parameter, ends: Any) -> Parameter:
    name = f"the bounds of {parameter.name}"
    if not _is_list(ends) or len(ends) != 2:
        raise GaingymError(f"{name} must be (low, high), got {ends!r}")
    low, high = (parameter.valid.check(f"each of {name}", end) for end in ends)
    if low >= high:
        raise GaingymError(f"{name} must be (low, high) with low < high, got {ends!r}")
    return replace(parameter, low=low, high=high, log=parameter.log and low > 0, pivot=None)


def select_parameters(
    task: Task, params: Params, start: Gains, bounds: Bounds = None
) -> list[Parameter]:
    """What `params` names, in the task's order. Default bounds are widened to hold `start`."""
    if not isinstance(bounds, Mapping | None):
        raise GaingymError(f"bounds must map names to (low, high), got {bounds!r}")
    patterns = [*_patterns(params), *map(str, bounds or ())]
    parameters = _in_the_form_named(task.gain_table(start.law), start, patterns)
    chosen = _chosen(parameters, params, start.law)
    selected = {name: p.including(start[name]) for name, p in parameters.items() if name in chosen}
    # A gain's full name outranks a bare name or a glob.
    for pattern, ends in sorted((bounds or {}).items(), key=lambda entry: entry[0] in parameters):
        names = [name for name in selected if _is_named(parameters[name], str(pattern))]
        if not names and any(_is_named(p, str(pattern)) for p in parameters.values()):
            raise GaingymError(f"bounds names {pattern}, but params leaves it fixed")
        if not names:
            raise unknown("gain in bounds:", pattern, selected)
        selected |= {name: _bounded(parameters[name], ends) for name in names}
    return list(selected.values())


def within_bounds(start: Gains, parameters: Sequence[Parameter]) -> Gains:
    """`start`, moved to the nearest bound wherever the user's bounds leave it out."""
    return start | {p.name: p.clipped(start[p.name]) for p in parameters}
