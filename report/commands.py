"""The command lines that repeat a run, as its report gives them."""

import json
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..formats.gains import START_FILE
from ..sim.gains import complete_gains
from ..sim.selection import Bounds, Params
from ..tuning.rl.definition import Training
from ..tuning.rl.settings import usual_settings
from ..tuning.search.definition import Search
from ..tuning.search.result import TuneResult

_PYTHON_REMARK = (
    "# Its cost function or its sampler was given in Python, which this line cannot do.\n"
)


def _single_flags(flags: Mapping[str, Any]) -> list[str]:
    """The words of flags that are given once. None and False leave a flag out."""
    words = []
    for name, value in flags.items():
        if value is None or value is False:
            continue
        words.append(f"--{name.replace('_', '-')}")
        if value is not True:
            words.append(str(value))
    return words


def _repeated_flag(flag: str, values: Mapping[str, Any]) -> list[str]:
    """The words of a flag that takes KEY=VALUE, once for each key."""
    words = []
    for key, value in values.items():
        words += [flag, f"{key}={json.dumps(value)}"]
    return words


def _shared_words(
    folder: Path, job: Search | Training, params: Params, bounds: Bounds, own: Mapping[str, Any]
) -> list[str]:
    """The task and the flags that both commands have, with the command's `own` among them."""
    recipe = job.task.recipe
    law = job.start.law
    words = [recipe.source]
    if dict(job.start) != dict(complete_gains(job.task, {}, law)):
        words += ["--gains", str(folder / START_FILE)]
    if params is not None and not isinstance(params, str):
        params = ",".join(params)
    words += _single_flags(
        {
            **recipe.files,
            "controller": law.locator,
            "params": params,
            **own,
            "seed": job.seed,
            "validation_scenarios": job.validation_scenarios,
            "test_scenarios": job.test_scenarios,
        }
    )
    ends = {name: [float(end) for end in pair] for name, pair in (bounds or {}).items()}
    words += _repeated_flag("--set", recipe.overrides)
    words += _repeated_flag("--cost", recipe.cost)
    words += _repeated_flag("--bounds", ends)
    words += _repeated_flag("--require", job.standard.asked)
    return words


def _command_line(words: list[str], needs_python: bool) -> str:
    line = shlex.join(["gaingym", *words])
    if needs_python:
        return _PYTHON_REMARK + line
    return line


def tune_command(
    folder: Path, result: TuneResult, params: Params, bounds: Bounds, tuned_baseline: bool
) -> str:
    """The command that repeats a search."""
    search = result.search
    sampler = search.sampler if isinstance(search.sampler, str) else None
    own = {
        "trials": len(result.trials),
        "sampler": sampler,
        "scenarios": search.scenarios,
        "risk": search.risk,
        "pareto": search.pareto,
        "no_racing": not search.racing,
        "tune_baseline": tuned_baseline,
    }
    words = ["tune", *_shared_words(folder, search, params, bounds, own)]
    return _command_line(words, sampler is None or bool(search.task.cost_function))


def train_command(
    folder: Path, training: Training, steps: int, params: Params, bounds: Bounds
) -> str:
    """The command that repeats a training run."""
    own = {"algo": training.algo, "steps": steps, "action_period": training.action_period}
    usual = usual_settings(training.algo)
    changed = {name: value for name, value in training.settings.items() if value != usual[name]}
    words = ["train", *_shared_words(folder, training, params, bounds, own)]
    words += _repeated_flag("--algo-option", changed)
    return _command_line(words, bool(training.task.cost_function))
