"""A plain MaskablePPO to compare agents with: a dense network on the flat observation, for one size."""

from pathlib import Path

import gymnasium as gym
from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize

from maintgym.agents.agent import torch_threads
from maintgym.agents.vec_env import MaskedVecEnv
from maintgym.engine.environment_ids import environment_id
from maintgym.files.atomic import replacing

STEPS = {"SmallShop": 2_500_000, "Shop": 2_000_000}  # about four minutes each on one core
ENVIRONMENTS, ROLLOUT, MINIBATCH, EPOCHS = 64, 64, 512, 3
LAYERS = [128, 128]
LEARNING_RATE, ENTROPY, GAE_LAMBDA = 1e-3, 0.01, 0.9


def stored(environment: str, folder: Path, steps: int | None = None) -> MaskablePPO:
    """The model of seed 0 in the folder, trained first if it is not there. These files hold pickles."""
    steps = steps or STEPS[environment]
    weights, normaliser = (folder / f"{environment}-{steps}.{kind}" for kind in ("zip", "pkl"))
    if not weights.exists():
        folder.mkdir(parents=True, exist_ok=True)
        model = trained(environment, steps, seed=0)
        model.get_vec_normalize_env().save(normaliser)
        with replacing(weights) as scratch, scratch.open("wb") as file:
            model.save(file)
    return MaskablePPO.load(weights, VecNormalize.load(normaliser, _environments(environment)), device="cpu")


def trained(environment: str, steps: int, seed: int, jobs: int | None = None) -> MaskablePPO:
    """A model that `evaluate` and `benchmark` take. Its inputs and shaped rewards are normalised."""
    model = MaskablePPO(
        "MlpPolicy",
        VecNormalize(_environments(environment, jobs), gamma=1.0),
        learning_rate=LinearSchedule(LEARNING_RATE, 0.0, 1.0),
        n_steps=ROLLOUT,
        batch_size=MINIBATCH,
        n_epochs=EPOCHS,
        gamma=1.0,
        gae_lambda=GAE_LAMBDA,
        ent_coef=ENTROPY,
        policy_kwargs={"net_arch": LAYERS},
        seed=seed,
        device="cpu",
    )
    with torch_threads(1):
        return model.learn(steps)


def _environments(name: str, jobs: int | None = None) -> MaskedVecEnv:
    options = {"jobs": jobs, "reward": "shaped", "autoreset_mode": "SameStep"}
    return MaskedVecEnv(gym.make_vec(environment_id(name), ENVIRONMENTS, **options))
