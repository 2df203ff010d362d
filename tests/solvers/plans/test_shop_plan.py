"""`exact` for a shop's frozen plan, against the value of every plan."""

from itertools import combinations_with_replacement, pairwise, permutations, product

import pytest
from shop_brute_force import random_shop
from shop_cases import variant

import maintgym
from maintgym.base.errors import TooLargeError
from maintgym.engine.generators import draw_problem


def values_of_all_plans(problem):
    names, jobs = [machine.name for machine in problem.machines], [job.name for job in problem.jobs]
    cuts = list(combinations_with_replacement(range(len(jobs) + 1), len(names) - 1))
    for order, cut, pms in product(permutations(jobs), cuts, product([False, True], repeat=len(jobs))):
        lanes = zip(names, pairwise([0, *cut, len(jobs)]), strict=True)
        machines = [name for name, (first, stop) in lanes for _ in range(first, stop)]
        try:
            yield maintgym.evaluate(
                problem, maintgym.Plan(list(zip(machines, order, pms, strict=True)))
            ).value
        except maintgym.InputError:  # a barred machine, or a PM before a condition's first job
            continue


@pytest.mark.parametrize("seed", range(15))
def test_it_is_the_best_of_all_plans(seed):
    problem = maintgym.Problem.from_dict(random_shop(seed, machines=1 + seed % 3, jobs=3))
    best = maintgym.solve(problem, "exact", frozen=True)
    assert (best.status, best.adaptive) == ("optimal", False)
    assert best.value == pytest.approx(min(values_of_all_plans(problem)), abs=1e-9)
    assert best.value == pytest.approx(maintgym.evaluate(problem, best.plan).value, abs=1e-9)


def test_a_plan_does_not_care_whether_a_condition_is_hidden():
    best = maintgym.solve("shop-5", "exact", frozen=True)
    assert 10.1 < best.value <= 16.78 + 1e-9  # the live optimum, and a known plan
    hidden = [machine | {"hidden": True} for machine in maintgym.load("shop-5").to_dict()["machines"]]
    assert maintgym.solve(variant("shop-5", machines=hidden), "exact", frozen=True).value == best.value


def test_it_refuses_what_it_cannot_prove():
    with pytest.raises(TooLargeError, match=r"simulated.*'best'"):
        maintgym.solve("tardiness-6", "exact", frozen=True)
    with pytest.raises(TooLargeError, match=r"up to \d+ jobs.*'best'"):
        maintgym.solve(draw_problem("SmallShop", 0, 14), "exact", frozen=True)
