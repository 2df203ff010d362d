"""Training with the look-ahead of `agents/balance.py`: where it applies, and the rewards that go with it."""

import math
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from maintgym.agents.balance import Balance, Upkeep
from maintgym.agents.vec_env import MaskedVecEnv
from maintgym.engine.generators import Problems, draw_problem
from maintgym.model.machine import Machine, law_of
from maintgym.solvers.bounds.pm_interval import best_interval, hazards_from

_DRAWS = 8  # of a generator, to see whether its machines change


def shared_upkeep(source: Problems) -> list[list[float]] | None:
    """None unless all the problems have the same several minimal-repair machines, and PMs pay on each."""
    problems = [draw_problem(source, seed) for seed in range(_DRAWS)] if callable(source) else source
    first, *others = {tuple(map(_upkeep, problem.machines)) for problem in problems}
    known = [list(upkeep) for upkeep in first if upkeep]
    return known if not others and len(known) == len(first) > 1 else None


def _upkeep(machine: Machine) -> Upkeep | None:
    law = law_of(machine)
    if not law["ages"] or law["repair_renews"] or not 0 < (interval := best_interval(machine)) < math.inf:
        return None
    pm, repair = float(law["pm_time"]), float(law["repair_time"])
    failures = float(hazards_from(law, 0.0, np.array([interval]))[0])
    return Upkeep(pm, repair, interval, 1.0 + (pm + repair * failures) / interval)


class BalancedVecEnv(MaskedVecEnv):
    """Turns shaped rewards into minus the growth of the estimated makespan: a bad share costs at once.

    The estimate is a potential, and ends as the true makespan, so the best policy stays the same.
    """

    def __init__(self, *parts: Any, balance: Balance) -> None:
        super().__init__(*parts)
        self._balance = balance

    def reset(self) -> np.ndarray:
        observations = super().reset()
        self._excess = self._balance(observations).excess
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, infos = super().step_wait()
        before, self._excess = self._excess, self._balance(np.asarray(observations)).excess
        rewards += self.reward_scale * (before - np.where(done, 0.0, self._excess))
        return observations, rewards, done, infos
