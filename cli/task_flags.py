"""The flags that shape a task, which every command with a TASK takes."""

import functools
import importlib
import inspect
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from ..errors import GaingymError
from ..locators import import_users_module
from . import options

if TYPE_CHECKING:
    from ..sim.task import Task

LoadTask = Callable[[str], "Task"]  # loads a task by its name, and applies the flags


def _cost_function(locator: str) -> object:
    """Import the function that `module:name` names."""
    module, _, name = locator.rpartition(":")
    import_users_module(module)
    function = getattr(importlib.import_module(module), name, None)
    if not callable(function):
        raise GaingymError(f"--cost: the module {module} has no function {name!r}")
    return function


def _cost(texts: list[str] | None) -> object:
    """What `--cost` asks for: weights, a function, or None for the task's own cost."""
    if not texts:
        return None
    if len(texts) == 1 and ":" in texts[0]:
        return _cost_function(texts[0])
    terms = [term for text in texts for term in text.split(",")]
    return options.pairs("--cost", terms)


def _chosen_task(
    name: str,
    settings: options.SetFlag = None,
    cost: options.CostFlag = None,
    mission: options.MissionFlag = None,
    autopilot: options.AutopilotFlag = None,
    airframe: options.AirframeFlag = None,
    reference: options.ReferenceFlag = None,
) -> "Task":
    """The named task, as the flags shape it."""
    from ..formats.tasks import load_task, with_settings

    files = {"mission": mission, "autopilot": autopilot, "airframe": airframe}
    task = load_task(name, **files, reference=reference, cost=_cost(cost))
    overrides = options.pairs("--set", settings)
    for key in overrides:
        if key in task.parameters or key in task.base_pid:
            raise GaingymError(
                f"{key} is a gain, but --set takes scenario keys; put it in a file for --gains"
            )
    return with_settings(task, overrides)


def gain_sources(task: str, given: Iterable[str] | None) -> list[str]:
    """The gains to fly: those `given`, after its own result if the task is a run folder."""
    from ..formats.tasks import is_run_folder

    listed = list(given or ())
    if is_run_folder(task):
        return [task, *listed]
    return listed


def with_task_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that shape a task.

    They take the place of its first argument, a `LoadTask`, which applies them.
    """
    own = list(inspect.signature(command).parameters.values())[1:]
    shared = list(inspect.signature(_chosen_task).parameters.values())[1:]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        shaping = {flag.name: values.pop(flag.name) for flag in shared}
        command(functools.partial(_chosen_task, **shaping), **values)

    # Typer finds a command's flags in its signature and its annotations.
    flags = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in (*own, *shared)]
    vars(run)["__signature__"] = inspect.Signature(flags)
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run
