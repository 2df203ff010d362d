"""The `random` method, which is the zero of every score."""

from maintgym.engine.state_policies import UniformPolicy
from maintgym.model.scope import PAPERS
from maintgym.solvers.shared.method import Answer, Method

RANDOM = Method(lambda problem, settings: Answer(UniformPolicy(problem, settings.seed)), PAPERS)
