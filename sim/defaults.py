"""What searches, agents and envs do on a task unless they are told otherwise."""

from collections.abc import Mapping
from typing import NamedTuple


class Defaults(NamedTuple):
    """The settings of searches and trainings that a family of tasks shares."""

    trials: int
    controller: str = "boundary-layer"
    agent_steps: int = 1_500_000  # of a training run with PPO
    agent_parameters: tuple[str, ...] = ("adaptive",)  # what an agent sets of the paper's law
    agent_slowness: int = 1  # its action period, in units of an env's


class EnvDesign(NamedTuple):
    """How a task's env differs from a v0 env.

    Attributes:
        params: the gains that are its actions under the paper's law; None for the law's own.
        reach: for "pid" and "adaptive" gains, how far a full action moves one, as a share of the
            way to its search bound. None is all of the way. A v1 task's are each group's widest at
            which random actions fail under 5 % of episodes, shrunk alike until both together do.
        final_terms: whether the last step's `info` has `terms`, and so other keys than the rest.
    """

    params: tuple[str, ...] | None = None
    reach: Mapping[str, float] | None = None
    final_terms: bool = True
