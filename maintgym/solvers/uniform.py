"""The `random` method, which is the zero of every score."""

from maintgym.model.policy import UniformPolicy
from maintgym.solvers.method import Answer, Method

RANDOM = Method(lambda problem, settings: Answer(UniformPolicy(problem, settings.seed)))
