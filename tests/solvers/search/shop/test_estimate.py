import numpy as np
import pytest
from search_cases import CONDITION, FIXED_LIFE, HIDDEN, KINDS, MINIMAL, RESTART, SAFE_RETRY, STEADY, shop

from maintgym import evaluate
from maintgym.engine.shop.batches import first_floor
from maintgym.engine.shop.facts import shop_of
from maintgym.solvers.search.shop.estimate_inputs import outlook_of
from maintgym.solvers.search.shop.first_plan import listed_steps
from maintgym.solvers.search.shop.frame import Frame
from maintgym.solvers.search.shop.lane_annealing import Cooling, Walker

SLOW = {
    "wear": "condition",
    "pm_time": 1,
    "slowdown": [1.5],
    "transitions": [[1]],
    "transitions_after_pm": [[1]],
}


def prepared(problem):
    facts = shop_of(problem)
    outlook = outlook_of(facts, first_floor(facts))
    return Walker(outlook, np.uint64(0)), Frame(problem, outlook, first_floor(facts)), listed_steps(outlook)


@pytest.mark.parametrize("kind", KINDS)
def test_without_chance_it_is_exact(kind):
    problem = shop(0, 20, [STEADY, SLOW, FIXED_LIFE], kind, pm_cost=2, repair_cost=7)
    walker, frame, steps = prepared(problem)
    for _ in range(5):
        steps = walker.neighbour(steps, 1e3, 1.0, 30)
        assert walker.cost_of(steps) == pytest.approx(evaluate(problem, frame.plan(steps)).value, rel=1e-5)


@pytest.mark.parametrize("machine", [RESTART, SAFE_RETRY, MINIMAL, CONDITION, HIDDEN])
@pytest.mark.parametrize(("kind", "tolerance"), [("completion", 0.025), ("tardiness", 0.08)])
def test_with_chance_it_is_close(machine, kind, tolerance):
    problem = shop(1, 12, [machine], kind, pm_cost=2, repair_cost=7)
    walker, frame, steps = prepared(problem)
    for every in (2, 4, 100):
        steps = steps._replace(pms=(np.arange(12) % every == every - 1).astype(np.int64))
        true = evaluate(problem, frame.plan(steps)).value
        assert walker.cost_of(steps) == pytest.approx(true, rel=tolerance)


@pytest.mark.parametrize(
    "machines", [[STEADY], [STEADY, SLOW, STEADY], [RESTART, CONDITION, MINIMAL, STEADY]]
)
def test_moves_keep_the_marks_true_and_cold_ones_never_cost_more(machines):
    problem = shop(2, 30, machines)
    walker, frame, steps = prepared(problem)
    for _ in range(60):
        before = walker.neighbour(steps, 300.0, 1.0, 3)
        cost, steps = walker.cost_of(before), walker.neighbour(before, 1e-9, 1.0, 1)
        kept = walker.lanes.marks[steps.jobs]
        assert walker.cost_of(steps) <= cost + 1e-6
        assert walker.lanes.marks["cost"][steps.jobs] == pytest.approx(kept["cost"])
        frame.plan(steps).check(problem)


def test_annealing_with_enough_in_hand_returns_it():
    walker, _, steps = prepared(shop(3, 10, [STEADY]))
    cost = walker.cost_of(steps)
    assert (
        walker.cost_of(walker.anneal(steps, Cooling(1e3, 1e3, 1.0, 1.0, 1e15), cost + 1, lambda: 0.0)) == cost
    )
