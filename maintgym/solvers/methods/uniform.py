"""The `random` method, which is the zero of every score."""

from maintgym.engine.state_policies import UniformPolicy
from maintgym.model.problem import Problem, is_shop
from maintgym.model.scope import EVERYTHING
from maintgym.solvers.shared.method import Answer, Method, Settings


def _run(problem: Problem, settings: Settings) -> Answer:
    if is_shop(problem):
        from maintgym.engine.shop.plain_policies import UniformShopPolicy

        return Answer(UniformShopPolicy(problem, settings.seed))
    return Answer(UniformPolicy(problem, settings.seed))


RANDOM = Method(_run, EVERYTHING)
