"""What the quick estimate knows of a shop: its machines' wear, and where each of them starts."""

import math
from typing import NamedTuple

import numpy as np

from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import BROKEN, FREE, IN_PM, IN_REPAIR, NOBODY, READY, RUNNING, Floor
from maintgym.model.hazard import FIXED, NEVER
from maintgym.solvers.search.shop.wear_curves import CELLS, LONGEST_REMEMBERED, age_curves, condition_curves

# How a machine wears. On a STEADY one nothing is left to chance, and no PM helps.
STEADY, CONDITIONS, RESUMES, RESTARTS = range(4)

WEAR = np.dtype(
    [(name, "i8") for name in ("kind", "retry_can_fail", "remembered")]
    + [
        ("speed", "f8"),  # the least slowdown
        ("scale", "f8"),  # of the ages in its curves
        ("life", "f8"),  # if it is fixed, else 0
        ("noise", "f8"),  # the variance of a job's time, over its square
        ("fatigue", "f8"),
        # These include the wait for a technician, and what holding one costs the other machines.
        ("pm_wait", "f8"),
        ("pm_time", "f8"),
        ("pm_variance", "f8"),
        ("pm_price", "f8"),
        ("repair_time", "f8"),
        ("repair_variance", "f8"),
        ("failure_price", "f8"),
    ]
)
# A machine after one of its steps.
MARK = np.dtype(
    [
        ("time", "f8"),  # on average
        ("delay", "f8"),  # the part of `time` that is due to chance
        ("variance", "f8"),
        ("wear", "f8"),  # the age if nothing failed since the last PM, or the row of the condition curves
        ("intact", "f8"),  # the chance of that
        ("other_age", "f8"),  # the mean age otherwise
        ("share", "f8"),  # of the shop's work, not yet begun
        # Sums over the machine's steps so far.
        ("cost", "f8"),
        ("slope", "f8"),  # of the cost, by `time`
        ("bend", "f8"),  # and by `variance`
        ("idle", "f8"),
        ("family", "i4"),
        ("maintained", "i4"),  # whether no PM may come next
    ]
)
_TOKEN_PRICE = 1e-7  # of the cost of a job's time: keeps out PMs that do neither good nor harm


class EstimateInputs(NamedTuple):
    shop: Shop
    wears: np.ndarray  # WEAR [machine]
    curves: np.ndarray  # [machine, cell, 2]
    starts: np.ndarray  # MARK [machine]
    waiting: np.ndarray  # the jobs to be planned
    mean_time: float  # of those, each where it is quickest
    mean_setup: float  # of the set-ups that take time

    def is_steady(self) -> bool:
        return bool((self.wears["kind"] == STEADY).all())

    def unit_cost(self) -> float:
        """Roughly what it costs to put one job off by another."""
        jobs, terms = self.shop.jobs[self.waiting], self.shop.terms
        rate = (jobs["holding"] + jobs["late"]).mean() + terms["time_price"] / len(self.wears)
        return float(rate * self.mean_time or terms["pm_price"] or terms["failure_price"] or 1.0)


class Crowding(NamedTuple):
    """What it means that machines share technicians."""

    pm_wait: float = 0.0
    repair_wait: float = 0.0
    price: float = 0.0  # for each unit of a technician's time


def outlook_of(shop: Shop, origin: Floor) -> EstimateInputs:
    """From the first state of a batch, as if technicians were always at hand."""
    laws, states = shop.laws, origin.machines[0]
    waiting = np.flatnonzero(origin.jobs[0]["status"] <= READY)
    wears = _wears(shop, waiting)
    curves = np.zeros((len(laws), CELLS, 2))
    if (ages := wears["kind"] >= RESUMES).any():
        curves[ages] = age_curves(laws[ages], wears["scale"][ages])
    if (changes := wears["kind"] == CONDITIONS).any():
        curves[changes] = condition_curves(laws[changes], states[changes])
    quickest = shop.times.min(axis=0, where=shop.times > 0, initial=np.inf)[waiting]
    setups = np.append(shop.jobs["setup"], shop.setups)
    means = (float(each.mean()) if each.size else 0.0 for each in (quickest, setups[setups > 0]))
    outlook = EstimateInputs(shop, wears, curves, _starts(shop, origin), waiting, *means)
    return crowded(outlook, Crowding()) if len(waiting) else outlook


