"""Writes the results and the report into a `tune` or `train` folder."""

from pathlib import Path

from ..formats.files import write_file, write_json
from ..formats.gains import GAINS_FILE, RESULT_FILE, write_gains
from ..formats.verdicts import firmware_verdict
from ..sim.batch import run_episode
from ..sim.selection import Bounds, Params
from ..tuning.rl.training import TrainResult
from ..tuning.search.result import TuneResult
from . import charts, episodes
from .commands import train_command, tune_command
from .figures import save_figure
from .firmware_parts import with_firmware_parts
from .search import tune_report
from .training import train_report

REPORT = "report.html"


def write_tune_outputs(
    folder: Path,
    result: TuneResult,
    params: Params,
    bounds: Bounds,
    workers: int,
    tuned_baseline: bool,
) -> None:
    """Write the gains, result.json and the report of a search."""
    write_gains(folder / GAINS_FILE, result.search.task, result.gains)
    write_json(folder / RESULT_FILE, result.summary())
    command = tune_command(folder, result, params, bounds, tuned_baseline)
    report = folder / REPORT
    page = tune_report(result, command, workers).encode(errors="backslashreplace")
    if firmware_verdict(folder) and report.is_file():  # the gains are still those that it flew
        page = with_firmware_parts(page, report.read_bytes())
    write_file(report, page)


def write_train_outputs(
    folder: Path, result: TrainResult, steps: int, params: Params, bounds: Bounds, workers: int
) -> None:
    """Write the policy, result.json, two pictures and the report of a training run."""
    training = result.training
    result.policy.save(folder)
    write_json(folder / RESULT_FILE, result.summary())
    shown = run_episode(training.task, result.policy, result.test.seeds[0])
    save_figure(folder / "learning-curve.png", charts.learning_figure(result))
    save_figure(folder / "gains.png", episodes.gain_figure(training.task, shown))
    command = train_command(folder, training, steps, params, bounds)
    write_file(folder / REPORT, train_report(result, shown, command, workers))
