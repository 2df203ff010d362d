"""The three estimates of the PM interval in von Hoyningen-Huene and Kiesmüller (2015).

With F the chance that a cycle ends in a failure and M = ∫ (1 - F) its mean length, they minimise

    τ1:      (c_c F + c_p (1 - F)) / M                                                      (equation 7)
    τ2, τ3:  (1 + F t_r / M) (F (c_c + (t_c + t_r) c_l) + (1 - F) (c_p + t_p c_l)) / M      (equation 15)

where t_r, the work lost in a failure, is 0 for τ2 and half the mean job for τ3. Equation 15 is given here
without its constant term and factor. Under minimal repair a cycle always ends in a PM, has H(τ) failures and
loses no work.
"""

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.errors import InputError
from maintgym.model.hazard import FIXED, cumulative_hazard, risk
from maintgym.model.lifetimes import hazard_increases
from maintgym.model.machine import FailingMachine, Law, law_of
from maintgym.model.problem import Problem, tariff_of

ESTIMATES = ("tau1", "tau2", "tau3")
_SPAN = (1e-9, 1e6)  # of the search, in units of the lifetime's scale


def estimated_interval(problem: Problem, name: str) -> float:
    """τ1, τ2 or τ3. It is 0 where a PM is free."""
    machine = problem.machines[0]
    assert isinstance(machine, FailingMachine)
    law, kind = law_of(machine), machine.lifetime.kind
    prices = _cycle_prices(problem, name)
    mend = "give the interval as a number, or use interval=best"
    # A lognormal's hazard rises before it falls, which may be enough.
    if not (hazard_increases(machine.lifetime) or kind in ("fixed", "lognormal")):
        raise InputError(
            f"no finite {name} exists, as the hazard of this {kind} life does not increase; {mend}"
        )
    scale = float(law["life"]["scale"])
    if law["life"]["family"] == FIXED:
        taus = np.array([scale, 2 * scale])
    elif prices[0] == 0 < prices[1]:
        return 0.0
    else:
        taus = scale * np.geomspace(*_SPAN, 4000)
    rates = _cost_rates(law, taus, *prices)
    if not rates.min() < rates[-1] * (1 - 1e-9):
        raise InputError(f"no finite {name} exists, as a PM never pays at these prices and times; {mend}")
    at = int(np.argmin(rates))
    for _ in range(0 if law["life"]["family"] == FIXED else 4):
        taus = np.linspace(taus[max(at - 1, 0)], taus[min(at + 1, len(taus) - 1)], 65)
        at = int(np.argmin(_cost_rates(law, taus, *prices)))
    return float(taus[at])


def _cycle_prices(problem: Problem, name: str) -> tuple[float, float, float]:
    """What a PM and a failure cost, and the work that a failure wastes."""
    law, tariff, kind = law_of(problem.machines[0]), tariff_of(problem), problem.objective.kind
    if name == "tau1" and kind == "cost":
        return tariff.prices.pm, tariff.prices.failure, 0.0
    if name == "tau1" or tariff.reads_clock:
        needed = "the objective 'cost'" if name == "tau1" else "an objective that charges for lost time"
        raise InputError(f"{name} needs {needed}, not {kind!r}; give the interval as a number, or use best")
    delay = tariff.prices.time + tariff.holding.sum()
    lost = 0.5 * float(tariff.times.mean()) if name == "tau3" and law["repair_renews"] else 0.0
    pm = tariff.prices.pm + delay * law["pm_time"]
    return float(pm), float(tariff.prices.failure + delay * (law["repair_time"] + lost)), lost


@compiled
def _cost_rates(law: Law, taus: np.ndarray, pm: float, failure: float, lost: float) -> np.ndarray:
    rates = np.empty(len(taus))
    for at in range(len(taus)):
        if law.repair_renews:
            survives, worked = risk(law.life, 0.0, taus[at])
            fails, length = 1.0 - survives, survives * taus[at] + worked
            rates[at] = (1.0 + fails * lost / length) * (fails * failure + survives * pm) / length
        else:
            rates[at] = (pm + failure * cumulative_hazard(law.life, taus[at])) / taus[at]
    return rates
