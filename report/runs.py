"""What a `tune` or `train` folder holds, besides its study or checkpoint."""

import contextlib
import json
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..formats.files import PathLike, write_file, write_json
from ..formats.gains import GAINS_FILE, write_gains
from ..formats.tasks import RUN_TASK, save_task
from ..sim.batch import run_episode
from ..sim.gains import Bounds, Params, complete_gains
from ..tuning.rl.training import Training, TrainResult
from ..tuning.search.run import Search, TuneResult
from ..tuning.stored.folder import RESULT, claimed, default_folder
from ..tuning.stored.store import without_password
from . import charts, episodes
from .figures import save_figure
from .reports import train_report, tune_report

START_FILE = "start.toml"
REPORT = "report.html"


@contextlib.contextmanager
def run_folder(
    out: PathLike | bool | None, job: Search | Training, storage: str | None = None
) -> Iterator[Path | None]:
    if out is None or out is False:
        yield None
        return
    identity = job.identity | ({"storage": without_password(storage)} if storage else {})
    folder = default_folder(job.task.name, identity) if out is True else Path(out)
    seeds = {
        name: {"first": numbers.start, "count": len(numbers)} for name, numbers in job.seeds.items()
    }
    with claimed(folder, identity, scenario_seeds=seeds):
        if not (folder / RUN_TASK).exists():
            write_gains(folder / START_FILE, job.task, job.start)
            save_task(folder, job.task)
        yield folder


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
    for flag, values in (("--set", recipe.overrides), ("--cost", recipe.cost), ("--bounds", ends)):
        for key, value in values.items():
            words += [flag, f"{key}={json.dumps(value)}"]
    in_python = job.task.cost_function or not isinstance(getattr(job, "sampler", ""), str)
    remark = "# Its cost function or its sampler was given in Python, which this line cannot do.\n"
    return remark * bool(in_python) + shlex.join(words)


def write_tune_outputs(folder: Path, result: TuneResult, params: Params, bounds: Bounds) -> None:
    search = result.search
    write_gains(folder / GAINS_FILE, search.task, result.gains)
    write_json(folder / RESULT, result.summary())
    sampler = search.sampler if isinstance(search.sampler, str) else None
    flags = {"trials": len(result.trials), "sampler": sampler} | {
        name: getattr(search, name) for name in ("scenarios", "risk", "pareto")
    }
    write_file(
        folder / REPORT,
        tune_report(result, _command("tune", folder, search, params, bounds, flags)),
    )


def write_train_outputs(
    folder: Path, result: TrainResult, steps: int, params: Params, bounds: Bounds
) -> None:
    training = result.training
    write_json(folder / RESULT, result.summary())
    shown = run_episode(training.task, result.policy, result.test.seeds[0])
    save_figure(folder / "learning-curve.png", charts.learning_figure(result))
    save_figure(folder / "gains.png", episodes.gain_figure(training.task, shown))
    flags = {"algo": training.algo, "steps": steps, "action_period": training.action_period}
    write_file(
        folder / REPORT,
        train_report(result, shown, _command("train", folder, training, params, bounds, flags)),
    )
