"""What the paper leaves out: its gains over a whole flight, beside PID and tuned gains."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.comparison import Comparison
from ..catalogue import NAMES
from ..controllers.gains import Gains
from ..sim.batch import run_episode
from ..style import COLOURS, mark_change, styled


def _draw_ratios(axes: Axes, test: Comparison, contenders: Mapping[str, Gains]) -> None:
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


@styled
def whole_flight_figure(test: Comparison, contenders: Mapping[str, Gains]) -> Figure:
    """The first test scenario in time, and the cost of all of them."""
    figure = Figure((10.5, 4.8))
    grid = figure.add_gridspec(len(contenders), 3, width_ratios=(1, 1, 0.62))
    rows: list[tuple[Axes, Axes]] = []
    left = None  # each row shares the scales of the one above
    right = None
    for row, (key, gains) in enumerate(contenders.items()):
        run = run_episode(test.task, gains, test.seeds[0])
        scored = {name: values[run.trace["scored"] == 1] for name, values in run.trace.items()}
        left = figure.add_subplot(grid[row, 0], sharex=left, sharey=left)
        right = figure.add_subplot(grid[row, 1], sharex=left, sharey=right)
        left.plot(scored["t"], scored["error_tecs_throttle"], color=COLOURS[key], linewidth=0.8)
        right.plot(scored["t"], scored["elevator"], color=COLOURS[key], linewidth=0.5)
        left.set_ylabel(NAMES[key], color=COLOURS[key], fontweight="bold")
        for axes in (left, right):
            mark_change(axes, run.scenario["mass_change_time"], run.trace["t"][-1])
            axes.tick_params(labelbottom=False)
        rows.append((left, right))
    for axes, title in zip(rows[0], ("energy error (m²/s²)", "elevator (deg)"), strict=True):
        axes.set_title(title)
    for axes in rows[-1]:
        axes.set_xlabel("time (s); the mass changes at the dotted line")
        axes.tick_params(labelbottom=True)
    _draw_ratios(figure.add_subplot(grid[:, 2]), test, contenders)
    return figure
