"""What never changes in a shop, in the arrays that kernels take."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import lean
from maintgym.model.hazard import FIXED, NEVER
from maintgym.model.machine import laws_of
from maintgym.model.problem import Problem, shop_times, tariff_of

NO_FAMILY = -1

TERMS = np.dtype(
    [
        ("time_price", "f8"),  # for each unit of time, until the last job ends
        ("pm_price", "f8"),
        ("failure_price", "f8"),
        ("refund", "f8"),  # taken off every episode's cost
        ("work", "f8"),  # the `time` of all the jobs
        ("crew", "i8"),
    ]
)
JOB = np.dtype(
    [
        ("time", "f8"),
        ("release", "f8"),
        ("due", "f8"),  # inf if it has none
        ("holding", "f8"),  # its price for each unit of time until it ends
        ("late", "f8"),  # its price for each unit of time past `due`
        ("setup", "f8"),
        ("family", "i4"),
        ("arrival", "i4"),  # not of this job: the job that is released in this place of the order
    ]
)
START = np.dtype([("wear", "f8"), ("family", "i8")])


class Shop(NamedTuple):
    terms: Any  # one record of TERMS
    jobs: np.ndarray  # JOB [job]
    times: np.ndarray  # [machine, job]: the nominal time there, or 0 where it cannot run
    setups: np.ndarray  # [from, to], for the first few families: the time, or -1 for the job's own `setup`
    laws: np.ndarray  # LAW [machine]
    starts: np.ndarray  # START [machine]


@lru_cache(maxsize=8)
def shop_of(problem: Problem) -> Shop:
    """The arrays are shared, so never write to them."""
    tariff, families = tariff_of(problem), family_numbers(problem)
    terms, jobs = np.zeros(1, TERMS)[0], np.zeros(len(problem.jobs), JOB)
    terms["time_price"], terms["pm_price"], terms["failure_price"] = tariff.prices[:3]
    terms["work"] = tariff.times.sum()
    terms["refund"] = tariff.prices.work * terms["work"]
    terms["crew"] = min(problem.crew or math.inf, len(problem.machines))
    jobs["time"], jobs["holding"], jobs["late"] = tariff.times, tariff.holding, tariff.late
    jobs["release"] = [job.release for job in problem.jobs]
    jobs["due"] = [math.inf if job.due is None else job.due for job in problem.jobs]
    jobs["setup"] = [job.setup for job in problem.jobs]
    jobs["family"] = [families[job._family()] for job in problem.jobs]
    jobs["arrival"] = np.argsort(jobs["release"], kind="stable")
    laws, starts = laws_of(problem.machines), np.zeros(len(problem.machines), START)
    starts["wear"] = laws["wear"]
    starts["family"] = [families[each.family] if each.family else NO_FAMILY for each in problem.machines]
    return Shop(terms, jobs, shop_times(problem), _setup_table(problem, families), laws, starts)


def family_numbers(problem: Problem) -> dict[str, int]:
    """Those that `setups` names come first, which keeps its table small."""
    names = [*_named_in_setups(problem), *(job._family() for job in problem.jobs)]
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def _named_in_setups(problem: Problem) -> list[str]:
    rows = (problem.setups or {}).items()
    return list(dict.fromkeys(name for before, row in rows for name in (before, *row)))


def _setup_table(problem: Problem, families: dict[str, int]) -> np.ndarray:
    size = len(_named_in_setups(problem))
    table = np.full((size, size), -1.0)
    for before, row in (problem.setups or {}).items():
        for after, time in row.items():
            table[families[before], families[after]] = time
    return table


@lean
def setup_time(shop: Shop, family: int, job: int) -> float:
    """The set-up for a job, on a machine that is set up for `family`."""
    wanted, size = shop.jobs[job].family, len(shop.setups)
    if family == wanted:
        return 0.0
    if 0 <= family < size and wanted < size and shop.setups[family, wanted] >= 0.0:
        return shop.setups[family, wanted]
    return shop.jobs[job].setup


def has_finite_outcomes(problem: Problem) -> bool:
    """Whether no duration has a density: conditions without noise, and lives that are fixed or endless."""
    return not any(law["noise"] > 0 or _draws_times(law) for law in shop_of(problem).laws)


def is_certain(problem: Problem) -> bool:
    """Whether nothing is left to chance, so that one run tells all."""
    chances = (law["transitions"][:, : law["branches"], : law["branches"]] for law in shop_of(problem).laws)
    return has_finite_outcomes(problem) and all(np.isin(each, (0, 1)).all() for each in chances)


def _draws_times(law: Any) -> bool:
    if not law["ages"] or law["life"]["family"] == NEVER:
        return False
    return law["life"]["family"] != FIXED or (law["repair_noise"] > 0 and law["repair_time"] > 0)
