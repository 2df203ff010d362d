"""Schedule jobs and preventive maintenance together on machines that wear.

The names in `__all__` are the whole public interface. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from maintgym.advice.advise import advise
    from maintgym.agents.storage import load_agent
    from maintgym.base.errors import InputError
    from maintgym.envs.make import make
    from maintgym.evaluation.evaluate import evaluate
    from maintgym.evaluation.mdp.tabular import tabular
    from maintgym.evaluation.simulate import simulate
    from maintgym.files.problem_file import load
    from maintgym.fitting.condition.fit import fit_condition
    from maintgym.fitting.lifetime.fit import fit_lifetime
    from maintgym.model.plan import Plan
    from maintgym.model.policy import Policy
    from maintgym.model.problem import Problem
    from maintgym.report.benchmark import benchmark
    from maintgym.solvers.solve import Solution, solve
    from maintgym.training.train import train

__version__ = "0.2.0"
__all__ = [
    "InputError",
    "Plan",
    "Policy",
    "Problem",
    "Solution",
    "advise",
    "benchmark",
    "evaluate",
    "fit_condition",
    "fit_lifetime",
    "load",
    "load_agent",
    "make",
    "simulate",
    "solve",
    "tabular",
    "train",
]

# Each name is imported when first used, so that `import maintgym` loads neither numba, pandas nor torch.
_HOMES = {
    "InputError": "base.errors",
    "Plan": "model.plan",
    "Policy": "model.policy",
    "Problem": "model.problem",
    "Solution": "solvers.solve",
    "advise": "advice.advise",
    "benchmark": "report.benchmark",
    "evaluate": "evaluation.evaluate",
    "fit_condition": "fitting.condition.fit",
    "fit_lifetime": "fitting.lifetime.fit",
    "load": "files.problem_file",
    "load_agent": "agents.storage",
    "make": "envs.make",
    "simulate": "evaluation.simulate",
    "solve": "solvers.solve",
    "tabular": "evaluation.mdp.tabular",
    "train": "training.train",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'maintgym' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"maintgym.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


import_module("maintgym.envs")  # registers the environments with Gymnasium
