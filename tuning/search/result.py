"""What a search returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna

from ...analysis.comparison import Comparison
from ...controllers.gains import Gains
from ...controllers.parameters import Value
from ...controllers.pid_forms import PAPER, PARALLEL
from ...sim.gains import used_gains
from .definition import Search
from .scoring import Scores, Trial


def _by_loop(title: str, gains: Mapping[str, Value]) -> list[str]:
    """The gains as text, a line for each loop."""
    loops: dict[str, list[str]] = {}
    for name, value in gains.items():
        owner, _, symbol = name.rpartition(".")
        heading = f"{title} of {owner}" if owner else title
        numbers = ", ".join(f"{number:.4g}" for number in np.atleast_1d(value))
        loops.setdefault(heading, []).append(f"{symbol} {numbers}")
    return [f"{heading}: {', '.join(values)}" for heading, values in loops.items()]


@dataclass(frozen=True, kw_only=True)
class TuneResult:
    """What `gaingym.tune` returns.

    Attributes:
        gains: the winner on the validation scenarios; the starting gains unless `improved`.
        study: the Optuna study. Its last trial is the result.
        test: PID, the starting or published gains and the winner, on the test scenarios. Its
            `safety` holds their margins and checks.
        passed_over: what was wrong with each finalist that cost less than the winner.
        front: with `pareto`, the gains and validation scores of each point, best tracking first.
        importance: the relative rise in cost when one tuned gain is set back to its start.
    """

    search: Search
    gains: Gains
    improved: bool
    interrupted: bool
    study: optuna.Study
    trials: list[Trial]
    test: Comparison
    passed_over: list[str]
    front: list[tuple[Gains, Scores]]
    importance: dict[str, float]
    episodes: int  # flown for the trials of this call
    seconds: dict[str, float]  # "total", and "flying"; the rest is sampling and storage
    folder: Path | None

    @property
    def at_bounds(self) -> dict[str, str]:
        """The tuned gains that ended on their "lower" or "upper" search bound."""
        tuned = (gain for gain in self.search.parameters if gain.name in self.importance)
        sides = {gain.name: gain.bound_at(self.gains[gain.name]) for gain in tuned}
        return {name: side for name, side in sides.items() if side}

    @property
    def verdict(self) -> str:
        """The verdict on the test scenarios, and any gain that ended on a bound."""
        lines = [self.test.verdict("tuned")]
        stuck = [f"{name} ({side})" for name, side in self.at_bounds.items()]
        if stuck:
            lines.append(
                f"On a search bound: {', '.join(stuck)}. The best may lie beyond (--bounds)."
            )
        return "\n".join(lines)

    def pid_gains(self, symbols: tuple[str, ...] = PARALLEL + PAPER) -> dict[str, Value]:
        """A plant's PID gains, in both forms unless `symbols` name one. An autopilot has none."""
        known = self.search.task.gain_table(self.gains.law).known
        names = (name for name, gain in known.items() if gain.group == "pid" and name in self.gains)
        return {name: self.gains[name] for name in names if known[name].symbol in symbols}

    @property
    def gain_lines(self) -> list[str]:
        """The gains that the search changed. If it searched a plant's PID, all of that too."""
        searched = {gain.name for gain in self.search.parameters}
        changed = {name: self.gains[name] for name in self.gains if name in self.importance}
        lines = []
        if not changed:
            winner = "base PID" if self.improved else "the starting ones"
            lines = [f"The gains are {winner}."]
        pid = self.pid_gains()
        if searched.isdisjoint(pid):
            return lines + _by_loop("Gains", changed)
        add_on = {name: value for name, value in changed.items() if name not in pid}
        lines += _by_loop("Gains", self.pid_gains(PARALLEL) | add_on)
        return lines + _by_loop("The paper's form", self.pid_gains(PAPER))

    def summary(self) -> dict[str, Any]:
        """What `--json` prints, and `result.json` holds."""
        return {
            "task": self.search.task.name,
            "trials": len(self.trials),
            "improved": self.improved,
            "interrupted": self.interrupted,
            **self.test.result_summary("tuned"),
            "verdict": self.verdict,
            "passed_over": self.passed_over,
            "controller": self.gains.controller,
            "gains": used_gains(self.search.task, self.gains),
            "pid_gains": self.pid_gains(),
            "at_bounds": self.at_bounds,
            "front": [
                {
                    **{name: getattr(scores, name) for name in ("tracking", "movement", "cost")},
                    "gains": used_gains(self.search.task, gains),
                }
                for gains, scores in self.front
            ],
            "importance": self.importance,
            "episodes": self.episodes,
            "seconds": self.seconds,
            "out": self.folder and str(self.folder),
        }

    def __repr__(self) -> str:
        lines = "\n".join([self.verdict, *self.gain_lines])
        return f"TuneResult({len(self.trials)} trials. {lines})"
