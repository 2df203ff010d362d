"""Every method by name. A method's module is imported when it is first wanted."""

from importlib import import_module

from maintgym.model.errors import InputError, suggest
from maintgym.model.problem import Problem
from maintgym.solvers.method import Method

# name: (module below maintgym.solvers, summary). The module holds the Method under the name in capitals.
METHODS = {
    "best": ("best", "exact when that fits the limits, else the best found, with a lower bound"),
    "exact": ("exact.choose", "the proved optimum"),
    "best-pm": ("best_pm", "the optimal PM decisions on a fixed order"),
    "random": ("uniform", "a uniformly random legal action"),
    "spt-search": ("published.spt_search", "Yang et al.: a searched first job, then shortest first"),
    "no-pm": ("published.spt_search", "Yang et al.: that order with PM forbidden"),
    "periodic": ("published.spt_search", "Yang et al.: that order with a PM every few jobs"),
    "et-dp": ("published.et_dp", "Allaoui et al.: the best order without failures, then the best PMs"),
    "spt": ("published.interval_rules", "von Hoyningen-Huene and Kiesmüller: shortest first, PM by interval"),
    "lpt": ("published.interval_rules", "the same, longest first"),
    "random-order": ("published.interval_rules", "the same, in random order"),
    "ffd": ("published.interval_rules", "the same, the longest job that fits the interval"),
    "pm-procedure": ("published.pm_procedure", "Abdelrahim: shortest first, PM by looking two jobs ahead"),
    "separate": ("published.separate", "Abdelrahim: order and PM planned apart"),
    "h1": ("published.segments", "Abdelrahim: batches nearest to the best interval"),
    "h2": ("published.segments", "Abdelrahim: batches chosen by the pre-emptive relaxation"),
    "first-fit": ("published.first_fit", "Abdelrahim: fit jobs to balanced loads, then swap"),
    "branch-and-bound": ("published.branch_and_bound", "Abdelrahim: exact search over assignments"),
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; {suggest(name, METHODS)}")
    return getattr(import_module(f"maintgym.solvers.{METHODS[name][0]}"), name.upper().replace("-", "_"))


def methods_for(problem: Problem) -> list[str]:
    """The names of the methods that fit a problem."""
    return [name for name in METHODS if method_named(name).needs(problem) is None]


def published_for(problem: Problem) -> list[str]:
    return [name for name in methods_for(problem) if METHODS[name][0].startswith("published.")]
