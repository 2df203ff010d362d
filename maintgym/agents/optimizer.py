"""SOAP (Vyas et al., 2024): Adam, run in the eigenvectors of each layer's gradient covariances."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _MEMORY = 0.9, 0.99
_REFRESH_EVERY = 40


class Soap(torch.optim.Optimizer):
    def __init__(self, params: Iterable[Any], lr: float) -> None:
        super().__init__(params, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for parameter in group["params"]:
                if parameter.grad is not None:
                    self._move(parameter, parameter.grad, self.state[parameter], group["lr"])

    def _move(self, parameter: Tensor, gradient: Tensor, state: dict[str, Any], rate: float) -> None:
        is_matrix = gradient.ndim == 2
        if not state:
            state.update(
                step=torch.zeros(()), mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient)
            )
            if is_matrix:
                for side, size in zip(("left", "right"), gradient.shape, strict=True):
                    state[side], state[f"{side}_basis"] = torch.zeros(size, size), torch.eye(size)
        step = int(state["step"].add_(1))
        mean, square = state["mean"].lerp_(gradient, 1 - _MOMENTUM), state["square"]
        if is_matrix:
            if step % 2:
                state["left"].addmm_(gradient, gradient.T, beta=_MEMORY**2)
                state["right"].addmm_(gradient.T, gradient, beta=_MEMORY**2)
            if step % _REFRESH_EVERY == 1:
                _refresh(state)
            left, right = state["left_basis"], state["right_basis"]
            gradient, mean, square = left.T @ gradient @ right, left.T @ mean @ right, state["square"]
        square.mul_(_MEMORY).addcmul_(gradient, gradient, value=1 - _MEMORY)
        change = mean / square.sqrt().add_(1e-8)
        rate *= (1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)
        parameter.add_(left @ change @ right.T if is_matrix else change, alpha=-rate)


def _refresh(state: dict[str, Any]) -> None:
    """Move to the current eigenvectors, and carry Adam's variances over to them."""
    turns = []
    for side in ("left", "right"):
        covariance = state[side] / (state[side].trace() + 1e-30)
        basis = torch.linalg.eigh(covariance + 1e-7 * torch.eye(len(covariance)))[1].contiguous()
        turns.append((basis.T @ state[f"{side}_basis"]).square())
        state[f"{side}_basis"] = basis
    state["square"] = turns[0] @ state["square"] @ turns[1].T
