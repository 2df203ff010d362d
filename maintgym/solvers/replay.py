"""Where a history leaves one machine: the unfinished jobs, the clock, and the age or the belief."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maintgym.model.attempt import Attempt
from maintgym.model.errors import InputError
from maintgym.model.laws.condition import filter_belief, stretch
from maintgym.model.machine import RESTART, law_of
from maintgym.model.problem import Problem, tariff_of


class HistoryError(InputError):
    """A row that cannot have happened."""


@dataclass
class Now:
    left: np.ndarray
    clock: float
    age: float
    belief: np.ndarray
    must_repeat: int = -1  # a job whose retry cannot fail, and has not been made yet


def replay(problem: Problem, history: Sequence[Attempt], start: float) -> Now:
    law, tariff = law_of(problem.machines[0]), tariff_of(problem)
    fails, restarts = bool(law["pm_renews"]), law["code"] == RESTART
    belief = np.empty(0) if fails else np.eye(law["branches"])[int(law["wear"])]
    now = Now(np.ones(len(problem.jobs), bool), start, law["wear"], belief)
    for attempt in history:
        _check(problem, now, attempt)
        nominal, actual = tariff.times[attempt.job], attempt.actual
        finished = not (restarts and attempt.failed)
        if fails:
            now.age = ((0.0 if attempt.pm else now.age) + nominal) * finished
            actual = nominal if finished and math.isnan(actual) else actual
            now.must_repeat = -1 if finished or law["retry_can_fail"] else attempt.job
        else:
            ratio = actual / (nominal * stretch(law, tariff.times[now.left].sum() / tariff.times.sum()))
            filter_belief(law, now.belief.copy(), int(attempt.pm), bool(now.left.all()), ratio, now.belief)
        if math.isnan(actual) and tariff.reads_clock:
            raise HistoryError(f"row {attempt.row}: give 'actual', as the due date needs the time of day")
        now.clock += attempt.pm * law["pm_time"] + actual + attempt.failed * law["repair_time"]
        now.left[attempt.job] = not finished
    return now


def _check(problem: Problem, now: Now, attempt: Attempt) -> None:
    law, name = law_of(problem.machines[0]), problem.jobs[attempt.job].name
    if not now.left[attempt.job]:
        fault = f"job {name!r} is already finished; remove the row, or mark the earlier one as failed"
    elif attempt.failed and not law["pm_renews"]:
        fault = f"job {name!r} is marked as failed, but a machine with wear 'condition' has no failures"
    elif attempt.failed > 1 and law["code"] == RESTART:
        fault = (
            f"job {name!r} failed {attempt.failed} times; on a restart machine give each attempt its own row"
        )
    elif attempt.pm and now.left.all() and not law["pm_first"]:
        fault = (
            "wear 'condition' has no PM before the first job; set the machine's starting `condition` instead"
        )
    else:
        return
    raise HistoryError(f"row {attempt.row}: {fault}")
