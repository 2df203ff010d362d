"""The shops that `SmallShop` and `Shop` draw, compiled. Numbers are whole, and ranges include both ends."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.base.randomness import uniform
from maintgym.engine.shop.facts import Shop, shop_of
from maintgym.model.problem import Problem, built_in

_NAMES = "ABCD"  # of the families of jobs, in the order in which they first appear
_DRAWS_A_JOB = 8


class ShopFamily(NamedTuple):
    """W is the work of all the jobs."""

    jobs: int
    least_time: int
    most_time: int
    time_step: int
    release_divisor: int  # half the jobs are released at 0, and the others at 0..W / this
    due_divisor: int  # due = release + time + 0..W / this
    families: int
    least_setup: int  # drawn for each family
    most_setup: int
    barred: float  # the chance that a job may not run on one of the machines
    most_age: int
    most_condition: int


SHOP_FAMILIES = {
    "SmallShop": ShopFamily(6, 4, 20, 2, 4, 2, 2, 3, 3, 0.0, 0, 1),
    "Shop": ShopFamily(30, 10, 60, 1, 8, 3, 4, 5, 15, 0.2, 60, 0),
}
SHOP_RECIPE = np.dtype([(name, "f8" if name == "barred" else "i8") for name in ShopFamily._fields])
Recipe = Any  # one record of SHOP_RECIPE


@lru_cache(maxsize=32)
def shop_template(name: str, jobs: int) -> Problem:
    """A problem with the family's size, objective and machines, into which numbers are drawn."""
    listed = [{"time": SHOP_FAMILIES[name].most_time, "due": 0, "family": _NAMES[0]}] * jobs
    if name == "SmallShop":
        objective = {"kind": "tardiness", "pm_cost": 3}
        machine = {"wear": "condition", "count": 2, "pm_time": 4, "slowdown": [1, 1.5]}
        machines = [machine | {"transitions": [[0.6, 0.4], [0, 1]], "transitions_after_pm": [[0.9, 0.1]] * 2}]
    else:
        model = built_in("shop-8").to_dict()
        objective, machines = model["objective"], model["machines"]
        for each in machines:
            del each["name"]
            if "lifetime" in each:
                each["lifetime"]["scale"] *= 2
        machines[0]["count"] = 2
    return Problem.from_dict({"jobs": listed, "objective": objective, "machines": machines, "crew": 1})


def drawn_shop(name: str, jobs: int, key: np.uint64) -> Problem:
    template = shop_template(name, jobs)
    shared = shop_of(template)
    shop = shared._replace(
        terms=np.array([shared.terms])[0],
        jobs=shared.jobs.copy(),
        times=shared.times.copy(),
        starts=shared.starts.copy(),
    )
    _draw_one(np.array([SHOP_FAMILIES[name]], SHOP_RECIPE)[0], key, shop)
    return problem_of_facts(template, shop)


def problem_of_facts(template: Problem, shop: Shop) -> Problem:
    names, jobs = [machine.name for machine in template.machines], []
    for job, facts, times in zip(template.jobs, shop.jobs, shop.times.T, strict=True):
        keys: dict[str, Any] = {key: float(facts[key]) for key in ("time", "release", "due", "setup")}
        keys |= {"weight": float(facts["late"]), "family": _NAMES[facts["family"]]}
        if not times.all():
            keys["machines"] = tuple(name for name, time in zip(names, times, strict=True) if time)
        jobs.append(job.model_copy(update=keys))
    machines = tuple(
        machine.model_copy(update={"age": float(wear)} if law["ages"] else {"condition": int(wear)})
        for machine, law, wear in zip(template.machines, shop.laws, shop.starts["wear"], strict=True)
    )
    return Problem(tuple(jobs), template.objective, machines, crew=template.crew)


@unmanaged
def _draw_one(recipe: Recipe, key: np.uint64, shop: Shop) -> None:
    draw_shop(recipe, key, shop)


@inner
def draw_shop(recipe: Recipe, key: np.uint64, shop: Shop) -> None:
    """Write a new problem over the facts of the family's template."""
    jobs, machines, work = len(shop.jobs), len(shop.laws), 0
    for job in range(jobs):
        steps = (recipe.most_time - recipe.least_time) // recipe.time_step
        time = recipe.least_time + recipe.time_step * _up_to(steps, key, _DRAWS_A_JOB * job)
        barred = int(uniform(key, _DRAWS_A_JOB * job + 1) / recipe.barred * machines) if recipe.barred else -1
        for machine in range(machines):
            shop.times[machine, job] = 0.0 if machine == barred else time
        shop.jobs[job].time, shop.jobs[job].late = time, 1 + _up_to(4, key, _DRAWS_A_JOB * job + 2)
        work += time
    shop.terms.work = work
    _draw_dates(recipe, key, shop, work)
    _draw_families(recipe, key, shop)
    for machine in range(machines):
        most = recipe.most_age if shop.laws[machine].ages else recipe.most_condition
        shop.starts[machine].wear = _up_to(most, key, _DRAWS_A_JOB * jobs + recipe.families + machine)


@inner
def _draw_dates(recipe: Recipe, key: np.uint64, shop: Shop, work: int) -> None:
    jobs, at_once = len(shop.jobs), (len(shop.jobs) + 1) // 2
    for job in range(jobs):
        facts, first = shop.jobs[job], _DRAWS_A_JOB * job
        if uniform(key, first + 3) * (jobs - job) < at_once:
            facts.release, at_once = 0.0, at_once - 1
        else:
            facts.release = _up_to(work // recipe.release_divisor, key, first + 4)
        facts.due = facts.release + facts.time + _up_to(work // recipe.due_divisor, key, first + 5)
        place = job
        while place > 0 and shop.jobs[shop.jobs[place - 1].arrival].release > facts.release:
            shop.jobs[place].arrival = shop.jobs[place - 1].arrival
            place -= 1
        shop.jobs[place].arrival = job


@inner
def _draw_families(recipe: Recipe, key: np.uint64, shop: Shop) -> None:
    jobs, seen = len(shop.jobs), 0
    for job in range(jobs):
        # Any family that has not appeared yet takes the next number, as in a problem that is read.
        family = min(_up_to(recipe.families - 1, key, _DRAWS_A_JOB * job + 6), seen)
        seen = max(seen, family + 1)
        extra = _up_to(recipe.most_setup - recipe.least_setup, key, _DRAWS_A_JOB * jobs + family)
        shop.jobs[job].family, shop.jobs[job].setup = family, recipe.least_setup + extra


@inner
def _up_to(most: int, key: np.uint64, index: int) -> int:
    return int(uniform(key, index) * (most + 1))
