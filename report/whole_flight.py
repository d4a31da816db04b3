"""What the paper leaves out: its gains over a whole flight, beside PID and tuned gains."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from ..analysis.comparison import Comparison
from ..catalogue import NAMES
from ..controllers.gains import Gains
from ..sim.batch import run_episode
from ..style import COLOURS, mark_change, styled


@styled
def whole_flight_figure(test: Comparison, contenders: Mapping[str, Gains]) -> Figure:
    """The first test scenario in time, and the cost of all of them."""
    figure = Figure((10.5, 4.8))
    grid = figure.add_gridspec(len(contenders), 3, width_ratios=(1, 1, 0.62))
    left = right = None
    for row, (key, gains) in enumerate(contenders.items()):
        run = run_episode(test.task, gains, test.seeds[0])
        trace, colour = run.trace, COLOURS[key]
        scored = trace["scored"] == 1
        left = figure.add_subplot(grid[row, 0], sharex=left, sharey=left)
        right = figure.add_subplot(grid[row, 1], sharex=left, sharey=right)
        left.plot(
            trace["t"][scored], trace["error_tecs_throttle"][scored], color=colour, linewidth=0.8
        )
        right.plot(trace["t"][scored], trace["elevator"][scored], color=colour, linewidth=0.5)
        left.set_ylabel(NAMES[key], color=colour, fontweight="bold")
        for axes, title in ((left, "energy error (m²/s²)"), (right, "elevator (deg)")):
            mark_change(axes, run.scenario["mass_change_time"], trace["t"][-1])
            axes.set_title("" if row else title)
            axes.set_xlabel(
                "time (s); the mass changes at the dotted line"
                if row == len(contenders) - 1
                else ""
            )
            axes.tick_params(labelbottom=row == len(contenders) - 1)
    axes = figure.add_subplot(grid[:, 2])
    ratios = [test.row(key)["ratio"] for key in contenders]
    bars = axes.barh(range(len(ratios)), ratios, 0.5, color=[COLOURS[key] for key in contenders])
    axes.bar_label(bars, [f"{ratio:.2f}" for ratio in ratios], padding=3, fontsize=11)
    axes.set(
        title=f"{len(test.seeds)} unseen flights",
        xlabel="mean cost (PID = 1)",
        yticks=[],
        xlim=(0, 1.3 * max(ratios)),
        ylim=(len(ratios) - 0.5, -0.5),
    )
    return figure
