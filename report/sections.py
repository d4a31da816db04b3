"""The sections that the reports of a search and of a training run share."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..analysis.comparison import Comparison
from ..analysis.tables import comparison_cells
from ..sim.batch import Contender, run_episode
from ..sim.results import Run
from ..sim.task import Task
from ..tuning.stored.folder import versions
from . import charts, episodes
from .decision import stress_section, stress_sweeps
from .page import Html, card, cards, section, table, tag
from .tables import format_number

_FAILURES_SHOWN = 32  # each is flown again


def cost_sections(test: Comparison, key: str, contender: Contender, workers: int) -> list[Html]:
    """The sections on the cost: under stress, and on the test scenarios."""
    contenders = {"pid": test.task.base_pid, key: contender}
    with ThreadPoolExecutor(1) as thread:  # drawing leaves the other cores free to fly
        sweeps = thread.submit(stress_sweeps, test, contenders, workers)
        on_the_test = _cost_section(test)
    return [stress_section(sweeps.result()), on_the_test]


def _cost_section(test: Comparison) -> Html:
    return section(
        "The cost",
        table(*comparison_cells(test.summary())),
        tag(
            "p",
            f"The cost is {_cost_in_words(test.task)}; lower is better. Every row flew the "
            "same test scenarios, and the interval is from their paired differences.",
        ),
        cards(
            card("Error per loop", charts.share_figure(test, "errors")),
            card("Actuator movement", charts.share_figure(test, "movement")),
        ),
    )


def _cost_in_words(task: Task) -> str:
    if task.cost_function:
        return "your own function"
    terms = " + ".join(f"{weight:g} × {term}" for term, weight in task.weights.items())
    return f"{terms}, each relative to PID's"


def _failures(test: Comparison, key: str, contender: Contender) -> list[Html]:
    """The section that says why test scenarios failed, if any did."""
    failed = np.flatnonzero(test.results[key].failed)
    if not len(failed):
        return []
    rows = []
    for index in failed[:_FAILURES_SHOWN]:
        run = run_episode(test.task, contender, test.seeds[index])
        rows.append((test.seeds[index], run.outcome, run.reason))
    title = "Why test scenarios failed"
    if len(failed) > len(rows):
        title += f": the first {len(rows)} of {len(failed)}"
    return [section(title, table(("seed", "outcome", "reason"), rows))]


def episode_sections(test: Comparison, key: str, contender: Contender) -> list[Html]:
    """The sections on single test scenarios: those that failed, the worst and the median."""
    task = test.task
    order = np.argsort(test.results[key].cost)

    def fly_both(index: int) -> dict[str, Run]:
        return {
            "pid": run_episode(task, task.base_pid, test.seeds[index]),
            key: run_episode(task, contender, test.seeds[index]),
        }

    worst = fly_both(order[-1])
    typical = fly_both(order[len(order) // 2])
    conditions = ", ".join(
        f"{name} = {format_number(value)}" for name, value in worst[key].scenario.items()
    )
    return [
        *_failures(test, key, contender),
        section(
            "The worst test scenario",
            tag(
                "p",
                f"Seed {test.seeds[order[-1]]}: {worst[key].outcome} at a cost of "
                f"{worst[key].cost:.3f}, where PID's is {worst['pid'].cost:.3f}. It has "
                f"{conditions}.",
            ),
            cards(
                card("Errors in the worst scenario", episodes.error_figure(task, worst)),
                card(
                    "Every test scenario",
                    charts.paired_figure(test, key),
                    "Points below the line beat PID.",
                ),
            ),
        ),
        section(
            "Before and after, in the median test scenario",
            cards(
                card("Errors", episodes.error_figure(task, typical)),
                card("Commands", episodes.command_figure(task, typical)),
            ),
        ),
    ]


def repeat_section(command: str) -> Html:
    """The section with the command that repeats the run."""
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    return section("To repeat this", tag("pre", command), tag("p", f"Made with {libraries}."))
