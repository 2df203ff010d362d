"""Two rough measures of what a PM would save, each as (time, failures)."""

import math

from maintgym.base.compiled import inner
from maintgym.engine.shop.floor import MachineState
from maintgym.model.hazard import cumulative_hazard, hazard_between
from maintgym.model.machine import Law

_SURE_HAZARD = 5.0  # past this an attempt that must restart is as good as lost


@inner
def job_savings(law: Law, state: MachineState, time: float) -> tuple[float, float]:
    """On the next job alone, which has this length."""
    if not law.ages:
        before, slower = int(state.wear), 0.0
        for after in range(law.branches):
            likelier = law.transitions[0, before, after] - law.transitions[1, before, after]
            slower += likelier * law.slowdown[after]
        return slower * time, 0.0
    if state.wear == 0.0:
        return 0.0, 0.0
    worn, fresh = hazard_between(law.life, state.wear, time), hazard_between(law.life, 0.0, time)
    if law.job_resumes:
        return (worn - fresh) * law.repair_time, worn - fresh
    failures = math.exp(-fresh) - math.exp(-worn)
    return failures * (law.repair_time + 0.5 * time), failures


@inner
def cycle_savings(law: Law, state: MachineState, time: float, mean_time: float) -> tuple[float, float]:
    """In the long run: they exceed a PM's cost once this job would raise the cycle's cost per unit of work.

    A condition has no cycle, so there they are the savings on a mean job.
    """
    if not law.ages:
        return job_savings(law, state, mean_time)
    hazard, loss = hazard_between(law.life, state.wear, time), law.repair_time
    if not law.job_resumes:
        hazard, loss = min(hazard, _SURE_HAZARD), loss + 0.5 * time
    failures = state.wear * hazard / time - min(cumulative_hazard(law.life, state.wear), 1e6)
    if hazard == _SURE_HAZARD and state.wear > 0.0:
        failures = max(failures, 1.0)
    return failures * loss, failures
