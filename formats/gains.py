"""Gains in all the forms that a user may give them, and the `gains.toml` file."""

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
from ..controllers.laws.registry import find_law
from ..controllers.pid_forms import PAPER, PARALLEL, has_symbol
from ..errors import GaingymError, GaingymWarning, unknown
from ..locators import check_name
from ..sim.gains import complete_gains, flattened, used_gains, with_law
from ..sim.task import Task
from .ardupilot.parameters import read_parameters
from .files import FORMAT, PathLike, errors_in, read_toml, write_file

GainsLike = PathLike | Mapping[str, Any]
PRESETS = ("default", "paper")  # names that stand for gains, and never for a file
GAINS_FILE, RESULT, MANIFEST = "gains.toml", "result.json", "run.json"  # in a run folder
POLICY_FILE = "policy.npz"
START_FILE = "start.toml"  # the gains that a run started from
CAUTION = "Simulated gains are a starting point for flight tests, not a substitute for them."


class GainsFile(NamedTuple):
    task: str
    controller: str
    values: dict[str, Any]  # by dotted name
    verdict: str = ""  # of the search that found them
    run: str = ""  # that search's folder, from the file's own, where they are not the same
    anti_windup: bool | None = None  # whether they were made with it; None if the file does not say

    @property
    def is_parallel(self) -> bool:
        return has_symbol(self.values, PARALLEL)


def gains_path(source: PathLike) -> Path:
    """The file itself, or the one in a run folder."""
    return Path(source) / GAINS_FILE if os.path.isdir(source) else Path(source)  # noqa: PTH112


def _names_a_run(tables: Mapping[str, Any]) -> bool:
    return isinstance(tables.get("run"), str)  # a user's gain or axis may have that name too


def by_dotted_name(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Of gains from TOML. Its keys are read in lower case, so PID's get their capitals back."""
    values = flattened(tables)
    # Beside the paper's form, a `kd` can only be a gain of a user's own law.
    capitalised = "lambda" if has_symbol(values, PAPER) else "lambda|k[pid]"
    ending = re.compile(rf"\b({capitalised})$")
    return {ending.sub(lambda found: found[0].title(), name): values[name] for name in values}


def read_gains_file(path: PathLike, usual_controller: str = "boundary-layer") -> GainsFile:
    tables = read_toml(path)
    with errors_in(path):
        task, run = tables.pop("task", ""), tables.pop("run") if _names_a_run(tables) else ""
        controller = str(tables.pop("controller", usual_controller)).lower()
        check_name("controller", controller)  # so a file never makes us import a module
        # A gain of a user's own law may have that name too.
        has_key = isinstance(tables.get("anti_windup"), bool)
        anti_windup = tables.pop("anti_windup") if has_key else None
        if not tables:
            raise GaingymError("it holds no gains")
        return GainsFile(str(task), controller, by_dotted_name(tables), "", run, anti_windup)


def read_pid_gains(source: GainsLike) -> dict[str, Any]:
    """By dotted name. Of a result or a file, the PID gains alone."""
    if isinstance(source, Mapping) and not isinstance(source, Gains):
        return flattened(source)
    if not isinstance(source, Gains | str | os.PathLike):
        raise GaingymError(f"pid must be a mapping, a gains file or a run folder, got {source!r}")
    values = source if isinstance(source, Gains) else read_gains_file(gains_path(source)).values
    symbols = PAPER if has_symbol(values, PAPER) else PARALLEL
    return {name: values[name] for name in values if name.rpartition(".")[2] in symbols}


def _warn_of_another_task(path: Path, made_for: str, task: Task) -> None:
    """A task file's task also takes the gains of the task that it starts from."""
    own = (task.name, task.recipe.base.rpartition(":")[2])
    if made_for and made_for.rpartition(":")[2].lower() not in map(str.lower, own):
        warnings.warn(
            f"{path} holds gains for the task {made_for!r}, not for {task.name!r}",
            GaingymWarning,
            stacklevel=2,
        )


def _in_parameter_file(task: Task, path: Path) -> dict[str, float]:
    own = {name: key for name, key in PID_SETTINGS.items() if name in task.parameters}
    base = {key: task.parameters[name].default for name, key in own.items()}
    settings = read_parameters(path, base).settings
    return {name: settings[key] for name, key in own.items() if key in settings}


def _from_file(task: Task, path: Path) -> Gains:
    if path.suffix.lower() in PARAMETER_FILE_ENDINGS:
        stored = GainsFile(task.name, "pid", _in_parameter_file(task, path))
    else:
        stored = read_gains_file(path, task.defaults.controller)
        _warn_of_another_task(path, stored.task, task)
    with errors_in(path):
        return complete_gains(task, stored.values, stored.controller)


def load_gains(task: Task, gains: GainsLike = "default", controller: str | None = None) -> Gains:
    """From a preset's name, a mapping (partial is fine), a file or a run folder.

    A file says which controller it is for, and `controller` overrides that.
    """
    law = None if controller is None else find_law(controller)  # may import what a file names
    if isinstance(gains, Mapping):
        loaded = complete_gains(task, gains, gains.law if isinstance(gains, Gains) else law)
    elif type(gains).__name__ == "TuneResult":  # by name, as imports point the other way
        raise GaingymError(
            "gains must be a name, a mapping or a file; of a result, give its .gains"
        )
    elif not isinstance(gains, str | os.PathLike):
        raise GaingymError(f"gains must be a name, a mapping or a file, got {gains!r}")
    elif isinstance(gains, str) and gains in task.presets:
        values = task.presets[gains]
        loaded = complete_gains(task, values, "boundary-layer" if values else law)
    elif gains == "paper":
        raise GaingymError(
            f"the paper published gains for the fixed wing only, not for {task.name}"
        )
    elif os.path.exists(gains) or Path(gains).suffix or len(Path(gains).parts) > 1:  # noqa: PTH110
        loaded = _from_file(task, gains_path(gains))
    else:
        raise unknown("gains (and no such file):", gains, task.presets)
    return loaded if law is None else with_law(task, loaded, law)


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """In a table per loop."""
    tables: dict[str, Any] = {}
    for name, value in values.items():
        loop, _, symbol = name.rpartition(".")
        (tables.setdefault(loop, {}) if loop else tables)[symbol] = value
    return tables


def write_gains_file(path: PathLike, stored: GainsFile) -> Path:
    header = {"format": FORMAT, "task": stored.task, "controller": stored.controller}
    header |= {"run": stored.run} if stored.run else {}
    header |= {} if stored.anti_windup is None else {"anti_windup": stored.anti_windup}
    return write_file(path, tomli_w.dumps(header | nested(stored.values)))


def write_gains(path: PathLike, task: Task, gains: Gains) -> Path:
    stored = GainsFile(task.name, gains.controller, used_gains(task, gains))
    return write_gains_file(path, stored._replace(anti_windup=task.anti_windup))
