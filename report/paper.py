"""The paper's experiment, simulated: its cost table and its mass-change figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..catalogue import NAMES
from ..controllers.autopilots.gains import LOOPS, PAPER_GAINS
from ..controllers.laws.registry import find_law
from ..kernels.records import Array
from ..sim.batch import run_batch, run_episode
from ..sim.gains import complete_gains
from ..sim.registry import find_task
from ..sim.results import Run
from ..sim.views import Trace
from ..style import COLOURS, label, mark_change, styled
from .figures import legend_above
from .tables import Table

CONTROLLERS = ("boundary-layer", "aismc", "pid")
MASSES = (1, 2, 4)  # kg after the change, from 2 kg
_CHANGE_TIME = 90.0  # s
_SHOWN = (80.0, 150.0)  # s
# Li, Liu and Baldi's table of costs: the five loops, in the order of LOOPS, and the total.
PUBLISHED = {
    ("boundary-layer", 1): (1.34, 0.99, 5.31, 2.75, 2.55, 12.94),
    ("boundary-layer", 2): (1.01, 1.01, 0.49, 0.51, 0.65, 3.67),
    ("boundary-layer", 4): (0.8, 1.07, 3.52, 1.73, 2.55, 9.67),
    ("aismc", 1): (1.47, 0.94, 5.44, 4.94, 2.97, 15.76),
    ("aismc", 2): (1, 1, 0.49, 0.73, 0.92, 4.14),
    ("aismc", 4): (0.78, 1.17, 3.6, 2.55, 3.9, 12.0),
    ("pid", 1): (1.38, 0.88, 5.68, 10.33, 3.09, 21.36),
    ("pid", 2): (1, 1, 1, 1, 1, 5),
    ("pid", 4): (0.72, 1.3, 4.0, 5.43, 5.9, 17.35),
}
_PANELS: dict[tuple[str, str], Callable[[Trace], Array]] = {
    ("altitude", "m"): lambda trace: trace["height"],
    ("altitude error", "m"): lambda trace: trace["height_demand"] - trace["height"],
    ("tecs pitch demand", "deg"): lambda trace: trace["pitch_demand"],
    ("elevator", "deg"): lambda trace: trace["elevator"],
    ("airspeed", "m/s"): lambda trace: trace["airspeed"],
    ("airspeed error", "m/s"): lambda trace: trace["airspeed_demand"] - trace["airspeed"],
    ("pitch-rate error", "deg/s"): lambda trace: trace["pitch_rate_error"],
    ("throttle", "%"): lambda trace: 100 * trace["throttle"],
}
Condition = tuple[str, int]  # controller and mass


def _peak_height_error(run: Run) -> float:
    after = run.trace["t"] >= _CHANGE_TIME
    return float(np.abs(run.trace["height_demand"] - run.trace["height"])[after].max())


def _cost_cells(costs: Mapping[Condition, Any], controller: str, mass: int) -> list[str]:
    """One row's costs, and its degradation."""
    own = costs[controller, mass]
    degradation = ""
    if controller != "boundary-layer":
        degradation = f"{own[-1] / costs['boundary-layer', mass][-1] - 1:+.1%}"
    return [*(f"{cost:.2f}" for cost in own), degradation]


@dataclass(frozen=True)
class Reproduction:
    """The results of the paper's experiment, as means over seeds.

    `costs` are laid out like PUBLISHED, and `runs` are those of the first seed.
    """

    costs: Mapping[Condition, Array]
    peak_height_errors: Mapping[Condition, float]
    runs: Mapping[Condition, Run]

    def summary(self) -> dict[str, Any]:
        def nested(value: Callable[[Condition], Any]) -> dict[str, dict[str, Any]]:
            return {
                controller: {str(mass): value((controller, mass)) for mass in MASSES}
                for controller in CONTROLLERS
            }

        return {
            "totals": nested(lambda condition: float(self.costs[condition][-1])),
            "published_totals": nested(lambda condition: PUBLISHED[condition][-1]),
            "loops": nested(
                lambda condition: dict(zip(LOOPS, self.costs[condition].tolist(), strict=False))
            ),
            "peak_height_errors": nested(self.peak_height_errors.__getitem__),
        }

    def table(self) -> Table:
        """Our costs beside the published ones.

        As in the paper, the degradation is the total's excess over the boundary-layer law's.
        """
        rows = []
        for mass in MASSES:
            for controller in CONTROLLERS:
                ours = _cost_cells(self.costs, controller, mass)
                rows.append([f"{mass} kg", NAMES[controller], "here", *ours])
                rows.append(["", "", "paper", *_cost_cells(PUBLISHED, controller, mass)])
        view = find_task("fixed-wing-paper").view
        loops = [view.title(loop).replace(" ", "\n") for loop in LOOPS]
        return Table(["mass", "controller", "", *loops, "total", "worse\nby"], rows)

    @styled
    def figure(self, mass: int) -> Figure:
        """The three controllers over the change to one mass, as the paper plots them."""
        figure = Figure((10, 7.5))
        grid = figure.subplots(4, 2, sharex=True)
        for axes, (title, values) in zip(grid.flat, _PANELS.items(), strict=True):
            for controller in reversed(CONTROLLERS):
                trace = self.runs[controller, mass].trace
                shown = trace["t"] >= _SHOWN[0]
                axes.plot(
                    trace["t"][shown],
                    values(trace)[shown],
                    color=COLOURS[controller],
                    label=NAMES[controller],
                )
            mark_change(axes, _CHANGE_TIME, _SHOWN[1], f"mass goes from 2 kg to {mass} kg")
            axes.set(ylabel=label(*title), xlim=_SHOWN)
        for axes in grid[-1]:
            axes.set_xlabel("time (s)")
        figure.align_ylabels()
        legend_above(figure, grid[0, 0])
        return figure


def reproduce(seeds: range = range(16), workers: int | None = None) -> Reproduction:
    """Fly the paper's experiment, with each controller and each mass.

    Each loop's cost is its mean absolute error from 60 to 150 s, over PID's at constant mass.
    """
    errors = {}
    peaks = {}
    runs = {}
    for mass in MASSES:
        task = find_task("fixed-wing-paper").with_scenario({"mass_after": mass})
        for controller in CONTROLLERS:
            gains = complete_gains(task, PAPER_GAINS, find_law(controller))
            results = run_batch(task, [gains], seeds, workers)
            errors[controller, mass] = results.errors[0].mean(axis=0)
            runs[controller, mass] = run_episode(task, gains, seeds[0])
            each_peak = [_peak_height_error(run_episode(task, gains, seed)) for seed in seeds]
            peaks[controller, mass] = float(np.mean(each_peak))
    shares = {condition: values / errors["pid", 2] for condition, values in errors.items()}
    costs = {condition: np.append(values, values.sum()) for condition, values in shares.items()}
    return Reproduction(costs, peaks, runs)
