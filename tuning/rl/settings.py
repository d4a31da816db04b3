"""The settings of a training, which `algo_options` changes and docs/reference/training.md lists.

A name that Stable-Baselines3 has means what it means there.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...errors import NOT_NEGATIVE, POSITIVE, GaingymError, Interval, unknown, whole_number

Validator = Callable[[str, Any], Any]
_MOST_STORED_STEPS = 5_000_000


class Algorithm(NamedTuple):
    """How long an algorithm runs, and how often it stops."""

    share_of_steps: float  # of a task's usual number, as SAC takes longer over each
    steps_at_once: int  # under a second's worth, so that Ctrl-C is answered quickly
    most_steps_unsaved: int


ALGORITHMS = {"ppo": Algorithm(1.0, 4096, 100_000), "sac": Algorithm(0.3, 512, 20_000)}


def _count(low: int, high: int) -> Validator:
    def check(name: str, value: Any) -> int:
        if isinstance(value, float) and value.is_integer():  # as the command line gives it
            value = int(value)
        return whole_number(name, value, low, high)

    return check


def _widths(name: str, value: Any) -> list[int]:
    if not isinstance(value, list | tuple) or len(value) > 8:
        raise GaingymError(f"{name} must list up to 8 widths, as in [64, 64]; got {value!r}")
    return [_count(1, 2048)(f"each width in {name}", width) for width in value]


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise GaingymError(f"{name} must be true or false, got {value!r}")
    return value


def _word_or(word: str | None, otherwise: Validator) -> Validator:
    """A validator that takes one word, and leaves all else to `otherwise`."""

    def check(name: str, value: Any) -> Any:
        if isinstance(value, str | None) and value == word:
            return value
        return otherwise(name, value)

    return check


class AlgoSetting(NamedTuple):
    """One thing that `algo_options` can change."""

    meaning: str
    check: Validator
    defaults: Mapping[str, Any]  # for each algorithm that has it


def _for_both(value: Any) -> dict[str, Any]:
    return dict.fromkeys(ALGORITHMS, value)


_share = Interval(0, 1).check
_positive_share = Interval(0, 1, open_low=True).check
_stored_steps = _count(1, _MOST_STORED_STEPS)
SETTINGS = {
    "n_envs": AlgoSetting(
        "episodes that run side by side", _count(1, 4096), {"ppo": 128, "sac": 16}
    ),
    "net_arch": AlgoSetting("widths of the hidden layers, all tanh", _widths, _for_both([64, 64])),
    "log_std_init": AlgoSetting(
        "log of the first exploration's deviation",
        Interval(-10, 2).check,
        _for_both(-2.0),
    ),
    "learning_rate": AlgoSetting(
        "at the start; it falls linearly, to a twentieth", _positive_share, _for_both(1e-3)
    ),
    "gamma": AlgoSetting("discount per action", _share, {"ppo": 0.96, "sac": 0.9}),
    "group_size": AlgoSetting(
        "episodes that share one scenario", _count(1, 64), {"ppo": 4, "sac": 1}
    ),
    "informed_critic": AlgoSetting(
        "the critic also sees the hidden state", _switch, _for_both(True)
    ),
    "stressed_share": AlgoSetting(
        "of episodes that are flown at a margin", _share, _for_both(0.25)
    ),
    "shake_penalty": AlgoSetting("weight of shaking in those", NOT_NEGATIVE.check, _for_both(1.0)),
    "swing_penalty": AlgoSetting(
        "weight of coming near the limit on oscillation", NOT_NEGATIVE.check, _for_both(0.1)
    ),
    "batch_size": AlgoSetting(
        "steps in one gradient step", _count(2, _MOST_STORED_STEPS), {"ppo": 1024, "sac": 256}
    ),
    "ent_coef": AlgoSetting(
        "weight of entropy; `auto` adapts it, from 0.01",
        _word_or("auto", NOT_NEGATIVE.check),
        {"ppo": 0.0, "sac": "auto"},
    ),
    "n_steps": AlgoSetting(
        "steps of each episode between updates", _count(2, 100_000), {"ppo": 32}
    ),
    "n_epochs": AlgoSetting("passes over those steps", _count(1, 1000), {"ppo": 4}),
    "gae_lambda": AlgoSetting("λ of the advantage estimate", _share, {"ppo": 0.9}),
    "clip_range": AlgoSetting(
        "largest change of a probability ratio", POSITIVE.check, {"ppo": 0.2}
    ),
    "vf_coef": AlgoSetting("weight of the critic's loss", NOT_NEGATIVE.check, {"ppo": 0.5}),
    "max_grad_norm": AlgoSetting("largest norm of a gradient", POSITIVE.check, {"ppo": 0.5}),
    "target_kl": AlgoSetting(
        "divergence at which an update stops early",
        _word_or(None, POSITIVE.check),
        {"ppo": None},
    ),
    "buffer_size": AlgoSetting("steps kept for replay", _stored_steps, {"sac": 200_000}),
    "learning_starts": AlgoSetting(
        "steps of wholly random actions at the start", _count(0, 10**9), {"sac": 0}
    ),
    "train_freq": AlgoSetting("steps of each episode between updates", _stored_steps, {"sac": 1}),
    "gradient_steps": AlgoSetting("in each update", _count(1, 10_000), {"sac": 1}),
    "tau": AlgoSetting("blend of the target networks", _positive_share, {"sac": 0.005}),
}


def usual_settings(algo: str) -> dict[str, Any]:
    return {name: each.defaults[algo] for name, each in SETTINGS.items() if algo in each.defaults}


def chosen_settings(algo: str, options: Any) -> dict[str, Any]:
    """The usual settings with the user's over them. As in SB3, some may be in `policy_kwargs`."""
    nested = options.get("policy_kwargs", {}) if isinstance(options, Mapping) else None
    if not isinstance(nested, Mapping):
        raise GaingymError(f"algo_options must map settings to values, got {options!r}")
    twice = nested.keys() & options.keys()
    if twice:
        raise GaingymError(f"algo_options gives {min(twice)} twice")
    chosen = usual_settings(algo)
    for name, value in {**options, **nested}.items():
        if name in chosen:
            chosen[name] = SETTINGS[name].check(name, value)
        elif name != "policy_kwargs":
            raise unknown(f"setting of {algo}:", name, chosen)
    if chosen["n_envs"] % chosen["group_size"]:
        raise GaingymError(f"n_envs must be a multiple of group_size, {chosen['group_size']}")
    if algo == "ppo":  # it stores a whole rollout, and has no "auto"
        _stored_steps("n_envs × n_steps", chosen["n_envs"] * chosen["n_steps"])
        NOT_NEGATIVE.check("ent_coef", chosen["ent_coef"])
    return chosen
