"""What searches and agents do on a task unless they are told otherwise."""

from typing import NamedTuple


class Defaults(NamedTuple):
    trials: int
    controller: str = "boundary-layer"
    agent_steps: int = 1_500_000  # of a training run with PPO
    agent_parameters: tuple[str, ...] = ("adaptive",)  # what an agent sets of the paper's law
    agent_slowness: int = 1  # its action period, in units of an env's
