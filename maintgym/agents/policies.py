"""The set network in the shapes that Stable-Baselines3's algorithms expect."""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor

from maintgym.agents.network import EXCLUDED, SetNetwork


class _ActorCritic:
    """Replaces the layers and the distribution of an actor-critic policy; its checks cost more than we do."""

    def __init__(self, *args: Any, network: dict[str, Any], **kwargs: Any) -> None:
        self._network_arguments = network
        super().__init__(*args, **kwargs)

    def _build(self: Any, lr_schedule: Schedule) -> None:
        self.network = SetNetwork(**self._network_arguments)
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> Any:
        log_chances, values = self._log_chances(obs, action_masks)
        if deterministic:
            actions = log_chances.argmax(dim=1, keepdim=True)
        else:
            cumulative = log_chances.exp().cumsum(dim=1)
            actions = (cumulative < (1 - torch.rand(len(obs), 1)) * cumulative[:, -1:]).sum(
                dim=1, keepdim=True
            )
        return actions[:, 0], values, log_chances.gather(1, actions)[:, 0]

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> Any:
        log_chances, values = self._log_chances(obs, action_masks)
        entropy = -(log_chances.exp() * log_chances).sum(dim=1)
        return values, log_chances.gather(1, actions[:, None])[:, 0], entropy

    def predict_values(self, obs: Any) -> Tensor:
        return self._log_chances(obs, None)[1]

    def _predict(self, observation: Any, deterministic: bool = False, action_masks: Any = None) -> Tensor:
        return self.forward(observation, deterministic, action_masks)[0]

    def _log_chances(
        self: Any, observations: Tensor, masks: np.ndarray | Tensor | None
    ) -> tuple[Tensor, Tensor]:
        scores, values = self.network(observations.numpy())
        if masks is not None:
            scores = scores.masked_fill(torch.as_tensor(masks).reshape(scores.shape) == 0, EXCLUDED)
        # Without the floor, the exponentials of hopeless actions are denormal numbers, which are very slow.
        return scores.log_softmax(dim=1).clamp(min=-50.0), values


class MaskableSetPolicy(_ActorCritic, MaskableActorCriticPolicy):
    pass


class SetPolicy(_ActorCritic, ActorCriticPolicy):
    pass


class _SetQNetwork(QNetwork):
    def __init__(self, network: dict[str, Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        del self.q_net
        self.network = SetNetwork(**network)

    def forward(self, obs: Any) -> Tensor:
        scores, values = self.network(obs.numpy())
        return values + scores


class SetQPolicy(DQNPolicy):
    def __init__(self, *args: Any, network: dict[str, Any], **kwargs: Any) -> None:
        self._network_arguments = network
        super().__init__(*args, **kwargs)

    def make_q_net(self) -> QNetwork:
        return _SetQNetwork(self._network_arguments, **self._update_features_extractor(self.net_args))

    @property
    def network(self) -> SetNetwork:
        return self.q_net.network  # type: ignore[return-value]
