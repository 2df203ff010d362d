"""The papers' methods by name."""

from maintgym.model.problem import Problem
from maintgym.solvers.shared.method import Listing

_YANG = "maintgym.solvers.published.yang.spt_search"
_RULES = "maintgym.solvers.published.hk_single.interval_rules"
_ABDELRAHIM = "maintgym.solvers.published.abdelrahim"

PUBLISHED = {
    "spt-search": Listing(_YANG, "SPT_SEARCH", "Yang et al.: a searched first job, then shortest first"),
    "no-pm": Listing(_YANG, "NO_PM", "Yang et al.: that order with PM forbidden"),
    "periodic": Listing(_YANG, "PERIODIC", "Yang et al.: that order with a PM every few jobs"),
    "et-dp": Listing(
        "maintgym.solvers.published.allaoui.et_dp",
        "ET_DP",
        "Allaoui et al.: the best order without failures, then the best PMs",
    ),
    "spt": Listing(_RULES, "SPT", "von Hoyningen-Huene and Kiesmüller: shortest first, PM by interval"),
    "lpt": Listing(_RULES, "LPT", "the same, longest first"),
    "random-order": Listing(_RULES, "RANDOM_ORDER", "the same, in random order"),
    "ffd": Listing(_RULES, "FFD", "the same, the longest job that fits the interval"),
    "pm-procedure": Listing(
        f"{_ABDELRAHIM}.pm_procedure",
        "PM_PROCEDURE",
        "Abdelrahim: shortest first, PM by looking two jobs ahead",
    ),
    "separate": Listing(f"{_ABDELRAHIM}.separate", "SEPARATE", "Abdelrahim: order and PM planned apart"),
    "h1": Listing(f"{_ABDELRAHIM}.segments", "H1", "Abdelrahim: batches nearest to the best interval"),
    "h2": Listing(
        f"{_ABDELRAHIM}.segments", "H2", "Abdelrahim: batches chosen by the pre-emptive relaxation"
    ),
    "first-fit": Listing(
        f"{_ABDELRAHIM}.first_fit", "FIRST_FIT", "Abdelrahim: fit jobs to balanced loads, then swap"
    ),
    "branch-and-bound": Listing(
        f"{_ABDELRAHIM}.branch_and_bound", "BRANCH_AND_BOUND", "Abdelrahim: exact search over assignments"
    ),
}


def published_for(problem: Problem) -> list[str]:
    """The names of the papers' methods that take a problem."""
    return [name for name, listing in PUBLISHED.items() if listing.method.scope.takes(problem)]
