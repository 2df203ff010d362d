"""The score of the learning curve, as in `training.scoring`, of an agent for shops."""

from dataclasses import replace

import numpy as np

from maintgym.agents.shop.agent import ShopAgent
from maintgym.base.randomness import root_key
from maintgym.base.stopwatch import ctrl_c_aborts
from maintgym.engine.generators import Problems
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.evaluate import random_policy
from maintgym.evaluation.shop_sampled import runs_within, sample_totals
from maintgym.model.problem import is_shop
from maintgym.solvers.solve import solve
from maintgym.training.scoring import curve_problems, score_of

_PROBLEMS, _MOST_RUNS = 12, 20_000
_SECONDS_FOR_A_BOUND, _SECONDS_FOR_A_POINT = 1.0, 2.0


class ShopYardstick:
    """Scores agents on the first few problems of a list, or on drawn ones that training never meets."""

    def __init__(self, source: Problems) -> None:
        given = curve_problems(source, _PROBLEMS)
        with ctrl_c_aborts():
            solutions = [solve(problem, time_limit=_SECONDS_FOR_A_BOUND) for problem in given]
        self.against = "optimum" if all(each.status == "optimal" for each in solutions) else "lower bound"
        self._floor = float(np.mean([each.lower_bound or 0.0 for each in solutions]))
        self._problems = [problem if is_shop(problem) else replace(problem, crew=1) for problem in given]
        self._random = self._mean([random_policy(problem, 0) for problem in self._problems])

    def measure(self, agent: ShopAgent) -> tuple[float, float]:
        """The agent's mean value and its score. Every point of the curve meets the same luck."""
        value = self._mean(list(map(agent.in_shop, self._problems)))
        return value, score_of(value, self._random, self._floor)

    def _mean(self, policies: list[ShopPolicy]) -> float:
        values = []
        for policy in policies:
            runs = runs_within(policy.problem, policy, _SECONDS_FOR_A_POINT / len(policies))
            totals = sample_totals(policy.problem, policy, root_key(0), min(max(runs, 2), _MOST_RUNS))
            values.append(totals["cost"].mean())
        return float(np.mean(values))
