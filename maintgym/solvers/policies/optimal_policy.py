"""Which solver finds the best adaptive policy on one machine, over all orders or on a fixed one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from maintgym.base.errors import InputError
from maintgym.model.job_sets import Chain, JobSets, Lattice
from maintgym.model.machine import is_hidden, law_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.policies.by_condition import ConditionPolicy, Markov
from maintgym.solvers.shared.method import Answer, Settings


def solve_adaptive(
    problem: Problem, sets: JobSets, settings: Settings, mean_durations: bool = False
) -> Answer:
    # A solver is imported only if it is the one, which keeps a small solve quick.
    law, hidden = law_of(problem.machines[0]), is_hidden(problem.machines[0])
    if tariff_of(problem).reads_clock:
        if hidden:
            raise InputError(
                "a policy for a hidden condition serves the objectives 'makespan', 'completion' and 'cost', "
                f"not {problem.objective.kind!r}; ask for a frozen plan, or set hidden = false"
            )
        from maintgym.solvers.policies.by_clock import solve_due_date

        return solve_due_date(problem, sets, settings, mean_durations)
    if hidden:
        from maintgym.solvers.policies.by_belief import solve_hidden

        return solve_hidden(problem, sets, settings)
    if not law["ages"]:
        by_condition = ConditionPolicy(problem, sets, Markov.of(law), settings)
        return Answer(by_condition, by_condition.value, proved=True)
    from maintgym.solvers.policies.by_age import AgePolicy
    from maintgym.solvers.policies.by_graph import GraphPolicy

    by_age = (
        AgePolicy(problem, sets, settings)
        if isinstance(sets, Lattice) and law["pm_renews"]
        else GraphPolicy(problem, sets, settings)
    )
    return Answer(by_age, by_age.value, proved=True)


def best_pm_on(
    problem: Problem, order: Sequence[int] | np.ndarray, settings: Settings, *, mean_durations: bool = False
) -> Answer:
    """The best adaptive policy that keeps to `order`. `mean_durations` puts means for durations."""
    answer = solve_adaptive(problem, Chain(order), settings, mean_durations)
    return replace(answer, proved=False, lower_bound=None)  # both hold for this order only
