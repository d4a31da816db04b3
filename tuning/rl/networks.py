"""SB3 policies whose actor reads only the first of the inputs that the critic reads."""

from typing import Any

import torch
from gymnasium.spaces import Space
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, create_mlp
from stable_baselines3.sac.policies import Actor, SACPolicy


class _First(BaseFeaturesExtractor):
    """Passes on the first `count` inputs."""

    def __init__(self, space: Space[Any], count: int) -> None:
        super().__init__(space, count)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return inputs[:, : self.features_dim]


class InformedPpo(ActorCriticPolicy):
    """PPO's networks, with an actor that reads the first `visible` inputs."""

    def __init__(self, *arguments: Any, visible: int, **options: Any) -> None:
        self.visible = visible
        super().__init__(*arguments, **options)

    def _build_mlp_extractor(self) -> None:
        super()._build_mlp_extractor()
        assert isinstance(self.net_arch, list)
        self.mlp_extractor.latent_dim_pi = [self.visible, *self.net_arch][-1]
        self.mlp_extractor.policy_net = torch.nn.Sequential(
            _First(self.observation_space, self.visible),
            *create_mlp(self.visible, 0, self.net_arch, self.activation_fn),
        )


class InformedSac(SACPolicy):
    """SAC's networks, with an actor that reads the first `visible` inputs."""

    def __init__(self, *arguments: Any, visible: int, **options: Any) -> None:
        self.visible = visible
        super().__init__(*arguments, **options)

    def make_actor(self, features_extractor: BaseFeaturesExtractor | None = None) -> Actor:
        return super().make_actor(_First(self.observation_space, self.visible))
