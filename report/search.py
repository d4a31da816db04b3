"""The report of a search."""

from ..sim.gains import used_gains
from ..tuning.search.result import TuneResult
from ..tuning.search.run import why_not_improved
from . import charts
from .decision import first_screen
from .loop import loop_screen
from .page import Html, card, cards, document, folded, section, table, tag
from .sections import cost_sections, episode_sections, repeat_section
from .tables import format_number, front_table


def _gains_section(result: TuneResult) -> Html:
    search = result.search
    searched = {parameter.name: parameter for parameter in search.parameters}
    changed: list[tuple[str, ...]] = []
    unchanged: list[tuple[str, ...]] = []
    for name in {**searched, **used_gains(search.task, result.gains)}:
        start = search.start[name]
        own = result.gains.get(name, start)  # base PID has none of an add-on's gains
        span = "fixed"
        if name in searched:
            span = f"{searched[name].low:g} to {searched[name].high:g}"
        row = (name, format_number(own), format_number(start), span)
        if own == start:
            unchanged.append(row)
        else:
            changed.append(row)
    header = ("gain", "tuned", "start", "searched")
    tables = []
    if changed:
        tables.append(table(header, changed))
    if unchanged:
        tables.append(folded(f"{len(unchanged)} gains did not change", table(header, unchanged)))
    return section(f"The gains of the {result.gains.controller} controller", *tables)


def _remarks(result: TuneResult) -> list[str]:
    """What the verdict leaves unsaid of how the search ended."""
    remarks = []
    objections = result.passed_over
    if not result.improved:
        remarks.append(why_not_improved(objections))
    elif objections:
        remarks.append(
            f"Cheaper finalists passed over: {len(objections)}. The best one {objections[0]}."
        )
    if result.interrupted:
        remarks.append("The search was interrupted; this is its best so far.")
    return remarks


def _importance(result: TuneResult) -> Html:
    if not result.importance:
        return tag("p", "No gain has changed, so none has any importance.")
    return card(
        "Parameter importance",
        charts.importance_figure(result.importance),
        "One gain at a time, on validation scenarios. Gains that act together share credit.",
    )


def _front_sections(result: TuneResult) -> list[Html]:
    """The section on the Pareto front, if the search has one."""
    if not result.search.pareto:
        return []
    command = tag("code", "gaingym pick RUN_FOLDER POINT --to picked.toml")
    points = table(*front_table([scores for _, scores in result.front]))
    listed = tag("div", tag("h3", "Its points"), points)
    return [
        section(
            "Tracking against actuator movement",
            tag("p", "To take a point: ", command),
            cards(card("Pareto front", charts.front_figure(result)), listed),
        )
    ]


def tune_report(result: TuneResult, command: str, workers: int) -> str:
    """The page of a search."""
    of_the_loop = loop_screen(result.test, "tuned", result.gains, workers)
    return document(
        f"Tuning {result.search.task.name}",
        *first_screen(result.test, "tuned", result.verdict, _remarks(result), of_the_loop),
        *cost_sections(result.test, "tuned", result.gains, workers),
        *_front_sections(result),
        *episode_sections(result.test, "tuned", result.gains),
        section(
            f"The search: {len(result.trials)} trials",
            cards(card("Search progress", charts.progress_figure(result)), _importance(result)),
        ),
        _gains_section(result),
        repeat_section(command),
    )
