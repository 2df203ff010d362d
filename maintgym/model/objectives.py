"""The objectives. Each only fills in a tariff; everything else works from the tariff alone."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from maintgym.base.compiled import lean
from maintgym.base.schema import NonNegative, Schema
from maintgym.model.job import Job


class Prices(NamedTuple):
    time: float = 0.0  # for each unit of time, until the last job ends
    pm: float = 0.0
    failure: float = 0.0
    work: float = 0.0  # refunded for each unit of nominal work finished
    due: float = 0.0


class Tariff(NamedTuple):
    """What the steps of an episode cost. The arrays have an entry for each job."""

    prices: Prices
    times: np.ndarray
    holding: np.ndarray  # for each unit of time that the job is unfinished
    early: np.ndarray
    late: np.ndarray

    @property
    def reads_clock(self) -> bool:
        """Whether costs depend on when a step happens, and not only on how long it takes."""
        return bool(self.early.any() or self.late.any())

    def waiting_cost(self, start: float) -> float:
        """The cost of beginning at `start`, apart from earliness and tardiness."""
        return float(start * (self.prices.time + self.holding.sum()))


class Objective(Schema):
    kind: str

    def _tariff(self, jobs: Sequence[Job], free: Tariff) -> Tariff:
        """This objective's changes to a tariff under which everything is free."""
        raise NotImplementedError


class Makespan(Objective):
    kind: Literal["makespan"] = "makespan"

    def _tariff(self, jobs: Sequence[Job], free: Tariff) -> Tariff:
        return free._replace(prices=Prices(time=1.0))


class _WithUpkeep(Objective):
    """An objective to which the prices of PMs and repairs may be added."""

    pm_cost: NonNegative = 0.0
    repair_cost: NonNegative = 0.0

    def _upkeep(self) -> Prices:
        return Prices(pm=self.pm_cost, failure=self.repair_cost)


class LastFinish(_WithUpkeep):
    kind: Literal["last_finish"] = "last_finish"

    def _tariff(self, jobs: Sequence[Job], free: Tariff) -> Tariff:
        return free._replace(prices=self._upkeep()._replace(time=1.0))


class Tardiness(_WithUpkeep):
    """`late` counts from each job's own due date, which only the shop's engine reads."""

    kind: Literal["tardiness"] = "tardiness"

    def _tariff(self, jobs: Sequence[Job], free: Tariff) -> Tariff:
        late = np.array([0.0 if job.due is None else job.weight for job in jobs])
        return free._replace(prices=self._upkeep(), late=late)


class Completion(_WithUpkeep):
    kind: Literal["completion"] = "completion"

    def _tariff(self, jobs: Sequence[Job], free: Tariff) -> Tariff:
        return free._replace(prices=self._upkeep(), holding=np.array([job.weight for job in jobs]))


class EarlinessTardiness(Objective):
    kind: Literal["earliness_tardiness"] = "earliness_tardiness"
    due_date: NonNegative
    free_start: bool = False

    def _tariff(self, jobs: Sequence[Job], free: Tariff) -> Tariff:
        early, late = np.array([job.early for job in jobs]), np.array([job.late for job in jobs])
        return free._replace(prices=Prices(due=self.due_date), early=early, late=late)


class Cost(Objective):
    """c_p, c_c and c_l of von Hoyningen-Huene and Kiesmüller."""

    kind: Literal["cost"] = "cost"
    pm_cost: NonNegative
    repair_cost: NonNegative
    delay_cost: NonNegative

    def _tariff(self, jobs: Sequence[Job], free: Tariff) -> Tariff:
        prices = Prices(time=self.delay_cost, pm=self.pm_cost, failure=self.repair_cost, work=self.delay_cost)
        return free._replace(prices=prices)


OBJECTIVES: dict[str, type[Objective]] = {
    kind.model_fields["kind"].default: kind
    for kind in (Makespan, Completion, EarlinessTardiness, Cost, LastFinish, Tardiness)
}


def build_tariff(objective: Objective, jobs: Sequence[Job]) -> Tariff:
    times = np.array([job.time for job in jobs])
    return objective._tariff(jobs, Tariff(Prices(), times, *np.zeros((3, len(jobs)))))


def has_free_start(objective: Objective) -> bool:
    return getattr(objective, "free_start", False)


@lean
def running_cost(
    prices: Prices, holding: float, pm: float, failures: float, duration: float, work: float
) -> float:
    """The cost of a step, without earliness and tardiness. It is linear, so means give its mean.

    `holding` sums over the jobs that were unfinished when it began, and `work` is the nominal time finished.
    """
    return (
        (prices.time + holding) * duration + prices.pm * pm + prices.failure * failures - prices.work * work
    )


@lean
def due_cost(due: float, early: float, late: float, clock: float) -> float:
    """The earliness or tardiness of a job that finishes at `clock`."""
    return early * (due - clock) if clock < due else late * (clock - due)
