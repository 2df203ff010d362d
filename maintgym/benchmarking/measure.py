"""One cell of a benchmark: some policies on a few problems, each beside that problem's optimum."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.errors import InputError
from maintgym.base.stopwatch import ctrl_c_aborts
from maintgym.benchmarking.parcels import unpack
from maintgym.engine.foreign_policies import as_policy, observer_of
from maintgym.engine.generators import draw_problem
from maintgym.engine.state_policies import RandomisedPolicy, StatePolicy
from maintgym.evaluation.evaluate import (
    evaluate,
    evaluate_ready,
    exact_evaluation,
    random_policy,
)
from maintgym.evaluation.grids import needs_grid
from maintgym.evaluation.plans_of_policies import plans_built_by
from maintgym.evaluation.regret import sampled_regrets
from maintgym.evaluation.results import standard_error
from maintgym.evaluation.simulate import ready_for
from maintgym.evaluation.trials import SHORT_TRIAL, if_pure
from maintgym.model.plan import plan_from, sequences_of
from maintgym.model.problem import Problem, builds_plans, is_shop, tariff_of
from maintgym.model.states import States
from maintgym.solvers.methods.registry import methods_for
from maintgym.solvers.policies.action_values import prices_every_action
from maintgym.solvers.solve import Solution, solve

Record = dict[str, Any]
RUNS_IN_ALL = 4000  # sampled episodes of a policy, shared among the problems

# Searches stop by iterations, so that every machine gives the same results. The time limit is a safeguard.
_ITERATIONS = 20_000
_SECONDS = 600.0
_EXACT_SECONDS = 20.0
_MOST_PRICED_JOBS, _MOST_PRICED_RUNS = 8, 400  # for regret in a shop


class _Truth(NamedTuple):
    problem: Problem
    best: Solution
    optimal: Any  # its policy, if that can price every state
    runs: int
    seed: int


def measure_cell(cell: Mapping[str, Any]) -> list[Record]:
    agents = cell["agents"] and {name: unpack(parcel) for name, parcel in cell["agents"].items()}
    return measure(cell, agents)


@ctrl_c_aborts()
def measure(cell: Mapping[str, Any], agents: Mapping[str, Any] | None) -> list[Record]:
    """For each of the cell's problems, a record for each of these agents or, if None, for each method."""
    records = []
    for seed in cell["seeds"]:
        given = cell["problem"]
        problem = Problem.from_dict(given) if given else draw_problem(cell["environment"], seed, cell["jobs"])
        best = None
        if agents is None or not is_shop(problem) or len(problem.jobs) <= _MOST_PRICED_JOBS:
            with suppress(InputError):  # too large
                best = solve(problem, "exact", time_limit=_EXACT_SECONDS, seed=seed)
        if agents is None:
            best = best or solve(problem, "best", iterations=_ITERATIONS, time_limit=_SECONDS, seed=seed)
            records.append(_methods(_truth(problem, best, cell["runs"], seed)))
        else:
            truth = _truth(problem, best, cell["runs"], seed) if best else None
            records.append({name: _agent(problem, agents, name, cell, truth, seed) for name in agents})
    return records


def _truth(problem: Problem, best: Solution, runs: int, seed: int) -> _Truth:
    optimal = best.policy if best.status == "optimal" and prices_every_action(best.policy) else None
    if is_shop(problem):  # each state off the optimal path is a search of its own
        optimal = optimal if len(problem.jobs) <= _MOST_PRICED_JOBS else None
    return _Truth(problem, best, optimal, runs, seed)


def _share(runs: int) -> float:
    """Of the benchmark's work, that a problem with this many sampled episodes has."""
    return runs / RUNS_IN_ALL


def _methods(truth: _Truth) -> Record:
    best, problem = truth.best, truth.problem
    proved = best.status == "optimal"
    records: Record = {
        "floor": best.value if proved else best.lower_bound or 0.0,
        "proved": proved,
        "policies": {"exact" if proved else "best": {"value": best.value, "stderr": best.stderr}},
    }
    if truth.optimal:  # measured like any other policy, as a check on the measure
        records["policies"]["exact"] |= _split(truth, truth.optimal, keep_decisions=True)
    elif builds_plans(problem) and proved:
        records["policies"]["exact"] |= _split_plan(truth, as_policy(problem, best))
    # Random actions reach every state, so in a shop their exact value would take most of the time.
    uniform, effort = random_policy(problem, truth.seed), max(_share(truth.runs), 0.02)
    random = evaluate_ready(problem, uniform, truth.seed, effort)
    records["policies"]["random"] = _record(truth, uniform, random.value, random.stderr)
    for name in methods_for(problem):
        if name in ("best", "exact", "random"):
            continue
        try:
            found = solve(problem, name, iterations=_ITERATIONS, time_limit=_EXACT_SECONDS, seed=truth.seed)
        except InputError:  # no finite interval, say, or a search that is too long
            continue
        record = _record(truth, found.policy, found.value, found.stderr)
        records["policies"][name] = record | {"decisions": []}
    return records


