"""A built-in law with its gains: one step function for a plant, or an add-on for each loop."""

import re
from typing import NamedTuple

import numpy as np

from ...controllers.gains import Gains
from ...controllers.laws.state import INITIAL_THETA
from ...controllers.parameters import Parameter
from ...controllers.pid_forms import PAPER
from ...errors import GaingymError
from ...notes import note
from ...sim.euler_lagrange.task import EulerLagrangeTask
from ...sim.gains import used_gains
from ...sim.task import Task
from .text import Pieces, braced, enumeration, identifier, number, part

_Values = dict[str, dict[int | None, float]]  # by symbol and entry; a scalar's entry is None


class _Code(NamedTuple):
    """The C of one built-in law."""

    parts: tuple[str, ...]  # files in parts/, of which the last defines `add_on`
    member: str = ""  # of its state
    start: str = ""  # that member's initialiser, unless it starts at 0


_THETA = "float theta[3]; /* the adaptive gains */"
_THETA_START = f".theta = {braced([INITIAL_THETA] * 3)},"
_LAWS = {
    "boundary-layer": _Code(("adaptation", "boundary-layer"), _THETA, _THETA_START),
    "aismc": _Code(("adaptation", "aismc"), _THETA, _THETA_START),
    "super-twisting": _Code(("super-twisting",), "float twist[LAW_N]; /* the integral term */"),
    "pid": _Code(("pid",)),
    "residual": _Code(("pid",)),
}
_MEANINGS = {  # of a plant's gains
    "Lambda": "Kd",
    "lambda1": "Kp / Kd",
    "lambda2": "Ki / Kd",
    "offset": "added to each command, before its limits",
}
_RESET = """\
/* Call it before the first step. It also restores the gains as they were exported. */
void law_reset(law_state *state)
{
    *state = initial;
}
"""
_LOOP = """\
/* What to add to the sum of the {0} loop's three terms. `saturated`: that sum is at a limit. */
float law_{0}(law_state *state, float error, float damping, float integral, float dt,
    int saturated)
{{
    return loop_add_on(&state->{0}, error, damping, integral, dt, saturated);
}}
"""


class Place(NamedTuple):
    """Where one value of a gain lies in a `law_state`."""

    loop: str  # of an autopilot, or ""
    symbol: str
    entry: int | None  # its index, if the gain is an array

    def __str__(self) -> str:
        member = f"{self.loop}.gains.{self.symbol}".lstrip(".")
        if self.entry is None:
            return member
        return f"{member}[{self.entry}]"


def check_built_in(controller: str) -> None:
    """Refuse a user's own controller, for which there is no C."""
    if controller not in _LAWS:
        raise GaingymError(
            f"the controller {controller!r} is a Python function of yours, which gaingym cannot "
            "translate to C. --to gains.h gives its gains, for C that you write yourself"
        )


def _loops(task: Task) -> list[str]:
    """The autopilot's loops, each of which runs the law on its own. A plant has none."""
    return [gain.loop for gain in task.parameters.values() if gain.name.endswith(".gamma")]


def places(task: Task, gain: Parameter) -> list[Place]:
    """Where a gain's values lie. A gain of the autopilot itself has none: its firmware holds it."""
    loops = _loops(task)
    if not loops:
        return [Place("", gain.symbol, _entry_in(path)) for path in gain.fields]
    if gain.group == "pid" or gain.loop not in loops:
        return []
    return [Place(gain.loop, gain.symbol, _entry_in(path)) for path in gain.fields]


def _entry_in(path: str) -> int | None:
    """The index in the path of a record's field, if it has one."""
    index = re.search(r"\.(\d+)", path)
    return int(index[1]) if index else None


def _gains_by_loop(task: Task, gains: Gains) -> dict[str, _Values]:
    """The values of each loop's law, by the loop's name. That of a plant's one law is empty."""
    found: dict[str, _Values] = {loop: {"Lambda": {0: 1.0}} for loop in _loops(task)}
    if not found:
        found[""] = {"offset": dict.fromkeys(range(len(task.actuators)), 0.0)}
    declared = task.gain_table(gains.law).known
    for name, value in used_gains(task, gains).items():
        own = places(task, declared[name])
        numbers = np.broadcast_to(value, len(own)).tolist()
        for place, each in zip(own, numbers, strict=True):
            entries = found[place.loop].setdefault(place.symbol, {})
            entries[place.entry] = each
    return found


def _block(opening: str, lines: list[str], closing: str) -> str:
    """The lines, indented between an opening and a closing one."""
    inner = [f"    {row}" for line in lines for row in line.splitlines()]
    return "\n".join([opening, *inner, closing, ""])


def _initialiser(values: _Values, code: _Code) -> list[str]:
    """The lines that initialise one `law_loop`."""
    listed = []
    for symbol, entries in values.items():
        if None in entries:
            text = number(entries[None], symbol)
        else:
            text = braced((entries[i] for i in range(len(entries))), symbol)
        listed.append(f".{symbol} = {text},")
    return [_block(".gains = {", listed, "},"), code.start]


def _remark_on(symbol: str, values: _Values) -> str:
    """The comment after one member of `law_gains`, if it needs one."""
    if symbol in PAPER and "Kp" in values:
        return " /* each step overwrites it from Kp, Ki and Kd */"
    if symbol in _MEANINGS and "lambda1" in values:
        return f" /* {_MEANINGS[symbol]} */"
    return ""


