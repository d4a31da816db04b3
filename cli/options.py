"""The flags that commands share, and what they stand for."""

import tomllib
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import GaingymError

if TYPE_CHECKING:
    from ..sim.task import Task

TaskName = Annotated[
    str,
    Argument(
        metavar="TASK",
        help="A task's name (see `gaingym list`), module:task, a task file or a run folder.",
    ),
]
Gains = Annotated[str, Option(help="default, paper, a gains file or a run folder.")]
Controller = Annotated[
    str | None, Option(help="boundary-layer, aismc or pid.  [default: that of the gains]")
]
Seed = Annotated[int, Option(help="Seeds the scenario, or the search.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="A scenario key, as in wind_speed=3 or 'mass_after=[1,2]'. May be repeated.",
    ),
]
Mission = Annotated[str | None, Option(metavar="FILE", help="A .waypoints or .plan mission.")]
Autopilot = Annotated[str | None, Option(metavar="FILE", help="An ArduPilot parameter file.")]
Airframe = Annotated[
    str | None, Option(metavar="NAME|FILE", help="sitl-plane, aerosonde, x8 or an airframe file.")
]
Workers = Annotated[
    int | None, Option(help="Threads. Results do not depend on them.  [default: all cores]")
]
Params = Annotated[
    str | None, Option(help="adaptive, pid, all, or names and globs with commas between them.")
]
Out = Annotated[
    str | None,
    Option(
        metavar="DIR",
        help="The run folder; a run that is there is resumed.  [default: runs/TASK-HASH]",
    ),
]
ValidationScenarios = Annotated[int, Option(help="Scenarios that pick the winner.")]
TestScenarios = Annotated[int, Option(help="Scenarios that are only reported.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]
Force = Annotated[bool, Option("--force", help="Replace files that exist.")]


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise GaingymError(f"--set takes KEY=VALUE, got {text!r}")
    try:
        return key, float(value)
    except ValueError:
        try:
            return key, tomllib.loads(f"value = {value.lower()}")["value"]
        except tomllib.TOMLDecodeError:
            raise GaingymError(
                f"--set {key}: {value!r} is not a number, true, false or [low, high]"
            ) from None


def chosen_task(
    name: str,
    settings: list[str] | None,
    mission: str | None,
    autopilot: str | None,
    airframe: str | None,
) -> "Task":
    from ..formats.tasks import load_task

    task = load_task(name, mission=mission, autopilot=autopilot, airframe=airframe)
    overrides = dict(map(_setting, settings or ()))
    for key in overrides:
        if key in task.parameters:
            raise GaingymError(
                f"{key} is a gain, but --set takes scenario keys; put it in a file for --gains"
            )
    return task.with_scenario(overrides)
