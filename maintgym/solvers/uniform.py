"""The `random` method, which is the zero of every score."""

from maintgym.model.policy import UniformPolicy
from maintgym.model.problem import Problem
from maintgym.solvers.evaluate import exact_evaluation, simulated_evaluation
from maintgym.solvers.grids import needs_grid
from maintgym.solvers.method import Answer, Method, Settings

# It reaches every state there is: past these sizes an exact evaluation is sure to give up.
_EXACT_JOBS = 16
_EXACT_JOBS_ON_A_GRID = 4


def _run(problem: Problem, settings: Settings) -> Answer:
    policy = UniformPolicy(problem, settings.seed)
    if len(problem.machines) > 1 or settings.frozen:
        return Answer(policy)
    small = len(problem.jobs) <= (_EXACT_JOBS_ON_A_GRID if needs_grid(problem) else _EXACT_JOBS)
    found = (small and exact_evaluation(problem, policy)) or simulated_evaluation(
        problem, policy, settings.seed
    )
    return Answer(policy, found.value, error=found.error, stderr=found.stderr)


RANDOM = Method(_run)
