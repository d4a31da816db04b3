"""What searches, agents and envs do on a task unless they are told otherwise."""

from typing import NamedTuple


class Defaults(NamedTuple):
    """The settings of searches and trainings that a family of tasks shares."""

    trials: int
    controller: str = "boundary-layer"
    agent_steps: int = 1_500_000  # of a training run with PPO
    # The gains that `train` and a v1 env make the actions, under the paper's law.
    agent_parameters: tuple[str, ...] = ("adaptive",)
    agent_slowness: int = 1  # the action period of `train`, in units of an env's
