"""From a policy to the frozen plans that stand for it."""

import numpy as np

from maintgym.engine.state_policies import PlanPolicy, RandomisedPolicy, StatePolicy
from maintgym.model.laws import branch
from maintgym.model.machine import law_of
from maintgym.model.plan import Plan, plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import first_states

_SAMPLED_JOBS = 20_000
_SECONDS_A_STEP = 8e-5


def nominal_plan(problem: Problem, policy: StatePolicy | Plan) -> Plan:
    """The policy's path when nothing fails and the condition stays as it began."""
    if isinstance(policy, Plan):
        return policy
    if isinstance(policy, PlanPolicy):
        return policy.plan
    if len(problem.machines) > 1:
        return plans_built_by(problem, policy)[0]
    if policy.problem is not problem or isinstance(policy, RandomisedPolicy):
        return _path_of(problem, policy)
    if policy.path is None:
        policy.path = _path_of(problem, policy)
    return policy.path


def seconds_for_a_path(problem: Problem) -> float:
    """Roughly what `nominal_plan` takes, which a solver must leave of its time limit."""
    return _SECONDS_A_STEP * len(problem.jobs)


def _path_of(problem: Problem, policy: StatePolicy) -> Plan:
    law, times = law_of(problem.machines[0]), tariff_of(problem).times
    state, actions = first_states(problem, 1, policy.start), []
    work = work_left = float(times.sum())
    for position in range(len(times)):
        actions.append(int(policy.decide(state.visible())[0]))
        job, pm = divmod(actions[-1], 2)
        if law["ages"]:
            duration = pm * law["pm_time"] + times[job]
            state.wear[0] = branch(law, state.wear[0], times[job], pm, 1.0, False, 0)[1]
        else:
            share = max(work_left, times[job]) / work
            duration = branch(law, law["wear"], times[job], pm, share, position == 0, int(law["wear"]))[4]
        state.clock[0] += duration
        state.left[0, job], work_left = False, work_left - times[job]
    return plan_from(problem, [np.divmod(actions, 2)], policy.start)


def plans_built_by(problem: Problem, policy: StatePolicy) -> list[Plan]:
    """On several machines: the one plan that a policy builds, or a sample of a `RandomisedPolicy`'s."""
    from maintgym.engine.plan_builder import build_plans

    if isinstance(policy, PlanPolicy):
        return [policy.plan]
    if not isinstance(policy, RandomisedPolicy):
        return build_plans(problem, policy)
    return build_plans(problem, policy, min(max(_SAMPLED_JOBS // len(problem.jobs), 20), 400))
