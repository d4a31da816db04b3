"""Makes a user's plant anew for a setting on which its guessed PID and its sizes depend."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..sim.euler_lagrange.task import EulerLagrangeTask
from ..sim.registry import find_task
from ..sim.scenario import check_settings, span
from ..sim.task import Task
from .euler_lagrange import (
    refit,
    registered_arguments,
    remade_robot,
    robot_of_mjcf,
    settings_of,
    task_of_arguments,
    with_choices_of,
    with_plant_table,
)


def arguments_of(task: Task) -> Mapping[str, Any] | None:
    """The arguments from which a user's plant or robot was made. None for a built-in one."""
    if task.recipe.model:
        return task.recipe.plant
    return registered_arguments.get(task.recipe.base)


def _anti_windup_change(made: Task, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The argument `anti_windup`, if the settings differ in it from how a task was made."""
    before = made.reference_scenario["anti_windup"]
    wanted = settings.get("anti_windup", before)
    if wanted == before:
        return {}
    return {"anti_windup": wanted}


def _changed_arguments(task: Task, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The plant's arguments that these scenario keys stand for."""
    if task.recipe.model:
        return _anti_windup_change(task, settings)
    registered = find_task(task.recipe.base)
    changes = _anti_windup_change(registered, settings)
    if settings_of({**registered_arguments[task.recipe.base], **changes}).as_released:
        return changes
    # A guessed PID bears the usual delay margin, so only a longer delay needs a new guess.
    borne_delay = span(registered.scenario["delay"]).high + registered.delay_margin
    if registered.pid_is_a_guess and span(settings.get("delay", 0.0)).high > borne_delay:
        changes["delay"] = settings["delay"]
    return changes


def _fitted_like(task: Task, fresh: Task) -> Task:
    """`fresh`, with the files, the cost and the scenario keys that `task` was given."""
    recipe = task.recipe
    assert isinstance(fresh, EulerLagrangeTask)
    if recipe.files:
        fresh = refit(fresh, **recipe.files)
    return with_choices_of(task, with_plant_table(fresh, recipe.plant), recipe)


def with_model(task: Task, mjcf: str) -> Task:
    """A robot's task, made anew from other MJCF."""
    recipe = task.recipe
    if recipe.model:
        return remade_robot(replace(task, recipe=replace(recipe, model=mjcf)), {})
    changes = _changed_arguments(task, {**recipe.scenario, **recipe.overrides})
    arguments = {**registered_arguments[recipe.base], **changes}
    return _fitted_like(task, robot_of_mjcf(task.name, mjcf, arguments))


def remade_for(task: Task, settings: Mapping[str, Any]) -> Task:
    """The task, made anew if these scenario keys change its plant. They are not yet set on it."""
    if arguments_of(task) is None:
        return task
    recipe = task.recipe
    before = {**recipe.scenario, **recipe.overrides}
    checked = check_settings(task.keys, settings)
    changes = _changed_arguments(task, before | checked)
    if changes == _changed_arguments(task, before):
        return task
    scenario = {key: value for key, value in recipe.scenario.items() if key not in changes}
    task = replace(task, recipe=replace(recipe, scenario=scenario))
    if recipe.model:
        return remade_robot(task, changes)
    arguments = {**registered_arguments[recipe.base], **changes}
    return _fitted_like(task, task_of_arguments(task.name, arguments))
