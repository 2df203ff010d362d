"""Whatever a user gives as a policy, made ready for a shop."""

from typing import Any

from maintgym.base.errors import InputError
from maintgym.engine.foreign_policies import check_transfer, policy_in
from maintgym.engine.observer import Observer
from maintgym.engine.shop.plan_policy import ShopPlanPolicy
from maintgym.engine.shop.policy import ObservingShopPolicy, ShopPolicy
from maintgym.engine.state_policies import PlanPolicy, StatePolicy
from maintgym.model.machine import is_hidden
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem


def as_shop_policy(problem: Problem, given: Any, machine_rows: int | None = None) -> ShopPolicy:
    """`machine_rows` is the room for machines in the observations that a function is shown."""
    given = policy_in(given, problem)
    if isinstance(given, ShopPlanPolicy) and given.problem == problem:
        return given
    if isinstance(given, PlanPolicy | ShopPlanPolicy):
        given = given.plan
    if isinstance(given, list | tuple):
        given = Plan(tuple(given))
    if isinstance(given, Plan):
        if given.start:
            raise InputError(
                f"a shop begins at time 0, so its plan cannot start at {given.start:g}; use `release`"
            )
        return ShopPlanPolicy(problem, given)
    check_visible(problem)
    if isinstance(given, StatePolicy):
        raise InputError(
            "this policy was solved for a problem that is no shop; solve the shop, or use its plan"
        )
    if isinstance(given, ShopPolicy):
        _check_same_shop(given.problem, problem)
        return given
    return ObservingShopPolicy(problem, Observer(problem, given, machine_rows))


def check_visible(problem: Problem) -> None:
    for machine in problem.machines:
        if is_hidden(machine):
            raise InputError(
                f"machine {machine.name!r} is hidden, so this shop takes frozen plans only; "
                "ask for a frozen plan, or set hidden = false"
            )


def _check_same_shop(solved: Problem, run: Problem) -> None:
    check_transfer(solved, run)
    if (solved.jobs, solved.setups, solved.crew) != (run.jobs, run.setups, run.crew):
        raise InputError(
            "this policy was solved for other jobs, set-ups or another crew; in a shop only the machines' "
            "parameters and the objective may differ. Its plan runs on any shop with the same names"
        )
