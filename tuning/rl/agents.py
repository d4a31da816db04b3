"""Stable-Baselines3's PPO and SAC with settings that suit gain scheduling. Needs the `rl` extra."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

from ...envs.sb3 import GainVecEnv
from ...formats.tasks import TaskLike
from ...kernels.records import Array
from ...sim.observing import OBSERVATION_LIMIT
from .policy import Policy
from .shaping import Shaped

_NETWORK = {"net_arch": [64, 64], "activation_fn": torch.nn.Tanh}
_EXPLORATION = 0.25  # the first deviation of the geared actions
_DISCOUNT = 0.9
_LEARNING_RATE = 1e-3
_REPLAY_FIELDS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


def _ppo(env: VecNormalize, seed: int, rate: Callable[[float], float]) -> PPO:
    return PPO(
        "MlpPolicy",
        env,
        learning_rate=rate,
        n_steps=64,
        batch_size=1024,
        n_epochs=4,
        gamma=_DISCOUNT,
        gae_lambda=0.9,
        policy_kwargs={**_NETWORK, "log_std_init": math.log(_EXPLORATION)},
        seed=seed,
        device="cpu",
    )


def _sac(env: VecNormalize, seed: int, rate: Callable[[float], float]) -> SAC:
    actions = int(np.prod(env.action_space.shape or ()))
    model = SAC(
        "MlpPolicy",
        env,
        learning_rate=rate,
        buffer_size=200_000,
        learning_starts=0,  # its warm-up would act at random over the whole box
        gamma=_DISCOUNT,
        ent_coef="auto_0.01",
        target_entropy=actions * math.log(_EXPLORATION / 2 * math.sqrt(2 * math.pi * math.e)),
        policy_kwargs=dict(_NETWORK),
        seed=seed,
        device="cpu",
    )
    with torch.no_grad():  # begin at the base gains, as PPO does
        for layer, bias in ((model.actor.mu, 0.0), (model.actor.log_std, math.log(_EXPLORATION))):
            assert isinstance(layer, torch.nn.Linear)
            layer.weight.mul_(0.01)
            layer.bias.fill_(bias)
    return model


_BUILDERS: dict[str, tuple[Callable[..., PPO | SAC], int]] = {
    "ppo": (_ppo, 64),
    "sac": (_sac, 16),
}  # and the number of envs


def _convert(data: Any, kind: type, convert: Callable[[Any], Any]) -> Any:
    """JSON turns an optimiser's integer keys into text, and this turns them back."""
    if isinstance(data, dict):
        return {
            int(key) if str(key).isdigit() else key: _convert(value, kind, convert)
            for key, value in data.items()
        }
    return convert(data) if isinstance(data, kind) else data


class Agent:
    def __init__(
        self,
        algo: str,
        task: TaskLike,
        seed: int,
        total_steps: int,
        gearing: Array,
        **env_options: Any,
    ) -> None:
        build, copies = _BUILDERS[algo]
        env = GainVecEnv(task, copies, **env_options)
        self.fleet, self.total_steps, self.gearing = env.native.fleet, total_steps, gearing
        self.env = VecNormalize(
            Shaped(env, gearing), norm_reward=False, clip_obs=OBSERVATION_LIMIT, epsilon=1e-4
        )
        self.steps = 0
        self.model: PPO | SAC = build(self.env, seed, self._learning_rate)

    def _learning_rate(self, _: float) -> float:
        """Falls over the whole run; SB3's own progress restarts with every call of `learn`."""
        return _LEARNING_RATE * max(1 - self.steps / self.total_steps, 0.05)

    def learn(self, steps: int) -> None:
        """At least `steps` more, in whole rollouts."""
        self.model.learn(steps, reset_num_timesteps=False, log_interval=None)  # type: ignore[arg-type]
        self.steps = self.model.num_timesteps

    def policy(self) -> Policy:
        model, fleet, statistics = self.model, self.fleet, self._statistics
        if isinstance(model, PPO):
            modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
        else:
            modules = [*model.actor.latent_pi, model.actor.mu]
        linear = [module for module in modules if isinstance(module, torch.nn.Linear)]
        return Policy(
            controller=fleet.gains.controller,
            gains=dict(fleet.gains),
            bounds={p.name: (p.low, p.high, p.log) for p in fleet.actions.parameters},
            action_period=fleet.ticks * fleet.task.dt,
            observation_names=list(fleet.task.observation_names),
            mean=statistics.mean.copy(),
            deviation=np.sqrt(statistics.var + self.env.epsilon),
            layers=[
                (layer.weight.detach().double().numpy(), layer.bias.detach().double().numpy())
                for layer in linear
            ],
            gearing=self.gearing,
            squash=isinstance(model, SAC),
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
            state["entropy"] = self.model.log_ent_coef
        return dict(_convert(state, torch.Tensor, lambda tensor: tensor.detach().numpy()))

    def restore(self, state: dict[str, Any]) -> None:
        self.steps = self.model.num_timesteps = state["steps"]
        self.model.set_parameters(_convert(state["networks"], np.ndarray, torch.from_numpy))
        vars(self._statistics).update(state["statistics"])
        if isinstance(self.model, SAC):
            buffer = vars(self.model.replay_buffer)
            buffer["pos"], buffer["full"] = state["replay_place"]
            for name, values in state["replay"].items():
                buffer[name][: len(values)] = values
            assert self.model.log_ent_coef is not None
            self.model.log_ent_coef.data.copy_(torch.from_numpy(state["entropy"]))