def _agent(
    problem: Problem,
    agents: Mapping[str, Any],
    name: str,
    cell: Mapping[str, Any],
    truth: _Truth | None,
    seed: int,
) -> Record:
    policy = ready_for(problem, agents[name], cell.get("machine_rows"))
    if observer := observer_of(policy):
        observer.doubt = cell.get("doubts", {}).get(name)
    if truth and truth.optimal and not is_shop(problem):  # its regret gives what no exact evaluation does
        found = if_pure(
            problem,
            policy,
            SHORT_TRIAL,
            lambda: None if needs_grid(problem) else exact_evaluation(problem, policy),
        )
    else:
        found = evaluate_ready(
            problem, policy, seed, min(max(10 * _share(cell["runs"]), 0.25), 1.0), SHORT_TRIAL
        )
    value, stderr = (found.value, found.stderr) if found else (None, None)
    record = _record(truth, policy, value, stderr) if truth else {"value": value, "stderr": stderr}
    return record | ({"illegal": observer.was_illegal, "doubt": observer.doubt} if observer else {})


def _record(truth: _Truth, policy: Any, value: float | None, stderr: float | None) -> Record:
    """The policy's value, exact if it is known so, else from its sampled regret; and the regret's parts."""
    if truth.optimal is None:
        several = builds_plans(truth.problem) and truth.best.status == "optimal" and stderr is None
        return {"value": value, "stderr": stderr} | (_split_plan(truth, policy) if several else {})
    parts = _split(truth, policy, keep_decisions=not isinstance(policy, RandomisedPolicy))
    # Many plain runs of a random policy beat a few sampled regrets.
    if value is None or (stderr is not None and stderr > parts["sampled_stderr"]):
        value, stderr = truth.best.value + parts["ordering"] + parts["pm"], parts["sampled_stderr"]
    return {"value": value, "stderr": stderr} | parts


def _split(truth: _Truth, policy: Any, keep_decisions: bool) -> Record:
    keep_decisions = keep_decisions and not is_shop(truth.problem)
    times, decisions = tariff_of(truth.problem).times, []

    def note(going: np.ndarray, states: States, actions: np.ndarray) -> None:
        for row in np.flatnonzero(going <= truth.runs // 100) if keep_decisions else ():
            wear = (
                states.belief[row] @ np.arange(states.belief.shape[1])
                if states.belief.size
                else states.wear[row]
            )
            done = len(times) - int(states.left[row].sum())
            decisions.append([wear, times[actions[row] // 2], done, int(actions[row] % 2)])

    runs = min(truth.runs, _MOST_PRICED_RUNS) if is_shop(truth.problem) else truth.runs
    regrets = sampled_regrets(truth.problem, policy, truth.optimal, runs, truth.seed, watch=note)
    return {
        "ordering": regrets.ordering.mean(),
        "pm": regrets.pm.mean(),
        "sampled_stderr": standard_error(regrets.total),
        "decisions": decisions,
    }


def _split_plan(truth: _Truth, policy: StatePolicy) -> Record:
    """On several machines, regret from PM is what the best PMs on the same sequences would save."""
    problem, decisions, mended = truth.problem, [], []
    plan, times = plans_built_by(problem, policy)[0], tariff_of(problem).times
    for machine, (jobs, pms) in zip(problem.machines, sequences_of(problem, plan), strict=True):
        age = getattr(machine, "age", 0.0)
        for done, (job, pm) in enumerate(zip(jobs, pms, strict=True)):
            decisions.append([age, times[job], done, int(pm)])
            age = age * (1 - pm) + times[job]
        if len(jobs):
            alone = replace(problem, jobs=tuple(problem.jobs[job] for job in jobs), machines=(machine,))
            pms = np.array([step.pm for step in solve(alone, "best-pm", frozen=True).plan])
        mended.append((jobs, pms))
    value, with_best_pms = evaluate(problem, plan).value, evaluate(problem, plan_from(problem, mended)).value
    return {
        "ordering": max(with_best_pms - truth.best.value, 0.0),
        "pm": max(value - with_best_pms, 0.0),
        "decisions": decisions,
    }
