"""Policies as JSON, to travel to workers that share no files with us."""

import base64
from typing import Any

from maintgym.base.errors import InputError


def is_agent(policy: Any) -> bool:
    """Whether it is one of our trained agents, without importing torch to find out."""
    return type(policy).__module__ == "maintgym.agents.agent"


def pack(policy: Any) -> dict[str, Any]:
    """An agent travels as its weights and description. Anything else is pickled, and so is never stored."""
    if is_agent(policy):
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

    from maintgym.agents.agent import Agent

    return Agent(parcel["description"], load(base64.b64decode(parcel["weights"])))
