"""`Solution.q_values`. The tests of `tabular` check it in every state, against QuantEcon."""

import numpy as np
import pytest

import maintgym
from maintgym import InputError, solve
from maintgym.engine.generators import draw_problem

NAMES = ["cost-8", "valve-2", "due-date-erlang", "shop-5"]


@pytest.mark.parametrize("problem", [*NAMES, draw_problem("HiddenCondition", 0, 5)], ids=str)
def test_the_least_is_the_policys_choice_and_illegal_actions_are_infinite(problem):
    best = solve(problem, "exact")
    env = maintgym.make(problem, start=best.start)
    (observation, info), done = env.reset(seed=0), False
    assert best.q_values(observation).min() == pytest.approx(best.value, rel=1e-4)
    while not done:
        values = best.q_values(observation)
        assert np.array_equal(np.isfinite(values), info["action_mask"])
        assert values[best.policy(observation, info["action_mask"])] == pytest.approx(values.min())
        observation, _, done, _, info = env.step(np.flatnonzero(info["action_mask"])[-1])
    assert np.isinf(best.q_values(observation)).all()


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("cost-8", {"method": "ffd"}),
        ("cost-8", {"method": "best-pm"}),
        ("cost-8", {"frozen": True}),
        ("completion-16", {}),
        ("parallel-6", {}),
        ("shop-5", {"method": "edd"}),
    ],
)
def test_a_solution_without_optimal_values_says_so(problem, options):
    with pytest.raises(InputError, match="no optimal values"):
        solve(problem, **options).q_values(maintgym.make(problem).reset()[0])


def test_another_problems_observation_is_refused():
    with pytest.raises(InputError, match="observations of 44 values, not 25"):
        solve("cost-8").q_values(maintgym.make("valve-1").reset()[0])
