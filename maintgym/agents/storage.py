"""An agent on disk: a folder with plain weights and a JSON description, and never a pickle."""

import hashlib
import json
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from maintgym.agents.trained import TrainedAgent
from maintgym.base.errors import InputError, suggest
from maintgym.engine.environment_ids import ENVIRONMENTS, SHOP_ENVIRONMENTS, short_name
from maintgym.files.atomic import replacing, write_text
from maintgym.files.document import read_document

FORMAT = 1
DESCRIPTION, WEIGHTS = "agent.json", "weights.safetensors"
_CHECKSUM = "weights_sha256"
SHIPPED = Path(__file__).parent / "shipped"


def require_rl(purpose: str, *packages: str) -> None:
    """Say what to install, unless torch and these packages are there."""
    for package in ("torch", *packages):
        if find_spec(package) is None:
            raise InputError(f'{purpose} needs {package}, from the rl extra: pip install "maintgym[rl]"')


def load_agent(source: str | os.PathLike[str]) -> TrainedAgent:
    """Open a trained agent. Those of the papers' environments need the rl extra.

    Args:
        source: A folder that `train` wrote, or an environment's id for the agent that is shipped with it.
            "AnyShop" serves any shop, and any one machine.

    Returns:
        The agent: a `Policy`, with `environment`, `settings` and `curve`.

    Example:
        >>> agent = maintgym.load_agent("RestartCost")
        >>> agent.environment
        'maintgym/RestartCost-v0'
    """
    folder = _folder_of(source)
    description, weights = dict(read_document(folder / DESCRIPTION)), read_arrays(folder / WEIGHTS)[0]
    # Agents of the first release carry no checksum.
    if description.pop(_CHECKSUM, None) not in (None, checksum(weights)):
        raise InputError(
            f"{folder / WEIGHTS} is damaged, or is another agent's: its checksum is not that in "
            f"{DESCRIPTION}; restore both, or train with --resume to write them again"
        )
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise InputError(f"{folder / WEIGHTS} holds numbers that are not finite; train the agent again")
    try:
        agent = agent_of(description, weights)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, RuntimeError):
        raise InputError(
            f"{folder / DESCRIPTION} does not describe the weights beside it; restore both, or train again"
        ) from None
    agent.ground.forget()
    return agent


def as_agent(given: TrainedAgent | str | os.PathLike[str]) -> TrainedAgent:
    return given if isinstance(given, TrainedAgent) else load_agent(given)


def agent_of(description: dict[str, Any], weights: dict[str, np.ndarray]) -> TrainedAgent:
    if "shop" in description["layout"]:
        from maintgym.agents.shop.agent import ShopAgent

        return ShopAgent(description, weights)
    require_rl("this agent")
    from maintgym.agents.agent import Agent

    if not 0 < description["settings"]["rounds"] <= len(weights):
        raise ValueError("more rounds than weights")  # building them could take for ever
    return Agent(description, weights)


def save_agent(agent: TrainedAgent, folder: Path) -> None:
    write_arrays(folder / WEIGHTS, agent.weights)
    description = agent.description | {_CHECKSUM: checksum(agent.weights)}
    write_text(folder / DESCRIPTION, json.dumps(description, indent=1, allow_nan=False) + "\n")


def checksum(arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def write_arrays(path: Path, arrays: dict[str, np.ndarray], notes: dict[str, str] | None = None) -> None:
    from safetensors.numpy import save

    with replacing(path) as scratch:
        scratch.write_bytes(save({name: np.array(array, order="C") for name, array in arrays.items()}, notes))


def read_arrays(path: Path) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """The arrays in a safetensors file, and its notes."""
    from safetensors import SafetensorError, safe_open

    try:
        with safe_open(path, "numpy") as file:
            return {name: file.get_tensor(name) for name in file.keys()}, file.metadata() or {}  # noqa: SIM118
    except (OSError, SafetensorError, TypeError) as error:
        raise InputError(f"cannot read {path}: {error}; restore it, or train again") from None


def _folder_of(source: str | os.PathLike[str]) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected an agent's folder or an environment's id, not {source!r}")
    path, name = Path(source), short_name(str(source))
    if os.path.isfile(path / DESCRIPTION):
        return path
    if path.name in (DESCRIPTION, WEIGHTS) and os.path.isfile(path):
        return path.parent
    if name in SHOP_ENVIRONMENTS:
        return SHIPPED / "AnyShop"
    if name in ENVIRONMENTS:
        return SHIPPED / name
    if os.path.exists(path):
        raise InputError(f"{path} holds no {DESCRIPTION}; give the folder that `maintgym train --out` wrote")
    raise InputError(
        f"no agent's folder or environment is named {str(source)!r}; {suggest(name, ENVIRONMENTS)}"
    )
