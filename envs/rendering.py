"""Frames of an episode: the plant against its reference, its errors, and the gains."""

from collections.abc import Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..kernels.records import Array
from ..sim.actions import ActionMap
from ..sim.results import join_traces
from ..sim.task import TO_THE_END
from ..sim.views import Trace
from ..style import FAINT, INK, colour_of, label, literal, styled

_SIZE = (8.0, 4.8)  # inches, at 100 dots each; multiples of 16 pixels suit video codecs
_ERRORS_SHOWN = 4
_GAINS_NAMED = 12


class Camera:
    """Replays one episode from its start and its actions, and draws it as far as it has got."""

    @styled
    def __init__(self, actions: ActionMap, ticks: int, start: Array) -> None:
        self.actions, self.ticks, self.start, task = actions, ticks, start, actions.task
        self._rows, self._replayed = start[None].copy(), 0
        # The episode on its base gains sets the axes, so that they hold still.
        whole = task.advance_traced(task.records(start[None].copy()), TO_THE_END, actions.base.law)
        self._first: Trace = {name: values[:1] for name, values in whole.items()}
        self._trace: Trace = {name: values[:0] for name, values in whole.items()}
        self._figure = Figure(_SIZE, dpi=100)
        self._canvas = FigureCanvasAgg(self._figure)
        halves = self._figure.add_gridspec(1, 2, width_ratios=(1.1, 1))
        signals = task.view.tracking(whole)[:_ERRORS_SHOWN]
        grid = halves[1].subgridspec(len(signals) + 1, 1, height_ratios=[*[1] * len(signals), 1.2])
        colour = colour_of(actions.base.controller)

        self._view, drawing = self._figure.add_subplot(halves[0]), task.view.drawing(whole)
        (self._route,) = self._view.plot(*drawing.route.T, "--", color=FAINT)
        self._view.update_datalim(np.concatenate([drawing.trail, drawing.body]))
        (self._trail,) = self._view.plot([], [], color=colour)
        (self._ghost,) = self._view.plot([], [], color=FAINT, linewidth=5, alpha=0.6)
        (self._body,) = self._view.plot([], [], color=INK, linewidth=2)
        self._view.set(xlabel=drawing.labels[0], ylabel=drawing.labels[1], title=" ")
        self._view.margins(0.12)
        self._view.set_aspect("equal", "datalim")

        self._errors = []
        for row, signal in enumerate(signals):
            axes = self._figure.add_subplot(grid[row])
            size = 1.2 * max(float(np.nanquantile(np.abs(signal.error), 0.995)), 1e-9)
            axes.set(xlim=(0, max(whole["t"][-1], task.dt)), ylim=(-size, size))
            axes.set_title(
                label(f"{task.view.title(signal.name)} error", signal.unit),
                fontsize=8,
                loc="left",
                pad=2,
            )
            axes.tick_params(labelsize=7, labelbottom=row == len(signals) - 1)
            self._errors += axes.plot([], [], color=colour)
        axes.set_xlabel("time (s)", fontsize=8, labelpad=0)

        axes, count = self._figure.add_subplot(grid[-1]), len(actions.parameters)
        self._bars = axes.bar(range(count), np.zeros(count), color=colour)
        axes.set(ylim=(0, 1), yticks=(0, 1), yticklabels=("low", "high"))
        names = [
            p.name if count <= _GAINS_NAMED else p.loop or "shared" for p in actions.parameters
        ]
        places = [
            i
            for i, name in enumerate(names)
            if count <= _GAINS_NAMED or not i or name != names[i - 1]
        ]
        axes.set_xticks(
            places,
            [literal(task.view.title(names[i])) for i in places],
            rotation=25,
            ha="right",
            rotation_mode="anchor",
        )
        axes.tick_params(labelsize=7)
        axes.set_title("gains, within their search bounds", fontsize=8, loc="left", pad=2)
        self._canvas.draw()  # type: ignore[no-untyped-call]
        self._figure.set_layout_engine("none")

    def frame(self, log: Sequence[Array]) -> NDArray[np.uint8]:
        task = self.actions.task
        episode, pieces = task.records(self._rows), [self._trace]
        for action in log[self._replayed :]:
            self.actions.apply(action[None], self._rows)
            pieces.append(task.advance_traced(episode, self.ticks, self.actions.base.law))
        self._replayed, self._trace = len(log), join_traces(pieces)
        trace = self._trace if len(self._trace["t"]) else self._first
        drawing = task.view.drawing(trace)
        for line, points in (
            (self._trail, drawing.trail),
            (self._ghost, drawing.desired_body),
            (self._body, drawing.body),
        ):
            line.set_data(*points.T)
        if drawing.scrolls:
            self._route.set_data(*drawing.route.T)
        for line, signal in zip(self._errors, task.view.tracking(trace), strict=False):
            line.set_data(trace["t"], signal.error)
        for bar, parameter in zip(self._bars, self.actions.parameters, strict=True):
            bar.set_height(parameter.to_unit(self._rows[0, self.actions.words[parameter.name][0]]))
        load, values = next(iter(task.hidden(episode).items()))
        score = episode["score"][0]
        self._view.title.set_text(
            f"{literal(task.name)}: {score['tick'] * task.dt:.1f} s, cost {score['cost']:.2f}, "
            f"{load} {values[0]:.3g} kg"
        )
        self._canvas.draw()  # type: ignore[no-untyped-call]
        return np.array(self._canvas.buffer_rgba(), np.uint8)[..., :3].copy()  # type: ignore[no-untyped-call]
