"""Keeping the best plan so far, by simulating its challengers on the same random numbers."""

import math

import numpy as np

from maintgym.engine.shop.facts import is_certain
from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.plan_policy import ShopPlanPolicy, Steps
from maintgym.evaluation.shop_sampled import sample_shop
from maintgym.solvers.search.shop.estimate_inputs import Crowding
from maintgym.solvers.search.shop.frame import Frame
from maintgym.solvers.shared.method import Settings

_FIRST_STREAM = 100  # of the choosing keys; a caller that compares the result with others uses lower ones
_FEWEST_RUNS, _FIRST_RUNS, _MOST_RUNS, _GROWTH = 2, 48, 50_000, 4
_CLEARLY = 4.0  # standard errors


class Judge:
    """A race has heats of more and more runs, and ends as soon as its outcome is clear."""

    def __init__(self, frame: Frame, settings: Settings, first: Steps, race_work: float) -> None:
        self.frame, self.origin, self.settings = frame, settings.origin, settings
        self.policy = ShopPlanPolicy(frame.problem, frame.plan(first))
        self.best, self.work = first, 0.0
        self.keys = [settings.choosing_key(_FIRST_STREAM + heat) for heat in range(8)]
        self.heats, self.run_work = [1], 0.0
        pilot = sample_shop(frame.problem, self.policy, self.keys[0], 1, _failures, self.origin)[0]
        jobs, machines = len(first.jobs), len(first.edges) - 1
        self.run_work = (jobs + min(pilot, 500.0 * jobs)) * (20.0 + machines) + len(frame.is_waiting)
        if not is_certain(frame.problem):
            self.heats = _heats(min(max(int(race_work / self.run_work), _FEWEST_RUNS), _MOST_RUNS))
        self.costs = [self._costs(first, 0)]  # of the best plan, in the heats that it has run

    def cost(self) -> float:
        return float(np.concatenate(self.costs).mean())

    def has_reached(self, enough: float) -> bool:
        """A mean that is low by luck does not count: every run must be within `enough`."""
        for heat in range(len(self.heats)):
            if self._costs_of_best(heat).max() > enough + 1e-9 * abs(enough):
                return False
        return True

    def offer(self, steps: Steps, doubt: float = 2.0, proof: float = 0.0) -> bool:
        """Whether these steps are now the best.

        They lose once they are `doubt` standard errors behind, and must end `proof` of them ahead.
        """
        costs: list[np.ndarray] = []
        for heat in range(len(self.heats)):
            costs.append(self._costs(steps, heat))
            self._costs_of_best(heat)
            changes = np.concatenate(costs) - np.concatenate(self.costs[: heat + 1])
            change, error = changes.mean(), changes.std() / math.sqrt(max(len(changes) - 1, 1))
            if change > doubt * error or (heat and not changes.any()):
                return False
            if (heat and change < -_CLEARLY * error) or self.settings.seconds_left() <= 0:
                break
        if change >= -proof * error - 1e-12 * abs(self.cost()):
            return False
        self.best, self.costs = steps, costs
        return True

    def crowding(self) -> Crowding:
        """The best plan's mean waits for a technician. `price` is in time: all waits over all services."""
        self.policy.steps = self.frame.whole(self.best)
        runs = sum(self.heats[:2])
        self.work += runs * self.run_work
        sums = sample_shop(self.frame.problem, self.policy, self.keys[0], runs, self._waits, self.origin)
        pm_waits, pms, repair_waits, repairs, served = np.sum(sums, axis=0)
        price = (pm_waits + repair_waits) / served if served else 0.0
        return Crowding(pm_waits / max(pms, 1), repair_waits / max(repairs, 1), price)

    def _waits(self, floors: Floor) -> list[float]:
        steps, jobs, before = self.policy.steps, floors.jobs, self.origin
        places = np.flatnonzero(steps.pms & self.frame.is_waiting[steps.jobs])
        free = np.where(np.isin(places, steps.edges), 0.0, jobs["ends"][:, steps.jobs[places - 1]])
        led = jobs[:, steps.jobs[places]]
        waits = np.maximum(led["pm_begins"] - np.maximum(free, before.moment["now"][0]), 0.0)
        queued, repaired = ((jobs[name] - before.jobs[name][0]).sum() for name in ("queued", "repaired"))
        served = repaired + self.policy.shop.laws["pm_time"][led["machine"]].sum()
        repairs = (floors.moment["failures"] - before.moment["failures"][0]).sum()
        return [np.nansum(waits), waits.size, queued, repairs, served]

    def _costs_of_best(self, heat: int) -> np.ndarray:
        if heat == len(self.costs):
            self.costs.append(self._costs(self.best, heat))
        return self.costs[heat]

    def _costs(self, steps: Steps, heat: int) -> np.ndarray:
        self.policy.steps = self.frame.whole(steps)
        self.work += self.heats[heat] * self.run_work
        problem, runs = self.frame.problem, self.heats[heat]
        return np.concatenate(sample_shop(problem, self.policy, self.keys[heat], runs, _costs, self.origin))


def _heats(runs: int) -> list[int]:
    heats = [min(runs, _FIRST_RUNS)]
    while sum(heats) < runs:
        heats.append(min((_GROWTH - 1) * sum(heats), runs - sum(heats)))
    return heats


def _costs(floors: Floor) -> np.ndarray:
    return floors.moment["cost"].copy()


def _failures(floors: Floor) -> float:
    return float(floors.moment["failures"].mean())
