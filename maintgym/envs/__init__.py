"""The Gymnasium environments. Importing this registers them; their code loads when one is made."""

import gymnasium

from maintgym.engine.environment_ids import ENVIRONMENTS, environment_id

__all__ = ["ENVIRONMENTS", "environment_id"]

for _name in ENVIRONMENTS:
    gymnasium.register(
        environment_id(_name),
        entry_point="maintgym.envs.single:MaintenanceEnv",
        vector_entry_point="maintgym.envs.vector:MaintenanceVectorEnv",
        kwargs={"name": _name},
    )
