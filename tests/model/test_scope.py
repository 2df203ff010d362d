"""Every method and evaluator answers for every key: it honours it, or refuses it."""

import dataclasses
from importlib import import_module

import pytest
from shop_cases import variant

import maintgym
from maintgym.model.job import Job
from maintgym.model.laws import MACHINES
from maintgym.model.objectives import OBJECTIVES
from maintgym.solvers.methods.registry import METHODS
from maintgym.solvers.published.catalogue import PUBLISHED

EVALUATORS = ("evaluation.evaluate", "evaluation.simulate", "envs.arguments", "advice.advise")
SCOPES = {name: listing.method.scope for name, listing in METHODS.items()}
SCOPES |= {name: import_module(f"maintgym.{name}").SCOPE for name in EVALUATORS}


def all_keys():
    tables = [("job", Job), *(("machine", kind) for kind in MACHINES.values()), *OBJECTIVES.items()]
    keys = {f"{table}.{key}" for table, kind in tables for key in kind.model_fields}
    return keys | {f"problem.{field.name}" for field in dataclasses.fields(maintgym.Problem)}


@pytest.mark.parametrize("name", SCOPES)
def test_every_key_is_answered_for(name):
    """A new field fails here until model/keys.py has it, and each scope honours or refuses it."""
    scope = SCOPES[name]
    assert scope.honours | scope.refuses == all_keys()
    assert not scope.honours & scope.refuses


def test_a_key_that_nobody_has_answered_for_is_refused_by_all():
    class Rushed(Job):
        rush: bool = False

    problem = dataclasses.replace(maintgym.load("cost-8"), jobs=(Rushed(name="J1", time=5, rush=True),))
    assert {scope.needs(problem) for scope in SCOPES.values()} == {"a problem without 'rush'"}
    for call in (maintgym.solve, maintgym.make, lambda each: maintgym.evaluate(each, [("M1", "J1", False)])):
        with pytest.raises(maintgym.InputError, match="without 'rush'"):
            call(problem)


@pytest.mark.parametrize("method", [*PUBLISHED, "best-pm"])
@pytest.mark.parametrize("name", ["valve-1", "cost-8", "completion-4", "makespan-10", "parallel-6"])
def test_the_papers_methods_refuse_a_release(name, method):
    problem = variant(name, jobs=[{"time": 30}, {"time": 30, "release": 500}])
    with pytest.raises(
        maintgym.InputError, match="needs a problem without 'release'; this problem takes best"
    ):
        maintgym.solve(problem, method)


def test_the_papers_formulas_and_agents_refuse_a_shop():
    with pytest.raises(maintgym.InputError, match="formula 'cut' needs"):
        maintgym.evaluate("live-30", maintgym.solve("live-30", "random").plan, formula="cut")
    pytest.importorskip("torch")
    with pytest.raises(maintgym.InputError, match="this agent needs a problem without 'crew'"):
        maintgym.evaluate(variant("cost-8", crew=1), maintgym.load_agent("RestartCost"))
