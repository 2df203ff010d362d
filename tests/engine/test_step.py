"""Every loop round the one step gives the runs of the general simulator, number for number."""

from itertools import pairwise

import numpy as np
import pytest
from brute_force import LAWS, random_problem

from maintgym import Plan, solve
from maintgym.advice.replay import replay
from maintgym.engine.foreign_policies import as_policy
from maintgym.engine.one_machine import MachineEpisodes
from maintgym.evaluation.plan_sampled import plan_sampler
from maintgym.evaluation.policy_sampled import COST, PMS, run_episodes
from maintgym.model.history import Attempt

KEY, RUNS = np.uint64(5), 200
HIDDEN = {"hidden": True, "noise": 0.15}
MACHINES = [(law, {}) for law in LAWS] + [("condition", HIDDEN)]


def agrees_with_the_general_loop(sampler, problem, policy):
    own, general = np.empty((RUNS, 3)), run_episodes(problem, policy, KEY, RUNS)
    sampler(KEY, 0, own)
    assert general[:, COST].std() > 0 and general[:, PMS].any()
    return own == pytest.approx(general, rel=1e-12)


def some_plan(problem):
    return Plan([("M1", job.name, index in (2, 3, 22)) for index, job in enumerate(problem.jobs)], start=1.5)


def states_of_run(problem, policy, run):
    """[(true state before the step, action)]"""
    seen = []

    def watch(going, states, actions):
        seen.extend((states.take([row]), actions[row]) for row in np.flatnonzero(going == run))

    return seen, run_episodes(problem, policy, KEY, run + 1, watch=watch)[run]


@pytest.mark.parametrize("kind", ["completion", "cost", "earliness_tardiness"])
@pytest.mark.parametrize("law", LAWS)
def test_a_plans_loop_and_its_table_of_ages(law, kind):
    problem = random_problem(1, law, kind, 24)  # its longest batch is longer than the table
    plan = some_plan(problem)
    assert agrees_with_the_general_loop(plan_sampler(problem, plan), problem, as_policy(problem, plan))


@pytest.mark.parametrize("law", ["restart", "restart-once"])
def test_a_plans_loop_and_its_short_cut_to_a_weibull_failure(law):
    problem = random_problem(1, law, "cost", 24, life="weibull")
    plan = some_plan(problem)
    assert agrees_with_the_general_loop(plan_sampler(problem, plan), problem, as_policy(problem, plan))


@pytest.mark.parametrize("rule", ["spt", "lpt", "ffd"])
@pytest.mark.parametrize("kind", ["cost", "earliness_tardiness"])
@pytest.mark.parametrize("law", LAWS[1:])
def test_the_interval_rules_loop(law, kind, rule):
    problem = random_problem(2, law, kind, 6)
    policy = solve(problem, rule, params={"interval": 15}).policy
    assert agrees_with_the_general_loop(policy.sample_runs, problem, policy)


@pytest.mark.parametrize("machine", [{}, HIDDEN])
def test_the_look_ahead_rules_loop(machine):
    problem = random_problem(1, "condition", "completion", 8, pm_time=0.1, **machine)
    policy = solve(problem, "spt-search").policy
    assert agrees_with_the_general_loop(policy.sample_runs, problem, policy)


@pytest.mark.parametrize("kind", ["completion", "cost", "earliness_tardiness"])
@pytest.mark.parametrize(("law", "machine"), MACHINES)
def test_an_environments_episode(law, machine, kind):
    problem = random_problem(1, law, kind, 12, **machine)
    steps, totals = states_of_run(problem, as_policy(problem, some_plan(problem)), run=1)
    episodes, cost = MachineEpisodes((problem,), 1, start=1.5), 0.0
    episodes.seed(0, KEY)  # its first episode draws from the stream of run 1
    episodes.reset()
    for state, action in steps:
        moment = episodes.states["moment"][0]
        assert (moment["wear"], moment["clock"]) == pytest.approx((state.wear[0], state.clock[0]))
        assert episodes.wear[0, 0] == pytest.approx(state.belief[0])
        episodes.actions[0] = action
        episodes.advance(restart=False)
        cost -= episodes.rewards[0]
    assert episodes.done[0] and cost == pytest.approx(totals[COST])


@pytest.mark.parametrize(("law", "machine"), [("minimal_repair", {}), ("restart", {}), ("condition", HIDDEN)])
def test_replaying_a_run_reaches_its_states(law, machine):
    problem = random_problem(1, law, "completion", 12, **machine)
    own, history = problem.machines[0], []
    steps, _ = states_of_run(problem, as_policy(problem, some_plan(problem)), run=0)
    for (before, action), (after, _) in pairwise(steps):
        job, pm = divmod(int(action), 2)
        worked, failed = after.clock[0] - before.clock[0] - pm * own.pm_time, int(after.left[0, job])
        if law == "minimal_repair":
            failed = round((worked - problem.jobs[job].time) / own.repair_time)
        worked -= failed * getattr(own, "repair_time", 0.0)
        history.append(Attempt(len(history) + 1, job, worked, bool(pm), failed))
        now = replay(problem, history, 1.5)
        assert (now.left == after.left[0]).all() and now.clock == pytest.approx(after.clock[0])
        if law == "condition":
            assert now.belief == pytest.approx(after.belief[0])
        else:
            assert now.age == pytest.approx(after.wear[0])
    assert law == "condition" or any(attempt.failed for attempt in history)
