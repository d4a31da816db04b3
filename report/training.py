"""The report of a training run."""

import numpy as np

from ..sim.results import Run
from ..tuning.rl.training import TrainResult
from . import charts, episodes
from .decision import first_screen
from .loop import loop_screen
from .page import Html, card, cards, document, section, table
from .sections import cost_sections, episode_sections, repeat_section
from .tables import format_number


def _remarks(result: TrainResult) -> list[str]:
    """What the verdict leaves unsaid of how the training ended."""
    remarks = []
    if result.improved:
        remarks.append(result.test.ranking("policy", "base"))
    remarks.append(result.remark)
    if result.interrupted:
        remarks.append("The training was interrupted; this is its best so far.")
    return remarks


def _chosen_gains(result: TrainResult, shown: Run) -> Html:
    """The table of how each gain was spread over one episode."""
    rows = []
    for parameter in result.training.parameters:
        start = format_number(result.training.start[parameter.name])
        chosen = shown.trace[f"gain.{parameter.name}"]
        quantiles = [f"{value:.3g}" for value in np.quantile(chosen, (0.05, 0.5, 0.95))]
        at_a_bound = np.mean([bool(parameter.bound_at(value)) for value in chosen])
        rows.append((parameter.name, start, *quantiles, f"{100 * at_a_bound:.0f} %"))
    return table(("gain", "start", "5 %", "median", "95 %", "at a bound"), rows)


def train_report(result: TrainResult, shown: Run, command: str, workers: int) -> str:
    """The page of a training run. The gains that it plots are those of the episode `shown`."""
    task = result.training.task
    policy = result.policy
    remarks = _remarks(result)
    of_the_loop = loop_screen(result.test, "policy", policy, workers)
    return document(
        f"Training on {task.name}",
        *first_screen(result.test, "policy", result.test.verdict("policy"), remarks, of_the_loop),
        *cost_sections(result.test, "policy", policy, workers),
        *episode_sections(result.test, "policy", policy),
        section(
            f"The training: {result.curve[-1].steps:,} steps of {result.training.algo.upper()}",
            cards(
                card("Learning curve", charts.learning_figure(result)),
                card(
                    "The chosen gains, in the first test scenario",
                    episodes.gain_figure(task, shown),
                ),
            ),
        ),
        section("The gains over that scenario", _chosen_gains(result, shown)),
        repeat_section(command),
    )
