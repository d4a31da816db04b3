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
from ..sim.gains import Params, complete_gains
from ..tuning.rl.policy import run_policy_episode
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
    verb: str, folder: Path, job: Search | Training, params: Params, flags: Mapping[str, Any]
) -> str:
    recipe, start = job.task.recipe, job.start
    words = ["gaingym", verb, recipe.source]
    if dict(start) != dict(complete_gains(job.task, {})):
        words += ["--gains", str(folder / START_FILE)]
    chosen = params if params is None or isinstance(params, str) else ",".join(params)
    common = {
        name: getattr(job, name) for name in ("seed", "validation_scenarios", "test_scenarios")
    }
    for name, value in {
        **recipe.files,
        "controller": start.controller,
        "params": chosen,
        **flags,
        **common,
    }.items():
        if value is not None and value is not False:
            words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    for key, value in recipe.overrides.items():
        words += ["--set", f"{key}={json.dumps(value)}"]
    return shlex.join(words)


def write_tune_outputs(folder: Path, result: TuneResult, params: Params) -> None:
    search = result.search
    write_gains(folder / GAINS_FILE, search.task, result.gains)
    write_json(folder / RESULT, result.summary())
    flags = {"trials": len(result.trials)} | {
        name: getattr(search, name) for name in ("sampler", "scenarios", "risk", "pareto")
    }
    write_file(
        folder / REPORT, tune_report(result, _command("tune", folder, search, params, flags))
    )


def write_train_outputs(folder: Path, result: TrainResult, steps: int, params: Params) -> None:
    training = result.training
    write_json(folder / RESULT, result.summary())
    shown = run_policy_episode(training.task, result.policy, result.test.seeds[0])
    save_figure(folder / "learning-curve.png", charts.learning_figure(result))
    save_figure(folder / "gains.png", episodes.gain_figure(training.task, shown))
    flags = {"algo": training.algo, "steps": steps, "action_period": training.action_period}
    write_file(
        folder / REPORT,
        train_report(result, shown, _command("train", folder, training, params, flags)),
    )
