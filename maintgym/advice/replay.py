"""Where a history leaves one machine: the unfinished jobs, the clock, and the age or the belief."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from maintgym.base.errors import InputError
from maintgym.model.attempt import Attempt
from maintgym.model.hazard import survival
from maintgym.model.laws.condition import filter_belief, stretch
from maintgym.model.machine import RESTART, law_of
from maintgym.model.problem import Problem, tariff_of

_SURPRISE = 5  # standard deviations


class HistoryError(InputError):
    """A row that cannot have happened."""


@dataclass
class Now:
    start: float
    left: np.ndarray
    clock: float
    age: float
    belief: np.ndarray
    must_repeat: int = -1  # a job whose retry cannot fail, and has not been made yet
    warnings: list[str] = field(default_factory=list)


def replay(problem: Problem, history: Sequence[Attempt], start: float) -> Now:
    law, tariff = law_of(problem.machines[0]), tariff_of(problem)
    fails, restarts = bool(law["pm_renews"]), law["code"] == RESTART
    belief = np.empty(0) if fails else np.eye(law["branches"])[int(law["wear"])]
    now = Now(start, np.ones(len(problem.jobs), bool), start, law["wear"], belief)
    for attempt in history:
        _check(problem, now, attempt)
        if surprise := _surprise(problem, now, attempt):
            now.warnings.append(f"row {attempt.row}: {surprise}")
        nominal, actual = tariff.times[attempt.job], attempt.actual
        finished = not (restarts and attempt.failed)
        if fails:
            now.age = ((0.0 if attempt.pm else now.age) + nominal) * finished
            actual = nominal if finished and math.isnan(actual) else actual
            now.must_repeat = -1 if finished or law["retry_can_fail"] else attempt.job
        else:
            ratio = _ratio(problem, now, attempt)
            filter_belief(law, now.belief.copy(), int(attempt.pm), bool(now.left.all()), ratio, now.belief)
        if math.isnan(actual) and tariff.reads_clock:
            raise HistoryError(f"row {attempt.row}: give 'actual', as the due date needs the time of day")
        now.clock += attempt.pm * law["pm_time"] + actual + attempt.failed * law["repair_time"]
        now.left[attempt.job] = not finished
    return now


def _ratio(problem: Problem, now: Now, attempt: Attempt) -> float:
    """The job's time over what fatigue alone would make it."""
    times = tariff_of(problem).times
    tired = stretch(law_of(problem.machines[0]), times[now.left].sum() / times.sum())
    return attempt.actual / (times[attempt.job] * tired)


def _surprise(problem: Problem, now: Now, attempt: Attempt) -> str | None:
    """How a row that can be replayed goes against the machine's model, if it does."""
    law, job = law_of(problem.machines[0]), problem.jobs[attempt.job]
    if not law["pm_renews"]:
        first, ratio = now.left.all(), _ratio(problem, now, attempt)
        levels = law["slowdown"][[int(law["wear"])] if first else slice(law["branches"])]
        slack = math.exp(_SURPRISE * max(law["noise"], 0.01))
        if math.isnan(ratio) or ((levels / slack <= ratio) & (ratio <= levels * slack)).any():
            return None
        cause = "the machine's starting `condition`" if first else "any condition"
        return f"{job.name!r} took {ratio:.3g} times its expected time, which does not fit {cause}"
    if now.must_repeat >= 0 and (attempt.job != now.must_repeat or attempt.failed or attempt.pm):
        name = problem.jobs[now.must_repeat].name
        return f"with retry_can_fail = false, the model has {name!r} repeated at once, and succeed"
    finished = not (attempt.failed and law["code"] == RESTART)
    if finished and abs(attempt.actual / job.time - 1) > 0.25:
        return f"{job.name!r} is taken as finished after its time of {job.time:g}, not {attempt.actual:g}"
    survives = survival(law["life"], 0.0 if attempt.pm else now.age, job.time)
    if now.must_repeat < 0 and (1 - survives if attempt.failed else survives) < 1e-9:
        outcome = "failed" if attempt.failed else "got through"
        return f"the lifetime all but rules out that {job.name!r} {outcome}"
    return None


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
