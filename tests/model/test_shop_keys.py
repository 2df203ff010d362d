"""The keys of a shop: what they mean together, and what is refused."""

import json
import pickle

import pytest
from shop_cases import NEVER_FAILS, plan, shop, variant

import maintgym
from maintgym.model.problem import is_shop

TWO = [NEVER_FAILS | {"count": 2}]
SHORT_LIVED = NEVER_FAILS | {"lifetime": {"kind": "fixed", "life": 5}}
DUE_DATE = {"kind": "earliness_tardiness", "due_date": 3}
COST = {"kind": "cost", "pm_cost": 1, "repair_cost": 1, "delay_cost": 2}


@pytest.mark.parametrize("name", ["shop-5", "shop-8", "tardiness-6", "live-30"])
def test_a_shop_survives_json_and_pickle_and_can_be_hashed(name):
    problem = maintgym.load(name)
    copies = maintgym.load(json.loads(json.dumps(problem.to_dict()))), pickle.loads(pickle.dumps(problem))
    assert is_shop(problem)
    assert len({problem, *copies}) == 1


@pytest.mark.parametrize(
    ("jobs", "keys", "message"),
    [
        ([{"time": 1, "machines": ["M9"]}], {}, "job 'J1': machines has unknown machine 'M9'"),
        ([{"time": 1, "times": {"m1": 2}}], {}, "times has unknown machine 'm1'; did you mean 'M1'"),
        ([{"time": 1, "times": {"M1": 0}}], {}, "times.M1 must be greater than 0"),
        ([{"time": 1, "machines": []}], {}, "no machine may run job 'J1'"),
        (
            [{"time": 1, "machines": "M1", "times": {"M2": 2}}],
            {"machines": TWO},
            "which its `machines` leaves out",
        ),
        ([{"time": 1, "release": -1}], {}, "release must be"),
        ([{"time": 1, "family": "A"}], {"setups": {"A": {"Z": 1}}}, "setups: unknown family 'Z'"),
        ([{"time": 1, "family": "A"}], {"setups": {"a": {"A": 1}}}, "unknown family 'a'; did you mean 'A'"),
        ([{"time": 1, "family": "A"}], {"setups": {"A": {"A": 1}}}, "no change of family"),
        ([1, 2], {"setups": {"J1": {"J2": -1}}}, "setups.J1.J2 must be"),
        ([1, 2], {"setups": [1]}, "setups must be"),
        ([1], {"machines": [NEVER_FAILS | {"family": "Z"}]}, "machine 'M1': unknown family 'Z'"),
        ([1], {"crew": 0}, "crew must be a whole number from 1"),
        ([1], {"crew": 1.5}, "crew must be a whole number"),
        ([1], {"objective": "tardiness"}, "needs due dates"),
        ([6], {"machines": [SHORT_LIVED] * 2}, "'J1' .* can practically never finish"),
        ([{"time": 6, "machines": ["M1"]}], {"machines": [SHORT_LIVED, NEVER_FAILS]}, "never finish on 'M1'"),
        ([{"time": 1, "release": 1}], {"objective": DUE_DATE}, "not take 'release'; use 'tardiness'"),
        ([{"time": 1, "due": 1}], {"objective": DUE_DATE}, "not take 'due'; use 'tardiness'"),
        ([1], {"objective": COST, "machines": TWO}, "several machines take"),
    ],
)
def test_bad_input_is_named(jobs, keys, message):
    with pytest.raises(maintgym.InputError, match=message):
        shop(jobs, **keys)


def test_a_plan_may_not_put_a_job_where_it_cannot_run():
    with pytest.raises(maintgym.InputError, match="'J4' on 'M1', but it may run only on 'M2'"):
        maintgym.evaluate("shop-5", plan("J1 J4; J2 J3 J5"))


def test_a_job_is_kept_off_a_machine_where_it_would_fail_for_ever_and_the_user_is_told():
    problem = shop([6, 1], [SHORT_LIVED, NEVER_FAILS])
    found = maintgym.evaluate(problem, lambda observation, mask: 0)
    assert found.value == 6
    assert "Kept off 'M1'" in found.warnings[0]
    with pytest.raises(maintgym.InputError, match="practically never finish there"):
        maintgym.evaluate(problem, plan("J1; J2"))


def test_makespan_keeps_the_papers_meaning_until_a_key_other_than_due_comes():
    problem = maintgym.load("restart-parallel-6")
    best = maintgym.solve(problem, "exact")
    dated = variant(problem, jobs=[{"time": job.time, "due": 50} for job in problem.jobs])
    assert maintgym.evaluate(dated, best.plan) == maintgym.evaluate(problem, best.plan)
    found = maintgym.evaluate(variant(problem, crew=2), best.plan)
    last = maintgym.simulate(problem, best.plan, 200_000)
    assert found.value == pytest.approx(last.mean, abs=4 * (found.stderr + last.stderr))
    assert found.value > best.value + 10 * found.stderr
    assert "'makespan' means 'last_finish'" in found.warnings[0]


def test_the_delay_of_cost_counts_from_the_last_finish():
    problem = shop([{"time": 3, "release": 4}, {"time": 2, "setup": 1}], objective=COST)
    assert maintgym.evaluate(problem, plan("J1 PM J2")).value == 1 + 2 * (4 + 3 + 1 + 1 + 2 - 5)
