"""Writes the results and the report into a `tune` or `train` folder."""

import json
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..formats.files import write_file, write_json
from ..formats.gains import GAINS_FILE, RESULT, START_FILE, write_gains
from ..formats.verdicts import firmware_verdict
from ..sim.batch import run_episode
from ..sim.gains import complete_gains
from ..sim.selection import Bounds, Params
from ..tuning.rl.settings import usual_settings
from ..tuning.rl.training import Training, TrainResult
from ..tuning.search.definition import Search
from ..tuning.search.result import TuneResult
from . import charts, episodes
from .figures import save_figure
from .firmware_parts import with_firmware_parts
from .reports import train_report, tune_report

REPORT = "report.html"


def _command(
    verb: str,
    folder: Path,
    job: Search | Training,
    params: Params,
    bounds: Bounds,
    flags: Mapping[str, Any],
) -> str:
    recipe, start = job.task.recipe, job.start
    words = ["gaingym", verb, recipe.source]
    if dict(start) != dict(complete_gains(job.task, {}, start.law)):
        words += ["--gains", str(folder / START_FILE)]
    chosen = params if params is None or isinstance(params, str) else ",".join(params)
    common = {
        name: getattr(job, name) for name in ("seed", "validation_scenarios", "test_scenarios")
    }
    for name, value in {
        **recipe.files,
        "controller": start.law.locator,
        "params": chosen,
        **flags,
        **common,
    }.items():
        if value is not None and value is not False:
            words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    ends = {name: [float(end) for end in pair] for name, pair in (bounds or {}).items()}
    repeated = {
        "--set": recipe.overrides,
        "--cost": recipe.cost,
        "--bounds": ends,
        "--require": job.standard.asked,
    }
    for flag, values in repeated.items():
        for key, value in values.items():
            words += [flag, f"{key}={json.dumps(value)}"]
    in_python = job.task.cost_function or not isinstance(getattr(job, "sampler", ""), str)
    remark = "# Its cost function or its sampler was given in Python, which this line cannot do.\n"
    return remark * bool(in_python) + shlex.join(words)


def write_tune_outputs(
    folder: Path,
    result: TuneResult,
    params: Params,
    bounds: Bounds,
    workers: int,
    tuned_baseline: bool,
) -> None:
    search = result.search
    write_gains(folder / GAINS_FILE, search.task, result.gains)
    write_json(folder / RESULT, result.summary())
    sampler = search.sampler if isinstance(search.sampler, str) else None
    flags = {"trials": len(result.trials), "sampler": sampler} | {
        name: getattr(search, name) for name in ("scenarios", "risk", "pareto")
    }
    flags |= {"no_racing": not search.racing}
    flags |= {"tune_baseline": tuned_baseline}
    command = _command("tune", folder, search, params, bounds, flags)
    report = folder / REPORT
    page = tune_report(result, command, workers).encode(errors="backslashreplace")
    if firmware_verdict(folder) and report.is_file():  # the gains are still those that it flew
        page = with_firmware_parts(page, report.read_bytes())
    write_file(report, page)


def write_train_outputs(
    folder: Path, result: TrainResult, steps: int, params: Params, bounds: Bounds, workers: int
) -> None:
    training = result.training
    result.policy.save(folder)
    write_json(folder / RESULT, result.summary())
    shown = run_episode(training.task, result.policy, result.test.seeds[0])
    save_figure(folder / "learning-curve.png", charts.learning_figure(result))
    save_figure(folder / "gains.png", episodes.gain_figure(training.task, shown))
    flags = {"algo": training.algo, "steps": steps, "action_period": training.action_period}
    words, usual = [], usual_settings(training.algo)
    for name, value in training.settings.items():
        words += ["--algo-option", f"{name}={json.dumps(value)}"] * (value != usual[name])
    command = f"{_command('train', folder, training, params, bounds, flags)} {shlex.join(words)}"
    write_file(folder / REPORT, train_report(result, shown, command.rstrip(), workers))
