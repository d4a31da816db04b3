"""A trained policy as plain arrays, so that flying it needs neither torch nor a pickle."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...controllers.laws.registry import find_law
from ...errors import GaingymError, unknown
from ...formats.arrays import read_arrays, write_arrays
from ...formats.files import PathLike
from ...formats.gains import POLICY_FILE, PRESETS
from ...kernels.records import Array
from ...locators import check_name
from ...sim.actions import ActionMap
from ...sim.gains import complete_gains
from ...sim.observing import OBSERVATION_LIMIT
from ...sim.schedules import Actor, Schedule
from ...sim.task import Task
from .gearing import geared


@dataclass(frozen=True, kw_only=True, repr=False)
class Policy(Schedule):
    """A network from observations to actions, and all that gives those actions their meaning."""

    controller: str
    gains: dict[str, Any]  # of the zero action
    bounds: dict[str, tuple[float, float, bool]]  # low, high and logarithmic, for each action
    action_period: float
    observation_names: list[str]
    mean: Array  # of the observations
    deviation: Array
    layers: list[tuple[Array, Array]]  # weights and biases, with tanh between them
    squash: bool  # tanh at the end too, rather than a clip
    gearing: Array  # from the network's output to the env's action; see gearing.py
    anti_windup: bool | None = None  # whether it was trained with that; None if it does not say

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        """The action for one observation, or for a batch of them."""
        normalised = (np.asarray(observation) - self.mean) / self.deviation
        x = np.clip(normalised, -OBSERVATION_LIMIT, OBSERVATION_LIMIT)
        *hidden, (last_weights, last_bias) = self.layers
        for weights, bias in hidden:
            x = np.tanh(x @ weights.T + bias)
        x = x @ last_weights.T + last_bias
        if self.squash:
            x = np.tanh(x)
        # float32 hides the last bits, which depend on the size of the batch.
        return np.asarray(geared(self.gearing, x), np.float32)

    def __repr__(self) -> str:
        return f"Policy(sets {', '.join(self.bounds)} every {self.action_period:g} s)"

    @property
    def env_options(self) -> dict[str, Any]:
        """Arguments for `gym.make` that give the env in which this policy acts."""
        # Only an Euler-Lagrange task has this observation, and the key `anti_windup`.
        acts_on_a_plant = any(name.endswith(".integral_share") for name in self.observation_names)
        options = {
            "gains": self.gains,
            "controller": self.controller,
            "params": list(self.bounds),
            "bounds": {name: [low, high] for name, (low, high, _) in self.bounds.items()},
            "action_period": self.action_period,
        }
        if self.anti_windup is not None or acts_on_a_plant:
            options["anti_windup"] = bool(self.anti_windup)
        return options

    def action_map(self, task: Task) -> ActionMap:
        if list(task.observation_names) != self.observation_names:
            raise GaingymError(f"this policy was trained on another plant than that of {task.name}")
        base = complete_gains(task, self.gains, find_law(self.controller))
        parameters = []
        declared = task.gain_table(base.law).known
        for name, (low, high, log) in self.bounds.items():
            if name not in declared:
                raise unknown("gain in the policy:", name, declared)
            parameters.append(replace(declared[name], low=low, high=high, log=log))
        return ActionMap(task, base, parameters)

    def ticks_per_action(self, task: Task) -> int:
        return max(round(self.action_period / task.dt), 1)

    def actor(self, episodes: int) -> Actor:
        return self

    def weakened(self, strength: float) -> "Policy":
        """This policy with its outputs scaled. At 0 it holds the starting gains exactly."""
        *hidden, (weights, bias) = self.layers
        return replace(self, layers=[*hidden, (strength * weights, strength * bias)])

    def save(self, folder: Path) -> None:
        write_arrays(folder / POLICY_FILE, vars(self))


def holds_policy(source: object) -> bool:
    """Whether `source` names a policy file, or a folder that has one."""
    if not isinstance(source, str | Path) or source in PRESETS:
        return False
    return Path(source).suffix == ".npz" or Path(source, POLICY_FILE).is_file()


def read_policy(source: PathLike) -> Policy:
    """Read the policy of a `train` folder, or a policy file."""
    path = Path(source, POLICY_FILE) if Path(source).is_dir() else Path(source)
    content = read_arrays(path)
    try:
        policy = Policy(**content)
        check_name("controller", policy.controller)  # so a file never makes us import a module
        action = policy(np.zeros(len(policy.observation_names)))
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise GaingymError(f"{path}: this is no policy of gaingym's: {error}") from error
    if action.shape != (len(policy.bounds),):
        raise GaingymError(f"{path}: its network and its list of gains do not match")
    return policy
