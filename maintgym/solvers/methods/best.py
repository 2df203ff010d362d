"""The `best` method: exact when that fits the limits, else the best that can be found, with a bound."""

from maintgym.model.problem import Problem, is_shop
from maintgym.model.scope import EVERYTHING
from maintgym.solvers.methods.best_of_papers import best_of_papers
from maintgym.solvers.shared.method import Answer, Method, Settings


def _run(problem: Problem, settings: Settings) -> Answer:
    if is_shop(problem):
        from maintgym.solvers.methods.best_shop import best_for_shop

        return best_for_shop(problem, settings)
    return best_of_papers(problem, settings)


BEST = Method(_run, EVERYTHING)
