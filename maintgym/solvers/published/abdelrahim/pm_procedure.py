"""`pm-procedure`: shortest job first, with the PM decision procedure of Abdelrahim (2017), section 4.6.

The thesis writes it for a Weibull life. Its tests compare expected repair times, so they hold for any.
"""

import numpy as np

from maintgym.model.hazard import hazard_between
from maintgym.model.machine import law_of
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.scope import Scope
from maintgym.solvers.bounds.pm_interval import availability_interval
from maintgym.solvers.shared.method import Answer, Method, Settings


def _run(problem: Problem, settings: Settings) -> Answer:
    machine, times = problem.machines[0], tariff_of(problem).times
    law, interval = law_of(machine), availability_interval(machine)
    order = np.argsort(times, kind="stable")
    ordered, pm_time, life = times[order].tolist(), machine.pm_time, law["life"]
    remaining = np.cumsum(times[order][::-1])[::-1]

    def repairs(age: float, time: float) -> float:
        return law["repair_time"] * hazard_between(life, age, time)

    def wants_pm(age: float, position: int) -> bool:
        time = ordered[position]
        if age + time <= interval or age == 0:  # step 2
            return False
        if age >= interval and remaining[position] >= interval:  # step 3.1
            return True
        worn, fresh = repairs(age, time), pm_time + repairs(0.0, time)
        if worn >= fresh:  # π ≥ Ψ, steps 3.3 and 6
            return True
        if position == len(ordered) - 1:  # step 5.3
            return False
        # Step 5.1: the two jobs' completion times with a PM now, one job later, or before neither.
        following = ordered[position + 1]
        now = 2 * fresh + repairs(time, following)
        return now < 2 * worn + min(pm_time + repairs(0.0, following), repairs(age + time, following))

    age, pms = float(law["wear"]), []
    for position, time in enumerate(ordered):
        pms.append(wants_pm(age, position))
        age = time if pms[-1] else age + time
    return Answer(plan_from(problem, [(order, pms)]), details={"interval": interval})


PM_PROCEDURE = Method(_run, Scope("one", ("minimal_repair",), ("completion",)))
