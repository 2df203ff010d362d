"""`separate`: the baseline of Abdelrahim (2017), in which the order and the PMs are planned apart.

Jobs run shortest first, and a PM comes as soon as the machine is free and its age has reached the
availability-optimal interval. Several machines first share the nominal work, longest job first.
"""

import heapq

import numpy as np

from maintgym.model.machine import law_of
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.scope import Scope
from maintgym.solvers.bounds.pm_interval import availability_interval
from maintgym.solvers.shared.method import Answer, Method, Settings


def _run(problem: Problem, settings: Settings) -> Answer:
    times = tariff_of(problem).times
    intervals = [availability_interval(machine) for machine in problem.machines]
    loads = [(0.0, machine) for machine in range(len(intervals))]
    owners = np.empty(len(times), np.int64)
    for job in np.argsort(-times, kind="stable"):
        load, owners[job] = loads[0]
        heapq.heapreplace(loads, (load + times[job], owners[job]))
    shortest_first, sequences = np.argsort(times, kind="stable"), []
    for number, (machine, interval) in enumerate(zip(problem.machines, intervals, strict=True)):
        order, age, pms = shortest_first[owners[shortest_first] == number], law_of(machine)["wear"], []
        for time in times[order]:
            pms.append(age > 0 and age >= interval * (1 - 1e-12))
            age = time if pms[-1] else age + time
        sequences.append((order, pms))
    details = {"interval": intervals[0]} if len(intervals) == 1 else {"intervals": intervals}
    return Answer(plan_from(problem, sequences), details=details)


SEPARATE = Method(_run, Scope("any", ("minimal_repair",), ("completion", "makespan")))
