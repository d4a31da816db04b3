"""Gains in all the forms that a user may give them, and the `gains.toml` file.

Loading goes one way: this module reads the values and finds their law by its name, and
`sim/gains.py` checks and completes them for that law.
"""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from ..catalogue import PARAMETER_FILE_ENDINGS
from ..controllers.autopilots.gains import PID_SETTINGS
from ..controllers.gains import Gains
from ..controllers.laws.base import ControlLaw
from ..controllers.laws.registry import find_law
from ..controllers.pid_forms import PAPER, PARALLEL, has_symbol
from ..errors import GaingymError, GaingymWarning, unknown
from ..locators import check_name, without_module
from ..sim.gains import complete_gains, flattened, used_gains, with_law
from ..sim.task import Task
from .ardupilot.parameters import read_parameters
from .files import FORMAT, PathLike, errors_in, read_toml, write_file

GainsLike = PathLike | Mapping[str, Any]
PRESETS = ("default", "paper")  # names that stand for gains, and never for a file
# The files in a run folder.
GAINS_FILE = "gains.toml"
RESULT_FILE = "result.json"
MANIFEST_FILE = "run.json"
POLICY_FILE = "policy.npz"
START_FILE = "start.toml"  # the gains that a run started from
CAUTION = "Simulated gains are a starting point for flight tests, not a substitute for them."


class GainsFile(NamedTuple):
    """What a gains file holds, before it is checked against a task."""

    task: str
    controller: str
    values: dict[str, Any]  # by dotted name
    verdict: str = ""  # of the search that found them
    run: str = ""  # the path from the file's folder to that search's, if they are not the same
    anti_windup: bool | None = None  # whether they were made with it; None if the file does not say

    @property
    def is_parallel(self) -> bool:
        """Whether it gives PID as Kp, Ki and Kd."""
        return has_symbol(self.values, PARALLEL)


def gains_path(source: PathLike) -> Path:
    """The file itself, or the one in a run folder."""
    if os.path.isdir(source):  # noqa: PTH112
        return Path(source) / GAINS_FILE
    return Path(source)


def by_dotted_name(tables: Mapping[str, Any]) -> dict[str, Any]:
    """The gains in TOML tables. Keys are read in lower case, so PID's get their capitals back."""
    values = flattened(tables)
    # Beside the paper's form, a `kd` can only be a gain of a user's own law.
    capitalised = "lambda" if has_symbol(values, PAPER) else "lambda|k[pid]"
    ending = re.compile(rf"\b({capitalised})$")
    return {ending.sub(lambda found: found[0].title(), name): values[name] for name in values}


def _pop_header(tables: dict[str, Any], key: str, kind: type) -> Any:
    """Take a key out if its value is of this kind. A user's gain or axis may have its name too."""
    if isinstance(tables.get(key), kind):
        return tables.pop(key)
    return None


def read_gains_file(path: PathLike, usual_controller: str = "boundary-layer") -> GainsFile:
    """Read a `gains.toml`. `usual_controller` is for one that names none."""
    tables = read_toml(path)
    with errors_in(path):
        task = str(tables.pop("task", ""))
        run = _pop_header(tables, "run", str) or ""
        anti_windup = _pop_header(tables, "anti_windup", bool)
        controller = str(tables.pop("controller", usual_controller)).lower()
        check_name("controller", controller)  # so a file never makes us import a module
        if not tables:
            raise GaingymError("it holds no gains")
        return GainsFile(task, controller, by_dotted_name(tables), run=run, anti_windup=anti_windup)


def read_pid_gains(source: GainsLike) -> dict[str, Any]:
    """PID gains by dotted name: all of a plain mapping, or those among a result's or a file's."""
    values: Mapping[str, Any]
    if isinstance(source, Gains):
        values = source
    elif isinstance(source, Mapping):
        return flattened(source)
    elif isinstance(source, str | os.PathLike):
        values = read_gains_file(gains_path(source)).values
    else:
        raise GaingymError(f"pid must be a mapping, a gains file or a run folder, got {source!r}")
    symbols = PAPER if has_symbol(values, PAPER) else PARALLEL
    return {name: values[name] for name in values if has_symbol([name], symbols)}


