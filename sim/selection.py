"""Chooses the gains to tune, and their bounds, from a user's `params` and `bounds`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from ..catalogue import PARAMETER_FILE_ENDINGS
from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..controllers.parameters import Parameter
from ..controllers.pid_forms import mixed_forms, no_paper_form
from ..errors import GaingymError, unknown
from .gain_table import GainTable
from .gains import has_effect, is_list
from .task import Task

Params = str | Sequence[str] | None
Bounds = Mapping[str, Sequence[float]] | None
GROUPS = ("adaptive", "pid", "all")


def _patterns(params: Params) -> list[str]:
    """`params` as a list of names, groups and globs. A leading minus leaves gains out."""
    if params is None:
        return []
    patterns = params.split(",") if isinstance(params, str) else params
    is_text = isinstance(patterns, Sequence) and all(isinstance(item, str) for item in patterns)
    if not is_text or not patterns:
        raise GaingymError(
            f"params must be 'adaptive', 'pid', 'all' or a list of names, got {params!r}"
        )
    return [pattern.strip() for pattern in patterns]


def _named(parameters: Mapping[str, Parameter], pattern: str) -> list[str]:
    """The names of the gains that a pattern stands for."""
    return [
        name
        for name, gain in parameters.items()
        if pattern in (gain.group, gain.symbol, "all") or fnmatchcase(gain.name, pattern)
    ]


def _tunable(parameters: Mapping[str, Parameter], pattern: str, law: ControlLaw) -> set[str]:
    """The names that a pattern adds to a search, or an error if it adds none."""
    if pattern in parameters:
        found = [pattern]
    else:
        found = [name for name in _named(parameters, pattern) if parameters[name].searched]
    if not found and pattern.lower().endswith(PARAMETER_FILE_ENDINGS):
        raise GaingymError(
            f"params names the gains to tune, and takes no file; give {pattern} as the autopilot "
            "(--autopilot)"
        )
    if not found and pattern not in GROUPS:
        raise unknown("parameter", pattern, [*GROUPS, *parameters])
    effective = {name for name in found if has_effect(parameters[name], law)}
    if not effective:
        raise GaingymError(f"params {pattern!r} has no effect on the {law.name} controller")
    return effective


def _in_the_form_named(
    table: GainTable, start: Gains, patterns: Sequence[str]
) -> Mapping[str, Parameter]:
    """The gains, with PID's in the form that the patterns single out, or else in the start's."""
    bare = {pattern.lstrip("-") for pattern in patterns}
    in_usual = {pattern for pattern in bare if _named(table.parameters, pattern)}
    in_other = {pattern for pattern in bare if _named(table.in_other_form, pattern)}
    only_usual = in_usual - in_other
    only_other = in_other - in_usual
    if only_usual and only_other:
        raise mixed_forms()
    if only_usual:
        parameters: Mapping[str, Parameter] = table.parameters
    elif only_other:
        parameters = table.in_other_form
    else:
        parameters = table.parameters_of(start)
    if not all(name in start for name in parameters):
        raise no_paper_form()
    return parameters


def _usual_group(parameters: Mapping[str, Parameter], law: ControlLaw) -> str:
    """What is tuned when `params` names nothing: the law's own gains, if it has any."""
    if any(gain.group != "pid" and law.uses(gain) for gain in parameters.values()):
        return "adaptive"
    return "pid"


def _chosen(parameters: Mapping[str, Parameter], params: Params, law: ControlLaw) -> set[str]:
    """The names that `params` includes, without those that it leaves out."""
    patterns = _patterns(params)
    included = [pattern for pattern in patterns if not pattern.startswith("-")]
    excluded = [pattern[1:] for pattern in patterns if pattern.startswith("-")]
    chosen: set[str] = set()
    for pattern in included or [_usual_group(parameters, law)]:
        chosen |= _tunable(parameters, pattern, law)
    for pattern in excluded:
        left_out = _named(parameters, pattern)
        if not left_out:
            raise unknown("parameter", pattern, [*GROUPS, *parameters])
        chosen -= set(left_out)
    if not chosen:
        raise GaingymError(f"params {params!r} leaves nothing to tune")
    return chosen


def _bounded(parameter: Parameter, ends: Any) -> Parameter:
    """The parameter with a user's search bounds."""
    name = f"the bounds of {parameter.name}"
    if not is_list(ends) or len(ends) != 2:
        raise GaingymError(f"{name} must be (low, high), got {ends!r}")
    low, high = (parameter.valid.check(f"each of {name}", end) for end in ends)
    if low >= high:
        raise GaingymError(f"{name} must be (low, high) with low < high, got {ends!r}")
    return replace(parameter, low=low, high=high, log=parameter.log and low > 0, pivot=None)


def select_parameters(
    task: Task,
    params: Params,
    start: Gains,
    bounds: Bounds = None,
    reach: Mapping[str, float] | None = None,
) -> list[Parameter]:
    """The gains that `params` names, in the task's order.

    Default bounds are widened to hold `start`, and then `reach` narrows them by the gain's group.
    """
    if not isinstance(bounds, Mapping | None):
        raise GaingymError(f"bounds must map names to (low, high), got {bounds!r}")
    bounds = bounds or {}
    patterns = [*_patterns(params), *map(str, bounds)]
    parameters = _in_the_form_named(task.gain_table(start.law), start, patterns)
    chosen = _chosen(parameters, params, start.law)
    selected = {
        name: gain.including(start[name]) for name, gain in parameters.items() if name in chosen
    }
    if reach:
        for name, gain in selected.items():
            selected[name] = gain.narrowed(start[name], reach[gain.group])
    # A gain's full name goes last, so it wins over a bare name or a glob.
    for pattern in sorted(bounds, key=lambda pattern: pattern in parameters):
        named = _named(parameters, str(pattern))
        if not named:
            raise unknown("gain in bounds:", pattern, selected)
        tuned = [name for name in named if name in selected]
        if not tuned:
            raise GaingymError(f"bounds names {pattern}, but params leaves it fixed")
        for name in tuned:
            selected[name] = _bounded(parameters[name], bounds[pattern])
    return list(selected.values())


def select_actions(task: Task, params: Params, start: Gains, bounds: Bounds) -> list[Parameter]:
    """The gains that an agent sets, each with the bounds that a full action reaches."""
    if params is None and start.controller == "boundary-layer":
        params = task.defaults.agent_parameters
    return select_parameters(task, params, start, bounds, task.action_reach)


def within_bounds(start: Gains, parameters: Sequence[Parameter]) -> Gains:
    """`start`, moved to the nearest bound wherever the user's bounds leave it out."""
    return start | {gain.name: gain.clipped(start[gain.name]) for gain in parameters}