def _types(values: _Values, code: _Code, *more_members: str) -> list[str]:
    """The definitions of `law_gains` and `law_loop`."""
    gains = []
    for symbol, entries in values.items():
        size = "" if None in entries else f"[{len(entries)}]"
        remark = _remark_on(symbol, values)
        gains.append(f"float {symbol}{size};{remark}")
    state = [
        "law_gains gains; /* may be changed between steps */",
        *more_members,
        "float integral[LAW_N];",
        "float s[LAW_N]; /* the sliding variable at the last step */",
        code.member,
    ]
    return [
        _block("typedef struct {", gains, "} law_gains;"),
        _block("typedef struct {", state, "} law_loop;"),
    ]


def _rate_filter(task: Task) -> Pieces:
    """The C of the filter, for a plant whose rates come from its measured outputs."""
    if not isinstance(task, EulerLagrangeTask) or task.plant.rate_filter is None:
        return Pieces(header=[], source=[])
    members = ["float reading[LAW_N], rate[LAW_N];", "int started;"]
    return Pieces(
        header=[
            f"#define LAW_RATE_FILTER {number(task.plant.rate_filter)} /* s */\n",
            _block("typedef struct {", members, "} law_filter; /* starts as all zeros */"),
        ],
        source=[part("rate")],
    )


def _for_a_plant(task: Task, gains: Gains, code: _Code) -> Pieces:
    values = _gains_by_loop(task, gains)[""]
    lowest, highest = task.limits
    limits = [
        f".lowest = {braced(lowest, 'a limit')},",
        f".highest = {braced(highest, 'a limit')},",
    ]
    form = "paper-form"
    if "Kp" in values:
        form = "parallel-form"
        for symbol in PAPER:  # they need only room, as each step finds them from Kp, Ki and Kd
            values[symbol] = dict.fromkeys(range(len(task.loops)), 0.0)
    initial = [*_initialiser(values, code), *limits]
    anti_windup = int(bool(task.scenario["anti_windup"]))
    members = [
        "float lowest[LAW_N], highest[LAW_N]; /* of each actuator */",
        "float integral_before[LAW_N]; /* the last step's error was added */",
        "float integral_gain[LAW_N]; /* Ki at the last step */",
        "float kept_part[LAW_N]; /* the integral's part of the command, while Ki is 0 */",
    ]
    rates = _rate_filter(task)
    return Pieces(
        header=[
            f"#define LAW_N {len(task.loops)}\n"
            f"#define LAW_DT {number(task.dt)} /* s; the step at which the gains were tuned */\n"
            f"#define LAW_ANTI_WINDUP {anti_windup} /* and bumpless changes of gains */\n",
            *rates.header,
            enumeration("The order of e and e_dot.", "AXIS", task.loops),
            enumeration("The order of the commands.", "ACTUATOR", task.actuators),
            *_types(values, code, *members),
            "typedef law_loop law_state;\n",
        ],
        source=[
            _block("static const law_state initial = {", initial, "};"),
            *map(part, (*code.parts, form, "step")),
            _RESET,
            part("allocated" if task.allocates else "direct"),
            *rates.source,
        ],
    )


def _autopilots_own_gains(task: Task, gains: Gains) -> str:
    """A macro for each gain that the firmware holds, and the law does not."""
    declared = task.gain_table(gains.law).parameters
    text = "/* The autopilot's own gains, with which these add-ons were tuned. */\n"
    for name, value in used_gains(task, gains).items():
        if not places(task, declared[name]):
            macro = f"LAW_BASE_{identifier(name).upper()}"
            literal = number(np.ravel(value)[0], name)
            text += f"#define {macro} {literal} /* {declared[name].meaning} */\n"
    return text


def _for_an_autopilot(task: Task, gains: Gains, code: _Code) -> Pieces:
    by_loop = _gains_by_loop(task, gains)
    initial = [
        _block(f".{loop} = {{", _initialiser(values, code), "},")
        for loop, values in by_loop.items()
    ]
    any_loop = next(iter(by_loop.values()))  # all have the same gains
    return Pieces(
        header=[
            "#define LAW_N 1\n",
            _autopilots_own_gains(task, gains),
            *_types(any_loop, code),
            _block("typedef struct {", [f"law_loop {', '.join(by_loop)};"], "} law_state;"),
        ],
        source=[
            _block("static const law_state initial = {", initial, "};"),
            *map(part, (*code.parts, "loop")),
            _RESET,
            *map(_LOOP.format, by_loop),
        ],
    )


def law_pieces(task: Task, gains: Gains) -> Pieces:
    """The C of a built-in law with these gains, as the task runs it."""
    check_built_in(gains.controller)
    if task.cascaded:
        raise GaingymError(
            f"{task.name} runs the law in two loops, with the vehicle's geometry between them, "
            "which gaingym does not write as C. --to gains.h gives its gains"
        )
    code = _LAWS[gains.controller]
    if not _loops(task):
        return _for_a_plant(task, gains, code)
    if gains.controller == "pid":
        note(
            "Warning: These gains have no add-on, so each loop's C function returns 0. "
            "PID gains go to the autopilot itself, as with --to tuned.param."
        )
    return _for_an_autopilot(task, gains, code)