def _warn_of_another_task(path: Path, made_for: str, task: Task) -> None:
    """Warn unless the gains were made for this task, or for the one that its file starts from."""
    accepted = (task.name.lower(), without_module(task.recipe.base).lower())
    if made_for and without_module(made_for).lower() not in accepted:
        warnings.warn(
            f"{path} holds gains for the task {made_for!r}, not for {task.name!r}",
            GaingymWarning,
            stacklevel=2,
        )


def _in_parameter_file(task: Task, path: Path) -> dict[str, float]:
    """The task's PID gains that an ArduPilot parameter file sets."""
    keys = {name: key for name, key in PID_SETTINGS.items() if name in task.parameters}
    base = {key: task.parameters[name].default for name, key in keys.items()}
    settings = read_parameters(path, base).settings
    return {name: settings[key] for name, key in keys.items() if key in settings}


def _from_file(task: Task, path: Path) -> Gains:
    if path.suffix.lower() in PARAMETER_FILE_ENDINGS:
        stored = GainsFile(task.name, "pid", _in_parameter_file(task, path))
    else:
        stored = read_gains_file(path, task.defaults.controller)
        _warn_of_another_task(path, stored.task, task)
    with errors_in(path):
        return complete_gains(task, stored.values, find_law(stored.controller))


def _is_path(name: PathLike) -> bool:
    """Whether a name is meant as a file or a folder, even one that does not exist."""
    path = Path(name)
    return os.path.exists(name) or bool(path.suffix) or len(path.parts) > 1  # noqa: PTH110


def _as_given(task: Task, gains: GainsLike, law: ControlLaw | None) -> Gains:
    """The gains for the law that they name. If they name none, for `law` or else the task's."""
    if isinstance(gains, Gains):
        return complete_gains(task, gains, gains.law)
    if isinstance(gains, Mapping):
        return complete_gains(task, gains, law or find_law(task.defaults.controller))
    if type(gains).__name__ == "TuneResult":  # by name, since formats/ may not import tuning/
        raise GaingymError(
            "gains must be a name, a mapping or a file; of a result, give its .gains"
        )
    if not isinstance(gains, str | os.PathLike):
        raise GaingymError(f"gains must be a name, a mapping or a file, got {gains!r}")
    if isinstance(gains, str) and gains in task.presets:
        values = task.presets[gains]
        if values:  # the paper's, which are for its law
            law = find_law("boundary-layer")
        return complete_gains(task, values, law or find_law(task.defaults.controller))
    if gains == "paper":
        raise GaingymError(
            f"the paper published gains for the fixed wing only, not for {task.name}"
        )
    if not _is_path(gains):
        raise unknown("gains (and no such file):", gains, task.presets)
    return _from_file(task, gains_path(gains))


def load_gains(task: Task, gains: GainsLike = "default", controller: str | None = None) -> Gains:
    """A full set of gains, from a preset's name, a partial mapping, a file or a run folder.

    A file says which controller it is for, and `controller` overrides that.
    """
    if controller is None:
        return _as_given(task, gains, None)
    law = find_law(controller)  # first, since it may import the law that a file names
    return with_law(task, _as_given(task, gains, law), law)


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values by dotted name, put in a table for each loop."""
    tables: dict[str, Any] = {}
    for name, value in values.items():
        loop, _, symbol = name.rpartition(".")
        if loop:
            tables.setdefault(loop, {})[symbol] = value
        else:
            tables[symbol] = value
    return tables


def write_gains_file(path: PathLike, stored: GainsFile) -> Path:
    header = {"format": FORMAT, "task": stored.task, "controller": stored.controller}
    if stored.run:
        header["run"] = stored.run
    if stored.anti_windup is not None:
        header["anti_windup"] = stored.anti_windup
    return write_file(path, tomli_w.dumps(header | nested(stored.values)))


def write_gains(path: PathLike, task: Task, gains: Gains) -> Path:
    """Write a gains file with those of the gains that the task uses."""
    values = used_gains(task, gains)
    stored = GainsFile(task.name, gains.controller, values, anti_windup=task.anti_windup)
    return write_gains_file(path, stored)
