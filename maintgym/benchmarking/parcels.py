"""Policies as JSON, to travel to workers that share no files with us."""

import base64
from typing import Any

from maintgym.agents.storage import agent_of
from maintgym.agents.trained import TrainedAgent
from maintgym.base.errors import InputError


def pack(policy: Any) -> dict[str, Any]:
    """An agent travels as its weights and description. Anything else is pickled, and so is never stored."""
    if isinstance(policy, TrainedAgent):
        from safetensors.numpy import save

        return {"description": policy.description, "weights": base64.b64encode(save(policy.weights)).decode()}
    import cloudpickle

    try:
        return {"pickle": base64.b64encode(cloudpickle.dumps(policy)).decode()}
    except Exception as error:
        raise InputError(
            f"{policy!r} cannot be sent to workers ({error}); benchmark it without them"
        ) from None


def unpack(parcel: dict[str, Any]) -> Any:
    if "pickle" in parcel:
        import cloudpickle

        return cloudpickle.loads(base64.b64decode(parcel["pickle"]))
    return unpack_agent(parcel)


def unpack_agent(parcel: dict[str, Any]) -> Any:
    from safetensors.numpy import load

    return agent_of(parcel["description"], load(base64.b64decode(parcel["weights"])))
