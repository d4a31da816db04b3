"""`gaingym list`."""

import json
from typing import Annotated

from typer import Argument

from ..catalogue import TASKS, env_id
from . import options
from .output import print_json, print_table


def _list_all(as_json: bool) -> None:
    tasks = {name: {"id": env_id(name), "summary": entry.summary} for name, entry in TASKS.items()}
    if as_json:
        print_json({"tasks": tasks})
    else:
        print_table(
            ("task", "env id", ""),
            [(name, *about.values()) for name, about in tasks.items()],
            left=(0, 1, 2),
        )


@options.with_task_flags
def list_tasks(
    load_task: options.LoadTask,
    task: Annotated[str | None, Argument(help="Show this task's gains and scenario keys.")] = None,
    controller: options.Controller = None,
    as_json: options.Json = False,
) -> None:
    """List the tasks, or one task's parameters."""
    if task is None:
        _list_all(as_json)
        return
    from ..controllers.laws.registry import find_law
    from ..sim.task import as_plain

    loaded = load_task(task)
    declared = loaded.gain_table(find_law(controller or "boundary-layer")).known
    parameters = {
        name: {
            "default": p.default,
            "low": p.low,
            "high": p.high,
            "log": p.log,
            "valid": str(p.valid),
            "group": p.group,
            "searched": p.searched,
            "meaning": p.meaning,
        }
        for name, p in declared.items()
    }
    scenario = json.loads(json.dumps(dict(loaded.scenario), default=as_plain))
    if as_json:
        print_json(
            {
                "task": loaded.name,
                "parameters": parameters,
                "scenario": scenario,
                "cost": dict(loaded.weights),
                "observations": loaded.observation_names,
            }
        )
        return
    print(f"{loaded.name}: {loaded.summary}")
    rows = [
        (
            name,
            p.group,
            f"{p.default:g}",
            f"{p.low:g} to {p.high:g}{', log' if p.log else ''}" if p.searched else "only by name",
            str(p.valid),
            p.meaning,
        )
        for name, p in declared.items()
    ]
    print_table(("gain", "group", "default", "searched", "valid", ""), rows, left=(0, 1, 3, 4, 5))
    ranges = {name: value for name, value in scenario.items() if isinstance(value, list)}
    shown = {**loaded.scenario, **ranges}  # a range in brackets, as --set takes it
    values = [(name, str(shown[name]).lower(), key.meaning) for name, key in loaded.keys.items()]
    print_table(("scenario key", "value", ""), values, left=(0, 1, 2))
    print("cost:", " + ".join(f"{weight:g} × {term}" for term, weight in loaded.weights.items()))
