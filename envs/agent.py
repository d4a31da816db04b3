"""Anyone's agent, in the form that goes wherever gains go."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import GaingymError
from ..formats.gains import GainsLike
from ..kernels.users import named_error
from ..sim.actions import ActionMap
from ..sim.schedules import Actor, Schedule
from ..sim.selection import Bounds, Params
from ..sim.task import Task
from .fleet import ActionPeriod, action_map, ticks_per_action
from .normalising import check_unnormalised, normaliser


class Agent(Schedule):
    """An agent of your own, for `simulate`, `evaluate`, `compare`, `margins` and `sweep`.

    It acts as in your own loop over a Gymnasium env with the same options.

    Args:
        model: a Stable-Baselines3 model, or anything with its `predict`. It acts deterministically,
            and a recurrent one keeps a state for each episode. Or a function from one observation
            to one action. If that has a `reset` method, each episode gets its own deep copy, which
            is reset first.
        vec_normalize: the model's `VecNormalize`, or the file that it was saved to. That file is a
            pickle, so name only one that you trust. By default it is that of the model's env.
        gains, controller, params, bounds, action_period: those of the env that it was trained in.

    Example:
        >>> stiffen = gaingym.Agent(lambda observation: [0.5], params="sigma")
        >>> gaingym.compare("rover", {"mine": stiffen})
    """

    thread_safe = False

    def __init__(
        self,
        model: Any,
        *,
        vec_normalize: Any = None,
        gains: GainsLike = "default",
        controller: str | None = None,
        params: Params = None,
        bounds: Bounds = None,
        action_period: ActionPeriod = "default",
        **others: Any,
    ) -> None:
        if others:
            raise GaingymError(
                f"an Agent takes gains, controller, params, bounds, action_period and "
                f"vec_normalize, not {min(others)}. Scenario keys and files go beside the task's "
                "name"
            )
        if isinstance(model, type) or not (callable(model) or hasattr(model, "predict")):
            raise GaingymError(
                "an Agent needs a model with a predict method, or a function from an observation "
                f"to an action; got {model!r}"
            )
        self.model = model
        self.action_period = action_period
        self._normalise = normaliser(model, vec_normalize)
        self._normalize_given = vec_normalize is not None
        self._action_options = (gains, controller, params, bounds)

    def __repr__(self) -> str:
        return f"Agent({getattr(self.model, '__name__', type(self.model).__name__)})"

    def action_map(self, task: Task) -> ActionMap:
        actions = action_map(task, *self._action_options)
        sizes = {"observation": len(task.observation_names), "action": len(actions.parameters)}
        for kind, size in sizes.items():
            space = getattr(self.model, f"{kind}_space", None)  # a plain function has none
            shape = getattr(space, "shape", (size,))
            if shape != (size,):
                raise GaingymError(
                    f"the model's {kind}s have shape {shape}, but those of {task.name} with these "
                    f"options have ({size},). Use the task that it was trained on, and give Agent "
                    "that env's controller and params. If the env had a wrapper, give Agent a "
                    "function that does the wrapper's work and calls the model"
                )
        if not self._normalize_given:
            check_unnormalised(self.model, task.observation_names)
        return actions

    def ticks_per_action(self, task: Task) -> int:
        return ticks_per_action(task, self.action_period)

    def actor(self, episodes: int) -> Actor:
        if hasattr(self.model, "predict"):
            act = self._model_actor(episodes)
        else:
            act = self._function_actor(episodes)

        def act_or_explain(observations: NDArray[np.float32]) -> Any:
            try:
                return act(self._normalise(observations))
            except Exception as error:
                raise named_error("the agent", error) from error

        return act_or_explain

    def _model_actor(self, episodes: int) -> Actor:
        """An actor that calls the model's `predict`, and keeps its recurrent state."""
        state = None
        starting = np.ones(episodes, bool)

        def act(observations: NDArray[np.float32]) -> Any:
            nonlocal state, starting
            actions, state = self.model.predict(
                observations, state=state, episode_start=starting, deterministic=True
            )
            starting = np.zeros(episodes, bool)
            return actions

        return act

    def _function_actor(self, episodes: int) -> Actor:
        """An actor that calls the function once for each episode."""
        functions = [self.model] * episodes
        if hasattr(self.model, "reset"):
            functions = [copy.deepcopy(self.model) for _ in functions]
            for function in functions:
                function.reset()
        # Copied, as a function may return the same buffer each time.
        return lambda observations: [
            np.array(function(observation), ndmin=1)
            for function, observation in zip(functions, observations, strict=True)
        ]
