"""Finds the step limit that an env got from its id, which fits only the default options."""

from types import FrameType

import gymnasium
from gymnasium.envs.registration import EnvSpec


def _limit_in_force(spec: EnvSpec, maker: FrameType) -> object:
    """The `max_episode_steps` with which an env is being made; None or −1 for no limit."""
    if "max_episode_steps" in spec.kwargs:  # `make_vec` hands it to the env
        return spec.kwargs["max_episode_steps"]
    # `make` wraps the env in its limit and tells it nothing, so only that call's frame knows.
    variables = maker.f_locals
    made_from = variables.get("env_spec", spec)
    return variables.get("max_episode_steps") or made_from.max_episode_steps


def inherited_step_limit(spec: EnvSpec, maker: FrameType) -> int | None:
    """The step limit of the env's id; None if it has none, or if the user chose another.

    `maker` is the frame of the Gymnasium function that is giving the env its `spec`.
    """
    registered = gymnasium.registry.get(spec.id)
    if registered and registered.max_episode_steps == _limit_in_force(spec, maker):
        return registered.max_episode_steps
    return None
