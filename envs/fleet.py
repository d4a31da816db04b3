"""Episodes that are stepped together.

One env is a fleet of one, so the two kinds cannot disagree.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import NDArray

from ..errors import GaingymError, Interval, one_of
from ..formats.gains import GainsLike, load_gains
from ..formats.released import as_stored
from ..formats.tasks import TaskLike, load_task
from ..kernels.records import Array, Records, dtype_of
from ..sim.actions import ActionMap
from ..sim.batch import check_seed, new_episodes, worker_count
from ..sim.cost.divisors import terms_of
from ..sim.observing import OBSERVATION_LIMIT
from ..sim.selection import Bounds, Params, select_parameters, within_bounds
from ..sim.task import TO_THE_END, Task
from ..sim.threads import map_on_threads

if TYPE_CHECKING:
    from .rendering import Camera

Observations = NDArray[np.float32]
ActionPeriod = float | Literal["default"] | None
METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 10}
_TICKS_WORTH_A_THREAD = 400  # about 0.2 ms, several times the cost of handing it over


def action_map(
    task: Task, gains: GainsLike, controller: str | None, params: Params, bounds: Bounds
) -> ActionMap:
    """What actions mean under an env's options."""
    start = load_gains(task, gains, controller)
    parameters = select_parameters(task, params, start, bounds)
    return ActionMap(task, within_bounds(start, parameters), parameters)


def ticks_per_action(task: Task, action_period: ActionPeriod) -> int:
    if action_period is None:
        return TO_THE_END
    seconds = task.action_period if action_period == "default" else action_period
    return round(Interval(task.dt, 1e9).check("action_period", seconds) / task.dt)


class Fleet:
    def __init__(
        self,
        size: int,
        task: TaskLike,
        gains: GainsLike = "default",
        controller: str | None = None,
        params: Params = None,
        action_period: ActionPeriod = "default",
        render_mode: str | None = None,
        workers: int | None = None,
        bounds: Bounds = None,
        **task_options: Any,
    ) -> None:
        self.task = as_stored(load_task(task, **task_options), gains)
        if self.task.cost_function:
            raise GaingymError("an env's reward needs a cost of weighted terms, not a function")
        self.actions = action_map(self.task, gains, controller, params, bounds)
        self.gains, self.ticks = self.actions.base, ticks_per_action(self.task, action_period)
        if render_mode is not None:
            one_of("render_mode", render_mode, METADATA["render_modes"])
        self.render_mode = render_mode
        self.threads = max(
            min(worker_count(workers), size, size * self.ticks // _TICKS_WORTH_A_THREAD), 1
        )
        self.rows = np.zeros((size, dtype_of(self.task.layout).itemsize // 8))
        self.seeds = [0] * size
        # To draw a frame, an episode is replayed from these. Until then that is all it costs.
        self.logs: list[tuple[Array, list[Array]]] = (
            [(row, []) for row in self.rows.copy()] if render_mode else []
        )

    def __getstate__(self) -> dict[str, Any]:
        """Views of `rows` and figures are made anew."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(Fleet, name, None), cached_property)
        }

    @cached_property
    def episodes(self) -> Records:
        return self.task.records(self.rows)

    @cached_property
    def scores(self) -> dict[str, NDArray[Any]]:
        score = self.episodes["score"]
        # With one action per episode nothing is cut short, so there is nothing to bootstrap from.
        truncated = np.zeros(len(score), bool) if self.ticks == TO_THE_END else score["out_of_time"]
        return {name: score[name] for name in ("cost", "outcome", "tick", "failed")} | {
            "truncated": truncated
        }

    @cached_property
    def hidden(self) -> dict[str, Array]:
        return self.task.hidden(self.episodes)

    @cached_property
    def _observation_shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.task.observation_names)

    @cached_property
    def _cameras(self) -> dict[int, "Camera"]:
        return {}

    @property
    def action_period(self) -> float | None:
        return None if self.ticks == TO_THE_END else round(self.ticks * self.task.dt, 9)

    def spaces(self) -> tuple[Space[Any], Space[Any]]:
        """Of one observation and of one action."""
        return (
            Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, self._observation_shape[1:], np.float32),
            Box(-1.0, 1.0, (len(self.actions.parameters),), np.float32),
        )

    def reset(
        self,
        index: int,
        seed: int | None,
        generator: np.random.Generator,
        scenario: Mapping[str, Any] | None = None,
    ) -> None:
        self.seeds[index] = int(generator.integers(2**31)) if seed is None else check_seed(seed)
        task = self.task.with_scenario(scenario or {})
        self.rows[index] = row = new_episodes(task, self.gains, [self.seeds[index]])[0]
        if self.render_mode:
            self.logs[index] = (row, [])

    def step(self, actions: Array) -> None:
        """Episodes that have ended stay as they are."""
        self.actions.apply(actions, self.rows)
        for (_, log), action in zip(self.logs, actions, strict=False):
            log.append(action)
        self.advance(self.episodes)

    def advance(self, episodes: Records) -> None:
        """By one action period."""
        law = self.gains.law
        if self.threads == 1:
            self.task.advance(episodes, self.ticks, law)
            return
        size, count = len(self.rows), self.threads
        parts = (episodes[i * size // count : (i + 1) * size // count] for i in range(count))
        map_on_threads(lambda part: self.task.advance(part, self.ticks, law), parts, count)

    def terms(self, chosen: NDArray[np.bool_] | slice) -> dict[str, Array]:
        return terms_of(self.episodes["score"][chosen], self.task.divisors, self.task.channels)

    def observe(self) -> Observations:
        observations = np.empty(self._observation_shape, np.float32)
        self.task.observe(self.episodes, observations)
        return observations

    def render(self, index: int) -> NDArray[np.uint8]:
        from .rendering import Camera  # loads Matplotlib

        start, log = self.logs[index]
        if index not in self._cameras or self._cameras[index].start is not start:
            self._cameras[index] = Camera(self.actions, self.ticks, start)
        return self._cameras[index].frame(log)

    def close(self) -> None:
        vars(self).pop("_cameras", None)
