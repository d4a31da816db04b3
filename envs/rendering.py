"""Frames of an episode: the plant against its reference, its errors, and the gains."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..controllers.parameters import Parameter
from ..kernels.records import Array
from ..sim.actions import ActionMap
from ..sim.results import join_traces
from ..sim.task import TO_THE_END
from ..sim.views import Trace
from ..style import FAINT, INK, colour_of, label, literal, styled

_SIZE = (8.0, 4.8)  # inches, at 100 dots each; multiples of 16 pixels suit video codecs
_ERRORS_SHOWN = 4
_GAINS_NAMED = 12
_POSES_KEPT_IN_VIEW = 12  # spread over the episode


def _gain_ticks(parameters: Sequence[Parameter]) -> dict[int, str]:
    """Labels by the place of their bar: every gain's name, or with many gains each loop's."""
    if len(parameters) <= _GAINS_NAMED:
        return {place: gain.name for place, gain in enumerate(parameters)}
    loops = [gain.loop or "shared" for gain in parameters]
    ticks = {}
    for place, loop in enumerate(loops):
        if place == 0 or loop != loops[place - 1]:
            ticks[place] = loop
    return ticks


class Camera:
    """Replays one episode from its start and its actions, and draws it as far as it has got."""

    @styled
    def __init__(self, actions: ActionMap, ticks: int, start: Array) -> None:
        self.start = start
        self._actions = actions
        task = actions.task
        self._task = task
        self._ticks = ticks
        self._rows = start[None].copy()
        self._replayed = 0  # how many of its actions
        # The episode on its base gains sets the axes, so that they hold still.
        whole = task.advance_traced(task.records(start[None].copy()), TO_THE_END, actions.base.law)
        self._first: Trace = {name: values[:1] for name, values in whole.items()}
        self._trace: Trace = {name: values[:0] for name, values in whole.items()}
        self._colour = colour_of(actions.base.controller)
        self._figure = Figure(_SIZE, dpi=100)
        self._canvas = FigureCanvasAgg(self._figure)
        halves = self._figure.add_gridspec(1, 2, width_ratios=(1.1, 1))
        errors = min(len(task.view.tracking(whole)), _ERRORS_SHOWN)
        grid = halves[1].subgridspec(errors + 1, 1, height_ratios=[1] * errors + [1.2])
        self._set_up_scene(self._figure.add_subplot(halves[0]), whole)
        self._set_up_errors([self._figure.add_subplot(grid[row]) for row in range(errors)], whole)
        self._set_up_gains(self._figure.add_subplot(grid[-1]))
        self._canvas.draw()  # type: ignore[no-untyped-call]
        self._figure.set_layout_engine("none")

    def _set_up_scene(self, axes: Axes, whole: Trace) -> None:
        drawing = self._task.view.drawing(whole)
        self._scene = axes
        (self._route,) = axes.plot(*drawing.route.T, "--", color=FAINT)
        axes.update_datalim(drawing.trail)
        for end in np.linspace(1, len(whole["t"]), _POSES_KEPT_IN_VIEW, dtype=int):
            so_far = {name: values[:end] for name, values in whole.items()}
            axes.update_datalim(self._task.view.drawing(so_far).body)
        (self._trail,) = axes.plot([], [], color=self._colour)
        (self._ghost,) = axes.plot([], [], color=FAINT, linewidth=5, alpha=0.6)
        (self._body,) = axes.plot([], [], color=INK, linewidth=2)
        axes.set(xlabel=drawing.labels[0], ylabel=drawing.labels[1], title=" ")
        axes.margins(0.12)
        axes.set_aspect("equal", "datalim")

    def _set_up_errors(self, panels: Sequence[Axes], whole: Trace) -> None:
        view = self._task.view
        self._errors = []
        for axes, output in zip(panels, view.tracking(whole), strict=False):
            largest = float(np.nanquantile(np.abs(output.error), 0.995))  # but for brief spikes
            size = 1.2 * max(largest, 1e-9)
            axes.set(xlim=(0, max(whole["t"][-1], self._task.dt)), ylim=(-size, size))
            title = label(f"{view.title(output.name)} error", output.unit)
            axes.set_title(title, fontsize=8, loc="left", pad=2)
            axes.tick_params(labelsize=7, labelbottom=axes is panels[-1])
            self._errors += axes.plot([], [], color=self._colour)
        panels[-1].set_xlabel("time (s)", fontsize=8, labelpad=0)

    def _set_up_gains(self, axes: Axes) -> None:
        count = len(self._actions.parameters)
        self._bars = axes.bar(range(count), np.zeros(count), color=self._colour)
        axes.set(ylim=(0, 1), yticks=(0, 1), yticklabels=("low", "high"))
        ticks = _gain_ticks(self._actions.parameters)
        titles = [literal(self._task.view.title(name)) for name in ticks.values()]
        axes.set_xticks(list(ticks), titles, rotation=25, ha="right", rotation_mode="anchor")
        axes.tick_params(labelsize=7)
        axes.set_title("gains, within their bounds", fontsize=8, loc="left", pad=2)

    def _replay(self, log: Sequence[Array]) -> None:
        """Fly the actions of `log` that are new since the last frame."""
        episode = self._task.records(self._rows)
        pieces = [self._trace]
        for action in log[self._replayed :]:
            self._actions.apply(action[None], self._rows)
            pieces.append(self._task.advance_traced(episode, self._ticks, self._actions.base.law))
        self._replayed = len(log)
        self._trace = join_traces(pieces)

    def _title(self) -> str:
        task = self._task
        episode = task.records(self._rows)
        load, values = next(iter(task.hidden(episode).items()))
        score = episode["score"][0]
        return (
            f"{literal(task.name)}: {score['tick'] * task.dt:.1f} s, cost {score['cost']:.2f}, "
            f"{load} {values[0]:.3g} kg"
        )

    def frame(self, log: Sequence[Array]) -> NDArray[np.uint8]:
        """The picture after the actions in `log`, as RGB."""
        self._replay(log)
        trace = self._trace if len(self._trace["t"]) else self._first
        drawing = self._task.view.drawing(trace)
        self._trail.set_data(*drawing.trail.T)
        self._ghost.set_data(*drawing.desired_body.T)
        self._body.set_data(*drawing.body.T)
        if drawing.scrolls:
            self._route.set_data(*drawing.route.T)
        for line, output in zip(self._errors, self._task.view.tracking(trace), strict=False):
            line.set_data(trace["t"], output.error)
        for bar, gain in zip(self._bars, self._actions.parameters, strict=True):
            word = self._actions.words[gain.name][0]
            bar.set_height(gain.to_unit(self._rows[0, word]))
        self._scene.title.set_text(self._title())
        self._canvas.draw()  # type: ignore[no-untyped-call]
        rgba = np.array(self._canvas.buffer_rgba(), np.uint8)  # type: ignore[no-untyped-call]
        return rgba[..., :3].copy()
