"""The choice among the wear laws, and the traits that other code asks for."""

from dataclasses import replace

import numpy as np
import pytest

from maintgym.model import laws
from maintgym.model.machine import LAW, law_of
from maintgym.model.problem import built_in
from maintgym.model.scope import EVERYTHING

CALLS = {
    "sample_step": lambda law: laws.sample_step(law, 0.0, 1.0, 0, 1.0, True, np.uint64(1)),
    "branch": lambda law: laws.branch(law, 0.0, 1.0, 0, 1.0, True, 0),
    "duration_atoms": lambda law: laws.duration_atoms(law, 0.0, 1.0, 0, 1.0, 0, 0.1, 9.0),
    "frozen_step": lambda law: laws.frozen_step(law, np.ones((9, 2)), 1, 1.0, 0, 1.0, True),
}


@pytest.mark.parametrize("code", [0, 99])
@pytest.mark.parametrize("function", CALLS)
def test_an_unknown_law_is_refused(function, code):
    law = np.array([law_of(built_in("due-date-erlang").machines[0])], LAW)[0]
    CALLS[function](law)
    law["code"] = code
    with pytest.raises(ValueError, match="unknown wear law"):
        CALLS[function](law)


FAILING = {"pm_time": 1, "repair_time": 2, "lifetime": {"kind": "weibull", "shape": 2, "scale": 9}}
ROWS = [[0.5, 0.5], [0.2, 0.8]]
KEYS = {
    "condition": {"pm_time": 1, "slowdown": [1, 2], "transitions": ROWS, "transitions_after_pm": ROWS},
    "minimal_repair": FAILING,
    "restart": FAILING,
}


@pytest.mark.parametrize("wear", laws.MACHINES)
def test_the_traits_say_what_the_law_does(wear):
    law = law_of(laws.MACHINES[wear](**KEYS[wear]))

    def ends(pm):
        return [laws.branch(law, 1.0, 4.0, pm, 1.0, False, index) for index in range(law["branches"])]

    failing = [(after, finished) for _, after, finished, failures, _ in ends(0) if failures]
    assert law["ages"] == (ends(0)[0][1] == 5.0) == bool(failing)
    assert law["pm_renews"] == (ends(1) == [_from_new(law, index) for index in range(law["branches"])])
    assert law["repair_renews"] == (failing == [(0.0, False)])
    assert law["job_resumes"] == (failing == [(5.0, True)])


def test_a_law_that_a_scope_has_not_answered_for_is_refused_by_name():
    problem = built_in("cost-8")
    strange = replace(problem, machines=(problem.machines[0].model_copy(update={"wear": "new"}),))
    assert EVERYTHING.takes(problem)
    assert EVERYTHING.needs(strange) == "machines with wear 'condition' or 'minimal_repair' or 'restart'"


def _from_new(law, index):
    *end, duration = laws.branch(law, 0.0, 4.0, 0, 1.0, False, index)
    return (*end, pytest.approx(duration + law["pm_time"]))
