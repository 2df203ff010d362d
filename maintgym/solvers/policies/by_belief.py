"""Policies for a hidden condition.

Noise multiplies a duration, so every job tells as much about the condition as any other, and the belief
moves by the PM decision alone. With two conditions the belief is one number. Sharing each new belief between
its neighbours on a grid gives a Markov chain that the `condition` solver takes as it is. Values are concave
in the belief, so a grid errs downward. With more conditions the policy weighs the fully observed values by
the belief, and the fully observed optimum is its bound.
"""

import numpy as np
from scipy.special import ndtr

from maintgym.base.errors import TooLargeError
from maintgym.evaluation.grids import MOST_ERROR, grid_error
from maintgym.evaluation.regret import sampled_regrets
from maintgym.evaluation.results import standard_error
from maintgym.model.job_sets import JobSets
from maintgym.model.laws.condition import LEAST_NOISE
from maintgym.model.machine import Law, law_of
from maintgym.model.problem import Problem
from maintgym.model.states import States
from maintgym.solvers.policies.by_condition import ConditionPolicy, Markov
from maintgym.solvers.shared.method import Answer, Settings

_CELLS = (8, 16, 32, 64, 128, 256, 512, 1024)
_AIMED_ERROR = 1e-6


class BeliefPolicy(ConditionPolicy):
    def mixture(self, states: States) -> tuple[np.ndarray, np.ndarray]:
        cells = len(self._markov.slowdown) - 1
        position = np.clip(states.belief[:, 1], 0, 1) * cells
        below = np.clip(position.astype(np.int64), 0, cells - 1)  # even of a NaN, as a kernel indexes by it
        return np.column_stack([below, below + 1]), np.column_stack([below + 1 - position, position - below])


def solve_hidden(problem: Problem, sets: JobSets, settings: Settings) -> Answer:
    law = law_of(problem.machines[0])
    if law["branches"] == 2 and (answer := _on_a_grid(problem, sets, settings)):
        return answer
    policy = ConditionPolicy(problem, sets, Markov.of(law), settings)
    if law["branches"] == 1:
        return Answer(policy, policy.value, proved=True)
    runs = max(min(int(4e7 / len(problem.jobs) ** 2), 20_000), 100)
    losses = sampled_regrets(problem, policy, policy, runs, settings.seed, all_seeing=True).total
    return Answer(
        policy, policy.value + losses.mean(), lower_bound=policy.value, stderr=standard_error(losses)
    )


def _on_a_grid(problem: Problem, sets: JobSets, settings: Settings) -> Answer | None:
    """The optimum, or None if no grid that fits the limits is fine enough."""
    policy, values = None, []
    for cells in _CELLS:
        try:
            policy = BeliefPolicy(problem, sets, belief_chain(law_of(problem.machines[0]), cells), settings)
        except (TooLargeError, TimeoutError):
            break
        values.append(policy.value)
        if grid_error(values) <= (_AIMED_ERROR if sets.size < 2**14 else MOST_ERROR) * abs(policy.value):
            break
    if policy is None or grid_error(values) > MOST_ERROR * abs(policy.value):
        return None
    return Answer(policy, policy.value, proved=True, error=grid_error(values))


def belief_chain(law: Law, cells: int) -> Markov:
    slowdown, transitions = Markov.of(law)
    grid = np.linspace(0, 1, cells + 1)
    # The chance of condition 1 before the job is timed, from each point without PM and then with it.
    prior = (transitions[:, 1].reshape(2, 2) @ np.array([1 - grid, grid])).reshape(-1, 1)
    prior, inner = np.clip(prior, 1e-300, 1 - 1e-16), grid[1:-1]
    gap = max(abs(np.log(slowdown[1] / slowdown[0])) / max(law["noise"], LEAST_NOISE), 1e-12)
    # The log-likelihood ratio is normal(±gap²/2, gap), and takes the belief past a point from this value on.
    needed = (np.log(inner / (1 - inner)) - np.log(prior / (1 - prior))) / gap
    if_slow, if_not = prior * ndtr(gap / 2 - needed), (1 - prior) * ndtr(-gap / 2 - needed)
    excess = np.hstack(
        [prior, if_slow - inner * (if_slow + if_not), np.zeros_like(prior)]
    )  # E[(belief - point)⁺]
    slopes = np.hstack([np.full_like(prior, -1), np.diff(excess) * cells, np.zeros_like(prior)])
    return Markov(slowdown @ np.array([1 - grid, grid]), np.maximum(np.diff(slopes), 0))
