"""The flags that commands share, and what they stand for."""

import functools
import importlib
import inspect
import tomllib
from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import GaingymError
from ..locators import import_users_module

if TYPE_CHECKING:
    from ..sim.task import Task

TaskName = Annotated[
    str,
    Argument(
        metavar="TASK",
        help="A task's name (see `gaingym list`), module:task, a robot file (MJCF or URDF), a task "
        "file or a run folder.",
    ),
]
Gains = Annotated[str, Option(help="default, paper, a gains file or a run folder.")]
Controller = Annotated[
    str | None,
    Option(
        help="boundary-layer, aismc, pid, super-twisting, residual, or module:name for your own.  "
        "[default: that of the gains]"
    ),
]
Seed = Annotated[int, Option(help="Seeds the scenario, or the search.")]
TestSeed = Annotated[
    int, Option(help="Another set of test scenarios; 0 is the one that tune and train report.")
]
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
Reference = Annotated[
    str | None, Option(metavar="FILE", help="A table of times and positions for a plant to follow.")
]
Workers = Annotated[
    int | None, Option(help="Threads. Results do not depend on them.  [default: all cores]")
]
Params = Annotated[
    str | None,
    Option(
        help="adaptive, pid, all, or names and globs with commas between them. "
        "A minus leaves one out, as in 'all,-roll.*'."
    ),
]
Bounds = Annotated[
    list[str] | None,
    Option(metavar="NAME=[LOW,HIGH]", help="Search bounds of a gain or a glob. May be repeated."),
]
Cost = Annotated[
    list[str] | None,
    Option(
        metavar="TERM=WEIGHT",
        help="One term of the cost; repeat it for each. Together they replace the task's cost. "
        "Or module:function, a function of a Run.",
    ),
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
DelayMargin = Annotated[
    float | None,
    Option(
        metavar="S",
        help="Extra delay that the result must take; 0 is off.  [default: suits the task]",
    ),
]
GainMargin = Annotated[
    float | None,
    Option(metavar="X", help="Likewise, a factor on the actuators; 1 is off.  [default: 2]"),
]
Require = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=LIMIT",
        help="A limit that the result must meet, as in peak_error.height=5. May be repeated.",
    ),
]
Contenders = Annotated[
    list[str] | None,
    Argument(metavar="[GAINS]...", help="default, paper, gains files, and tune or train folders."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]
Force = Annotated[bool, Option("--force", help="Replace files that exist.")]


def _value(flag: str, key: str, text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        try:
            return tomllib.loads(f"value = {text.lower()}")["value"]
        except tomllib.TOMLDecodeError:
            raise GaingymError(
                f"{flag} {key}: {text!r} is not a number, true, false or [low, high]"
            ) from None


def pairs(flag: str, texts: Collection[str] | None) -> dict[str, Any]:
    """Of a repeated flag that takes KEY=VALUE."""
    found = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise GaingymError(f"{flag} takes KEY=VALUE, got {text!r}")
        found[key] = _value(flag, key, value)
    return found


def _cost(texts: list[str] | None) -> object:
    if not texts or len(texts) > 1 or ":" not in texts[0]:
        return pairs("--cost", [part for text in texts or () for part in text.split(",")]) or None
    module, _, name = texts[0].rpartition(":")
    import_users_module(module)
    if not callable(function := getattr(importlib.import_module(module), name, None)):
        raise GaingymError(f"--cost: the module {module} has no function {name!r}")
    return function


def _chosen_task(
    name: str,
    settings: Settings = None,
    cost: Cost = None,
    mission: Mission = None,
    autopilot: Autopilot = None,
    airframe: Airframe = None,
    reference: Reference = None,
) -> "Task":
    from ..formats.tasks import load_task, with_settings

    files = {"mission": mission, "autopilot": autopilot, "airframe": airframe}
    task = load_task(name, **files, reference=reference, cost=_cost(cost))
    overrides = pairs("--set", settings)
    for key in overrides:
        if key in task.parameters or key in task.base_pid:
            raise GaingymError(
                f"{key} is a gain, but --set takes scenario keys; put it in a file for --gains"
            )
    return with_settings(task, overrides)


def sources(task: str, given: Iterable[str] | None) -> list[str]:
    """A run folder as the task stands for its own result too."""
    from ..formats.tasks import is_run_folder

    return [*([task] if is_run_folder(task) else []), *(given or ())]


LoadTask = Callable[[str], "Task"]


def with_task_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags that shape a task, in place of its first argument, a `LoadTask`."""
    _, *own = inspect.signature(command).parameters.values()
    _, *shared = inspect.signature(_chosen_task).parameters.values()

    @functools.wraps(command)
    def run(**values: Any) -> None:
        flags = {flag.name: values.pop(flag.name) for flag in shared}
        command(functools.partial(_chosen_task, **flags), **values)

    flags = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in (*own, *shared)]
    vars(run)["__signature__"] = inspect.Signature(flags)
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run
