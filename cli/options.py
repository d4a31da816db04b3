"""The flags that commands share."""

import contextlib
import tomllib
from collections.abc import Collection
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import GaingymError

TaskArgument = Annotated[
    str,
    Argument(
        metavar="TASK",
        help="A task's name (see `gaingym list`), module:task, a robot file (MJCF or URDF), a task "
        "file or a run folder.",
    ),
]
GainsFlag = Annotated[str, Option(help="default, paper, a gains file or a run folder.")]
ControllerFlag = Annotated[
    str | None,
    Option(
        help="boundary-layer, aismc, pid, super-twisting, residual, or module:name for your own.  "
        "[default: that of the gains]"
    ),
]
SeedFlag = Annotated[int, Option(help="Seeds the scenario, or the search.")]
TestSeedFlag = Annotated[
    int, Option(help="Another set of test scenarios; 0 is the one that tune and train report.")
]
SetFlag = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="A scenario key, as in wind_speed=3 or 'mass_after=[1,2]'. May be repeated.",
    ),
]
MissionFlag = Annotated[str | None, Option(metavar="FILE", help="A .waypoints or .plan mission.")]
AutopilotFlag = Annotated[str | None, Option(metavar="FILE", help="An ArduPilot parameter file.")]
AirframeFlag = Annotated[
    str | None, Option(metavar="NAME|FILE", help="sitl-plane, aerosonde, x8 or an airframe file.")
]
ReferenceFlag = Annotated[
    str | None, Option(metavar="FILE", help="A table of times and positions for a plant to follow.")
]
WorkersFlag = Annotated[
    int | None, Option(help="Threads. Results do not depend on them.  [default: all cores]")
]
ParamsFlag = Annotated[
    str | None,
    Option(
        help="adaptive, pid, all, or names and globs with commas between them. "
        "A minus leaves one out, as in 'all,-roll.*'."
    ),
]
BoundsFlag = Annotated[
    list[str] | None,
    Option(metavar="NAME=[LOW,HIGH]", help="Search bounds of a gain or a glob. May be repeated."),
]
CostFlag = Annotated[
    list[str] | None,
    Option(
        metavar="TERM=WEIGHT",
        help="One term of the cost; repeat it for each. Together they replace the task's cost. "
        "Or module:function, a function of a Run.",
    ),
]
OutFlag = Annotated[
    str | None,
    Option(
        metavar="DIR",
        help="The run folder; a run that is there is resumed.  [default: runs/TASK-HASH]",
    ),
]
ValidationScenariosFlag = Annotated[int, Option(help="Scenarios that pick the winner.")]
TestScenariosFlag = Annotated[int, Option(help="Scenarios that are only reported.")]
DelayMarginFlag = Annotated[
    float | None,
    Option(
        metavar="S",
        help="Extra delay that the result must take; 0 is off.  [default: suits the task]",
    ),
]
GainMarginFlag = Annotated[
    float | None,
    Option(metavar="X", help="Likewise, a factor on the actuators; 1 is off.  [default: 2]"),
]
RequireFlag = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=LIMIT",
        help="A limit that the result must meet, as in peak_error.height=5. May be repeated.",
    ),
]
ContendersArgument = Annotated[
    list[str] | None,
    Argument(metavar="[GAINS]...", help="default, paper, gains files, and tune or train folders."),
]
JsonFlag = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]
ForceFlag = Annotated[bool, Option("--force", help="Replace files that exist.")]


def _value(flag: str, key: str, text: str) -> Any:
    """The number, boolean or list that `text` spells."""
    with contextlib.suppress(ValueError):
        return float(text)
    try:
        return tomllib.loads(f"value = {text.lower()}")["value"]
    except tomllib.TOMLDecodeError:
        raise GaingymError(
            f"{flag} {key}: {text!r} is not a number, true, false or [low, high]"
        ) from None


def pairs(flag: str, texts: Collection[str] | None) -> dict[str, Any]:
    """The keys and values of a repeated flag that takes KEY=VALUE."""
    found = {}
    for text in texts or ():
        if "=" not in text:
            raise GaingymError(f"{flag} takes KEY=VALUE, got {text!r}")
        key, value = map(str.strip, text.split("=", 1))
        found[key] = _value(flag, key, value)
    return found
