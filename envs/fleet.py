"""Episodes that are stepped together.

One env is a fleet of one, so the two kinds cannot disagree.
"""

import itertools
import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import NDArray

from ..errors import GaingymError, GaingymWarning, Interval, one_of
from ..formats.gains import GainsLike, load_gains
from ..formats.released import as_stored
from ..formats.tasks import TaskLike, load_task
from ..kernels.records import Array, Records, dtype_of
from ..sim.actions import ActionMap
from ..sim.batch import check_seed, new_episodes, worker_count
from ..sim.cost.divisors import terms_of
from ..sim.cost.score import RUNNING
from ..sim.observing import OBSERVATION_LIMIT
from ..sim.scenario import UNRESERVED_SEEDS
from ..sim.selection import Bounds, Params, select_actions, select_parameters, within_bounds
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
    """The map from actions to gains that an env with these options has."""
    start = load_gains(task, gains, controller)
    # A v0 env is frozen with the gains and bounds of a search.
    select = select_actions if task.is_v1 else select_parameters
    parameters = select(task, params, start, bounds)
    return ActionMap(task, within_bounds(start, parameters), parameters)


def ticks_per_action(task: Task, action_period: ActionPeriod) -> int:
    """The control steps between two actions."""
    if action_period is None:
        return TO_THE_END
    seconds = task.action_period if action_period == "default" else action_period
    seconds = Interval(task.dt, 1e9).check("action_period", seconds)
    return round(seconds / task.dt)


class Fleet:
    """Episodes of one task, as rows of one array, whose gains actions set."""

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
        self.gains = self.actions.base
        self.ticks = ticks_per_action(self.task, action_period)
        if render_mode is not None:
            one_of("render_mode", render_mode, METADATA["render_modes"])
        self.render_mode = render_mode
        worthwhile_threads = max(size * self.ticks // _TICKS_WORTH_A_THREAD, 1)
        self.threads = min(worker_count(workers), size, worthwhile_threads)
        self.rows = np.zeros((size, 1), dtype_of(self.task.layout)).view(np.float64)
        self.seeds = [0] * size
        self.limit_of_id: int | None = None  # steps; it fits only the default options
        # Each episode's first row and its actions. It is replayed from them only to draw a frame.
        self.logs: list[tuple[Array, list[Array]]] = []
        if render_mode:
            self.logs = [(row, []) for row in self.rows.copy()]

    def __getstate__(self) -> dict[str, Any]:
        """The state to pickle, without views of `rows` and figures, which are made anew."""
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
        """Views of what an env reports of each episode."""
        score = self.episodes["score"]
        views = {name: score[name] for name in ("cost", "outcome", "tick", "failed")}
        views["truncated"] = score["out_of_time"]
        if self.ticks == TO_THE_END:  # nothing is cut short, so there is nothing to bootstrap from
            views["truncated"] = np.zeros(len(score), bool)
        return views

    @cached_property
    def hidden(self) -> dict[str, Array]:
        """Views of the true load and faults, which no observation holds."""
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
        """The spaces of one observation and of one action."""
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
        """Begin a new episode in one row. Without a `seed`, `generator` draws one."""
        self._warn_if_cut_short(index)
        if seed is None:
            seed = int(generator.integers(UNRESERVED_SEEDS))
        self.seeds[index] = check_seed(seed)
        task = self.task.with_scenario(scenario or {})
        (row,) = new_episodes(task, self.gains, [self.seeds[index]])
        self.rows[index] = row
        if self.render_mode:
            self.logs[index] = (row, [])

    def _warn_if_cut_short(self, index: int) -> None:
        """Warn if this episode is left unfinished just at the id's step limit."""
        limit = self.limit_of_id
        if limit is None or self.scores["outcome"][index] != RUNNING:
            return
        if self.scores["tick"][index] == limit * self.ticks:
            needed = math.ceil(self.episodes["score"]["last_tick"][index] / self.ticks)
            warnings.warn(
                f"an episode was reset unfinished after {limit} steps, the limit of the env's id. "
                f"If that limit cut it short, make the env with max_episode_steps={needed}",
                GaingymWarning,
                stacklevel=2,
            )

    def step(self, actions: Array) -> None:
        """Set the gains and fly one action period. Episodes that have ended stay as they are."""
        self.actions.apply(actions, self.rows)
        for (_, log), action in zip(self.logs, actions, strict=False):
            log.append(action)
        self.advance(self.episodes)

    def advance(self, episodes: Records) -> None:
        """Fly these episodes for one action period."""
        law = self.gains.law
        if self.threads == 1:
            self.task.advance(episodes, self.ticks, law)
            return
        size = len(self.rows)
        count = self.threads
        edges = [i * size // count for i in range(count + 1)]
        parts = [episodes[first:end] for first, end in itertools.pairwise(edges)]
        map_on_threads(lambda part: self.task.advance(part, self.ticks, law), parts, count)

    def terms(self, chosen: NDArray[np.bool_] | slice) -> dict[str, Array]:
        """Each term of the chosen episodes' cost, before its weight."""
        return terms_of(self.episodes["score"][chosen], self.task.divisors, self.task.channels)

    def observe(self) -> Observations:
        observations = np.empty(self._observation_shape, np.float32)
        self.task.observe(self.episodes, observations)
        return observations

    def render(self, index: int) -> NDArray[np.uint8]:
        from .rendering import Camera  # loads Matplotlib

        start, log = self.logs[index]
        # A camera follows one episode, and a reset gives the log a new start.
        if index not in self._cameras or self._cameras[index].start is not start:
            self._cameras[index] = Camera(self.actions, self.ticks, start)
        return self._cameras[index].frame(log)

    def close(self) -> None:
        self._cameras.clear()
