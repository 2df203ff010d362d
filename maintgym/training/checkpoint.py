"""A network's weights and its optimiser's state, as plain arrays."""

import numpy as np
import torch


def arrays_of(weights: dict[str, np.ndarray], optimizer: torch.optim.Optimizer) -> dict[str, np.ndarray]:
    arrays = {f"network/{name}": array for name, array in weights.items()}
    for number, entries in optimizer.state_dict()["state"].items():
        arrays |= {f"optimizer/{number}/{name}": tensor.numpy() for name, tensor in entries.items()}
    return arrays


def restore_optimizer(
    optimizer: torch.optim.Optimizer, arrays: dict[str, np.ndarray]
) -> dict[str, torch.Tensor]:
    """Returns the rest of the arrays: the network's weights."""
    weights: dict[str, torch.Tensor] = {}
    moments: dict[int, dict[str, torch.Tensor]] = {}
    for key, array in arrays.items():
        kind, *number, name = key.split("/")
        owner = weights if kind == "network" else moments.setdefault(int(number[0]), {})
        owner[name] = torch.tensor(array)
    optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
    return weights
