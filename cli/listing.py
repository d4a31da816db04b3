"""`gaingym list`."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from ..catalogue import TASKS, env_id
from . import options
from .output import print_json, print_table
from .task_flags import LoadTask, with_task_flags

if TYPE_CHECKING:
    from ..controllers.parameters import Parameter
    from ..sim.task import Task


def _list_all(as_json: bool) -> None:
    tasks = {name: {"id": env_id(name), "summary": entry.summary} for name, entry in TASKS.items()}
    if as_json:
        print_json({"tasks": tasks})
        return
    rows = [(name, about["id"], about["summary"]) for name, about in tasks.items()]
    print_table(("task", "env id", ""), rows, left=(0, 1, 2), unbroken=(0, 1))


def _parameter_summary(parameter: "Parameter") -> dict[str, Any]:
    return {
        "default": parameter.default,
        "low": parameter.low,
        "high": parameter.high,
        "log": parameter.log,
        "valid": str(parameter.valid),
        "group": parameter.group,
        "searched": parameter.searched,
        "meaning": parameter.meaning,
    }


def _search_range(parameter: "Parameter") -> str:
    if not parameter.searched:
        return "only by name"
    words = f"{parameter.low:g} to {parameter.high:g}"
    if parameter.log:
        words += ", log"
    return words


def _print_task(task: "Task", gains: Mapping[str, "Parameter"], scenario: dict[str, Any]) -> None:
    """Print a task's gains, scenario keys and cost. `scenario` is its scenario as plain data."""
    print(f"{task.name}: {task.summary}")
    rows = [
        (name, gain.group, f"{gain.default:g}", _search_range(gain), str(gain.valid), gain.meaning)
        for name, gain in gains.items()
    ]
    print_table(("gain", "group", "default", "searched", "valid", ""), rows, left=(0, 1, 3, 4, 5))
    ranges = {name: value for name, value in scenario.items() if isinstance(value, list)}
    shown = {**task.scenario, **ranges}  # a range in brackets, as --set takes it
    values = [(name, str(shown[name]).lower(), key.meaning) for name, key in task.keys.items()]
    print_table(("scenario key", "value", ""), values, left=(0, 1, 2))
    print("cost:", " + ".join(f"{weight:g} × {term}" for term, weight in task.weights.items()))


@with_task_flags
def list_tasks(
    load_task: LoadTask,
    task: Annotated[str | None, Argument(help="Show this task's gains and scenario keys.")] = None,
    controller: options.ControllerFlag = None,
    as_json: options.JsonFlag = False,
) -> None:
    """List the tasks, or one task's parameters."""
    if task is None:
        _list_all(as_json)
        return
    from ..controllers.laws.registry import find_law
    from ..sim.task import as_plain

    loaded = load_task(task)
    declared = loaded.gain_table(find_law(controller or "boundary-layer")).known
    scenario = json.loads(json.dumps(dict(loaded.scenario), default=as_plain))
    if not as_json:
        _print_task(loaded, declared, scenario)
        return
    print_json(
        {
            "task": loaded.name,
            "parameters": {name: _parameter_summary(each) for name, each in declared.items()},
            "scenario": scenario,
            "cost": dict(loaded.weights),
            "observations": loaded.observation_names,
        }
    )
