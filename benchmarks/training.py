"""Training speed beside Stable-Baselines3's default PPO on CartPole, each on one thread."""

import torch
from harness import Row, best_seconds
from stable_baselines3 import PPO

from maintgym.training.config import task_of
from maintgym.training.learner import Learner

ROLLOUTS = 20


def steps_a_second(name: str, jobs: int | None = None) -> float:
    """Rollouts and updates with the default settings. Checkpoints and the learning curve are left out."""
    task = task_of(name)
    learner = Learner(task, task.settled({"jobs": jobs}))

    def run() -> None:
        for _ in range(ROLLOUTS):
            learner.learn(0.5)

    return ROLLOUTS * learner.rollout / best_seconds(run, 2)


def measure() -> list[Row]:
    torch.set_num_threads(1)
    model = PPO("MlpPolicy", "CartPole-v1", seed=0, device="cpu")
    peer = 2 * model.n_steps / best_seconds(lambda: model.learn(2 * model.n_steps), 2)
    rows, rates = [], {name: steps_a_second(name) for name in ("Condition", "RestartCost", "ParallelRestart")}
    for name, rate in rates.items():
        detail = f"{rate:,.0f} against {peer:,.0f} steps a second"
        rows.append(
            Row(f"PPO training steps, {name}, beside CartPole", rate / peer, detail=detail, at_least=10)
        )
    large = steps_a_second("RestartCost", 100)
    detail = f"{large:,.0f} steps a second; the network reads ten times as many jobs"
    rows.append(
        Row("time of a training step at 100 jobs", rates["RestartCost"] / large, "×", detail, None, 15)
    )
    return rows
