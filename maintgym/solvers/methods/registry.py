"""Every method by name."""

from maintgym.base.errors import InputError, suggest
from maintgym.model.problem import Problem
from maintgym.solvers.published.catalogue import PUBLISHED
from maintgym.solvers.shared.method import Listing, Method

_HERE = "maintgym.solvers.methods"

METHODS = {
    "best": Listing(
        f"{_HERE}.best", "BEST", "exact when that fits the limits, else the best found, with a lower bound"
    ),
    "exact": Listing(f"{_HERE}.exact", "EXACT", "the proved optimum"),
    "best-pm": Listing(f"{_HERE}.best_pm", "BEST_PM", "the optimal PM decisions on a fixed order"),
    "random": Listing(f"{_HERE}.uniform", "RANDOM", "a uniformly random legal action"),
    "edd": Listing(f"{_HERE}.dispatch_rules", "EDD", "a shop, live: the earliest due date first"),
    "wspt": Listing(f"{_HERE}.dispatch_rules", "WSPT", "a shop, live: the most weight for its time first"),
    "atc": Listing(f"{_HERE}.dispatch_rules", "ATC", "a shop, live: apparent tardiness cost, with set-ups"),
    **PUBLISHED,
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; {suggest(name, METHODS)}")
    return METHODS[name].method


def methods_for(problem: Problem) -> list[str]:
    """The names of the methods that take a problem."""
    return [name for name, listing in METHODS.items() if listing.method.scope.takes(problem)]