def crowded(outlook: EstimateInputs, crowding: Crowding) -> EstimateInputs:
    wears, laws, terms = outlook.wears.copy(), outlook.shop.laws, outlook.shop.terms
    pm, repair = laws["pm_time"], laws["repair_time"]
    # A wait is often none, and else lasts about as long as somebody's repair.
    spell = max(repair.mean(), pm.mean())
    wears["pm_wait"], wears["pm_time"] = crowding.pm_wait, pm + crowding.pm_wait
    wears["pm_variance"] = crowding.pm_wait * (crowding.pm_wait + spell)
    wears["pm_price"] = terms["pm_price"] + crowding.price * pm + _TOKEN_PRICE * outlook.unit_cost()
    wears["repair_time"] = repair + crowding.repair_wait
    wears["repair_variance"] = repair**2 * np.expm1(laws["repair_noise"] ** 2)
    wears["repair_variance"] += crowding.repair_wait * (crowding.repair_wait + spell)
    wears["failure_price"] = terms["failure_price"] + crowding.price * repair
    return outlook._replace(wears=wears)


def _wears(shop: Shop, waiting: np.ndarray) -> np.ndarray:
    wears = np.zeros(len(shop.laws), WEAR)
    load = shop.jobs["time"][waiting].sum() / len(wears)
    wears["speed"] = 1.0
    wears["noise"] = np.expm1(shop.laws["noise"] ** 2)
    wears["fatigue"], wears["retry_can_fail"] = shop.laws["fatigue"], shop.laws["retry_can_fail"]
    for wear, law in zip(wears, shop.laws, strict=True):
        life, size = law["life"], law["branches"]
        if not law["ages"]:
            slowdown, after_pm = law["slowdown"][:size], law["transitions"][1, :size, :size]
            wear["kind"] = CONDITIONS if np.ptp(slowdown) or law["noise"] or law["fatigue"] else STEADY
            wear["speed"] = slowdown.min()
            wear["remembered"] = 1 if (after_pm == after_pm[0]).all() else LONGEST_REMEMBERED
        elif life["family"] != NEVER:
            wear["kind"] = RESUMES if law["job_resumes"] else RESTARTS
            wear["scale"] = math.sqrt(life["residuals"][0] * (load + law["wear"]))
            wear["life"] = life["scale"] if life["family"] == FIXED else 0.0
    return wears


def _starts(shop: Shop, origin: Floor) -> np.ndarray:
    """Each machine once it is through with what it has in hand, if nothing more goes wrong with that."""
    moment, states, laws = origin.moment[0], origin.machines[0], shop.laws
    phase, starts = states["phase"], np.zeros(len(laws), MARK)
    is_down = (phase == BROKEN) | (phase == IN_REPAIR)
    ends = np.where(
        phase == FREE, moment["now"], np.maximum(states["since"] + states["length"], moment["now"])
    )
    ends += np.where(phase == BROKEN, laws["repair_time"], 0.0)
    starts["time"] = ends + np.where(is_down, states["rest"], 0.0)
    holds_job = (phase == RUNNING) | (is_down & (states["job"] != NOBODY))
    ages = np.where(holds_job, states["final_age"], states["wear"])
    ages = np.where(is_down & (laws["repair_renews"] == 1), states["rest"], ages)
    starts["wear"] = np.where((laws["ages"] == 1) & (phase != IN_PM), ages, 0.0)
    starts["intact"], starts["share"] = 1.0, moment["work_waiting"] / shop.terms["work"]
    starts["family"] = states["family"]
    starts["maintained"] = (states["maintained"] == 1) | ((states["used"] == 0) & (laws["pm_first"] == 0))
    return starts
