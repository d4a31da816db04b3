"""Stable-Baselines3's PPO and SAC, set up for gain scheduling. Needs the `rl` extra."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.vec_env import VecNormalize

from ...analysis.soundness import Margins
from ...envs.sb3 import GainVecEnv
from ...kernels.records import Array
from ...sim.actions import ActionMap
from ...sim.observing import OBSERVATION_LIMIT
from .networks import InformedPpo, InformedSac
from .policy import Policy
from .shaping import Shaped, Shaping

_NOT_FOR_SB3 = ("n_envs", *Shaping._fields)
_LAST_LEARNING_RATE = 0.05  # of the first
_REPLAY_FIELDS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")
_CRITICS_HEAD_START = 10_000  # steps
_ACTORS_PACE = 0.03  # of the critic's learning rate


class _PatientSac(SAC):
    """SAC whose actor waits for its critic, and then learns more slowly than that.

    SAC's actor climbs the critic's slope, with no limit on its step such as PPO has. An untrained
    critic's slope is noise, and leads from good gains to a crash within a few hundred updates.
    """

    def _update_learning_rate(self, optimizers: Any) -> None:
        super()._update_learning_rate(optimizers)
        pace = _ACTORS_PACE if self.num_timesteps > _CRITICS_HEAD_START else 0.0
        for group in self.actor.optimizer.param_groups:
            group["lr"] *= pace


def _model(algo: str, env: VecNormalize, visible: int, **options: Any) -> PPO | SAC:
    """A new model, whose actor reads the first `visible` inputs and starts at the base gains."""
    network = {"net_arch": options.pop("net_arch"), "activation_fn": torch.nn.Tanh}
    log_deviation = options.pop("log_std_init")
    informed = env.observation_space.shape != (visible,)
    if informed:
        network["visible"] = visible
    options |= {"device": "cpu", "policy_kwargs": network}
    if algo == "ppo":
        network["log_std_init"] = log_deviation
        return PPO(InformedPpo if informed else "MlpPolicy", env, **options)
    if options["ent_coef"] == "auto":
        options["ent_coef"] = "auto_0.01"  # SB3 adapts it, from 0.01
    # SAC aims at the entropy of a normal distribution half as wide as the first exploration.
    entropy = log_deviation + math.log(math.sqrt(2 * math.pi * math.e) / 2)
    options["target_entropy"] = math.prod(env.action_space.shape or ()) * entropy
    model = _PatientSac(InformedSac if informed else "MlpPolicy", env, **options)
    with torch.no_grad():  # begin at the base gains, as PPO does
        for layer, bias in ((model.actor.mu, 0.0), (model.actor.log_std, log_deviation)):
            assert isinstance(layer, torch.nn.Linear)
            layer.weight.mul_(0.01)
            layer.bias.fill_(bias)
    return model


def _convert(data: Any, kind: type, convert: Callable[[Any], Any]) -> Any:
    """Convert each `kind` in nested dicts, and restore the integer keys that JSON made text."""
    if isinstance(data, dict):
        return {
            int(key) if str(key).isdigit() else key: _convert(value, kind, convert)
            for key, value in data.items()
        }
    return convert(data) if isinstance(data, kind) else data


class Learner:
    """A model and its env. `settings` holds every one of settings.py that `algo` has."""

    def __init__(
        self,
        algo: str,
        settings: Mapping[str, Any],
        actions: ActionMap,
        action_period: float,
        gearing: Array,
        *,
        margins: Margins,
        seed: int,
        total_steps: int,
        workers: int | None = None,
        tensorboard: Path | None = None,
    ) -> None:
        env = GainVecEnv(
            actions.task,
            settings["n_envs"],
            gains=actions.base,
            params=[parameter.name for parameter in actions.parameters],
            bounds={p.name: (p.low, p.high) for p in actions.parameters},
            action_period=action_period,
            workers=workers,
        )
        self.fleet = env.native.fleet
        self.gearing = gearing
        self.steps = 0
        shaping = Shaping(*(settings[name] for name in Shaping._fields))
        shaped = Shaped(env, gearing, shaping, margins, seed)
        self.env = VecNormalize(shaped, norm_reward=False, clip_obs=OBSERVATION_LIMIT, epsilon=1e-4)

        def learning_rate(_: float) -> float:
            """A rate that falls over the whole run. SB3's progress restarts at every `learn`."""
            left = max(1 - self.steps / total_steps, _LAST_LEARNING_RATE)
            return float(settings["learning_rate"] * left)

        options = {name: value for name, value in settings.items() if name not in _NOT_FOR_SB3}
        options |= {"learning_rate": learning_rate, "seed": seed}
        self.model: PPO | SAC = _model(
            algo, self.env, len(actions.task.observation_names), **options
        )
        self.logger = Logger(folder=None, output_formats=[])
        if tensorboard:
            self.logger = configure(str(tensorboard), ["tensorboard"])
        self.model.set_logger(self.logger)

    def learn(self, steps: int) -> None:
        """Learn for at least `steps` more, in whole rollouts."""
        self.model.learn(steps, reset_num_timesteps=False, log_interval=None)  # type: ignore[arg-type]
        self.steps = self.model.num_timesteps
        self.model.dump_logs()

    def log(self, name: str, value: float) -> None:
        self.logger.record(name, value)
        self.logger.dump(self.steps)

    def close(self) -> None:
        self.logger.close()
        self.env.close()

    def policy(self) -> Policy:
        """The actor as it stands, without its exploration."""
        model = self.model
        fleet = self.fleet
        statistics = self._statistics
        if isinstance(model, PPO):
            modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
        else:
            modules = [*model.actor.latent_pi, model.actor.mu]
        linear = [module for module in modules if isinstance(module, torch.nn.Linear)]
        visible = len(fleet.task.observation_names)
        return Policy(
            controller=fleet.gains.controller,
            gains=dict(fleet.gains),
            bounds={p.name: (p.low, p.high, p.log) for p in fleet.actions.parameters},
            action_period=fleet.ticks * fleet.task.dt,
            observation_names=list(fleet.task.observation_names),
            mean=statistics.mean[:visible].copy(),
            deviation=np.sqrt(statistics.var[:visible] + self.env.epsilon),
            layers=[
                (layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy())
                for layer in linear
            ],
            gearing=self.gearing,
            squash=isinstance(model, SAC),
            anti_windup=fleet.task.anti_windup,
        )

    @property
    def _statistics(self) -> Any:
        return self.env.obs_rms

    def state(self) -> dict[str, Any]:
        """All that `restore` needs, as arrays."""
        state = {
            "steps": self.steps,
            "networks": self.model.get_parameters(),
            "statistics": vars(self._statistics),
        }
        if isinstance(self.model, SAC):
            buffer = vars(self.model.replay_buffer)
            filled = slice(None if buffer["full"] else buffer["pos"])
            state["replay"] = {name: buffer[name][filled] for name in _REPLAY_FIELDS}
            state["replay_place"] = (buffer["pos"], buffer["full"])
            state["entropy"] = self.model.log_ent_coef  # None unless it adapts
        return dict(_convert(state, torch.Tensor, lambda tensor: tensor.detach().numpy()))

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from a stored `state`."""
        self.steps = state["steps"]
        self.model.num_timesteps = self.steps
        self.model.set_parameters(_convert(state["networks"], np.ndarray, torch.from_numpy))
        vars(self._statistics).update(state["statistics"])
        if isinstance(self.model, SAC):
            buffer = vars(self.model.replay_buffer)
            buffer["pos"], buffer["full"] = state["replay_place"]
            for name, values in state["replay"].items():
                buffer[name][: len(values)] = values
            if self.model.log_ent_coef is not None:
                self.model.log_ent_coef.data.copy_(torch.from_numpy(state["entropy"]))
