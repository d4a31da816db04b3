"""`report.html`, for a search and for a training run."""

from collections.abc import Sequence

import numpy as np

from ..analysis.comparison import Comparison
from ..analysis.tables import comparison_cells
from ..sim.batch import Contender, run_episode
from ..sim.gains import used_gains
from ..sim.results import Run
from ..sim.task import Task
from ..tuning.rl.training import TrainResult
from ..tuning.search.result import TuneResult
from ..tuning.search.run import why_not_improved
from ..tuning.stored.folder import versions
from . import charts, episodes
from .decision import first_screen, stress_section
from .loop import loop_screen
from .page import Html, card, cards, document, folded, section, table, tag
from .tables import front_table, number

_FAILURES_SHOWN = 32  # each is flown again


def _findings(test: Comparison, key: str, contender: Contender, workers: int) -> list[Html]:
    return [
        stress_section(test, {"pid": test.task.base_pid, key: contender}, workers),
        section(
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
        ),
    ]


def _cost_in_words(task: Task) -> str:
    terms = " + ".join(f"{weight:g} × {term}" for term, weight in task.weights.items())
    return "your own function" if task.cost_function else f"{terms}, each relative to PID's"


def _failures(test: Comparison, key: str, contender: Contender) -> list[Html]:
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


def _episodes(test: Comparison, key: str, contender: Contender) -> list[Html]:
    task, costs = test.task, test.results[key].cost
    order = np.argsort(costs)

    def pair(index: int) -> dict[str, Run]:
        return {
            "pid": run_episode(task, task.base_pid, test.seeds[index]),
            key: run_episode(task, contender, test.seeds[index]),
        }

    worst, typical = pair(order[-1]), pair(order[len(order) // 2])
    conditions = ", ".join(
        f"{name} = {number(value)}" for name, value in worst[key].scenario.items()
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


def _repeat(command: str) -> Html:
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    return section("To repeat this", tag("pre", command), tag("p", f"Made with {libraries}."))


def _gains_section(result: TuneResult) -> Html:
    search = result.search
    searched = {parameter.name: parameter for parameter in search.parameters}
    changed: list[tuple[str, ...]] = []
    unchanged: list[tuple[str, ...]] = []
    for name in {**searched, **used_gains(search.task, result.gains)}:
        start = search.start[name]
        own = result.gains.get(name, start)  # base PID has none of an add-on's gains
        span = f"{searched[name].low:g} to {searched[name].high:g}" if name in searched else "fixed"
        (unchanged if own == start else changed).append((name, number(own), number(start), span))
    header = ("gain", "tuned", "start", "searched")
    return section(
        f"The gains of the {result.gains.controller} controller",
        table(header, changed) if changed else "",
        folded(f"{len(unchanged)} gains did not change", table(header, unchanged))
        if unchanged
        else "",
    )


def _passed_over(objections: Sequence[str]) -> str:
    if not objections:
        return ""
    return f"Cheaper finalists passed over: {len(objections)}. The best one {objections[0]}."


def tune_report(result: TuneResult, command: str, workers: int) -> str:
    task, shares = result.search.task, result.importance
    remarks = (
        _passed_over(result.passed_over)
        if result.improved
        else why_not_improved(result.passed_over),
        "The search was interrupted; this is its best so far." if result.interrupted else "",
    )
    importance = tag("p", "No gain has changed, so none has any importance.")
    if shares:
        importance = card(
            "Parameter importance",
            charts.importance_figure(shares),
            "One gain at a time, on validation scenarios. Gains that act together share credit.",
        )
    front = []
    if result.search.pareto:
        pick = tag(
            "p", "To take a point: ", tag("code", "gaingym pick RUN_FOLDER POINT --to picked.toml")
        )
        listed = tag(
            "div",
            tag("h3", "Its points"),
            table(*front_table([marks for _, marks in result.front])),
        )
        front = [
            section(
                "Tracking against actuator movement",
                pick,
                cards(card("Pareto front", charts.front_figure(result)), listed),
            )
        ]
    of_the_loop = loop_screen(result.test, "tuned", result.gains, workers)
    return document(
        f"Tuning {task.name}",
        *first_screen(result.test, "tuned", result.verdict, remarks, of_the_loop),
        *_findings(result.test, "tuned", result.gains, workers),
        *front,
        *_episodes(result.test, "tuned", result.gains),
        section(
            f"The search: {len(result.trials)} trials",
            cards(card("Search progress", charts.progress_figure(result)), importance),
        ),
        _gains_section(result),
        _repeat(command),
    )


def train_report(result: TrainResult, shown: Run, command: str, workers: int) -> str:
    task, policy = result.training.task, result.policy
    remarks = (
        result.test.ranking("policy", "base") if result.improved else "",
        result.remark,
        "The training was interrupted; this is its best so far." if result.interrupted else "",
    )
    rows = []
    for parameter in result.training.parameters:
        chosen = shown.trace[f"gain.{parameter.name}"]
        stuck = np.mean([bool(parameter.bound_at(value)) for value in chosen])
        rows.append(
            (
                parameter.name,
                number(result.training.start[parameter.name]),
                *(f"{value:.3g}" for value in np.quantile(chosen, (0.05, 0.5, 0.95))),
                f"{100 * stuck:.0f} %",
            )
        )
    of_the_loop = loop_screen(result.test, "policy", policy, workers)
    return document(
        f"Training on {task.name}",
        *first_screen(result.test, "policy", result.test.verdict("policy"), remarks, of_the_loop),
        *_findings(result.test, "policy", policy, workers),
        *_episodes(result.test, "policy", policy),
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
        section(
            "The gains over that scenario",
            table(("gain", "start", "5 %", "median", "95 %", "at a bound"), rows),
        ),
        _repeat(command),
    )
