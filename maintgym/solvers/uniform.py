"""The `random` method, which is the zero of every score."""

from maintgym.model.policy import UniformPolicy
from maintgym.model.problem import Problem
from maintgym.solvers.evaluate import Evaluation, evaluate
from maintgym.solvers.method import Answer, Method


def random_baseline(problem: Problem, seed: int = 0) -> Evaluation:
    """The expectation of random actions. On several machines `solve` gives only one of their plans."""
    return evaluate(problem, UniformPolicy(problem, seed), seed=seed)


RANDOM = Method(lambda problem, settings: Answer(UniformPolicy(problem, settings.seed)))
