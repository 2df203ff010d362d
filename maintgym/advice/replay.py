"""Where a history leaves one machine: the unfinished jobs, the clock, and the age or the belief."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from maintgym.engine.step import Task, reported_outcome, slowness_of, update_belief
from maintgym.model.hazard import survival
from maintgym.model.history import Attempt, HistoryError
from maintgym.model.machine import law_of
from maintgym.model.problem import Problem, tariff_of

_SURPRISE = 5  # standard deviations


@dataclass
class Now:
    start: float
    left: np.ndarray
    clock: float
    age: float
    belief: np.ndarray
    interrupted: int = -1  # the job that the last attempt left unfinished
    must_repeat: int = -1  # a job whose retry cannot fail, and has not been made yet
    warnings: list[str] = field(default_factory=list)


def replay(problem: Problem, history: Sequence[Attempt], start: float) -> Now:
    law, tariff = law_of(problem.machines[0]), tariff_of(problem)
    belief = np.empty(0) if law["ages"] else np.eye(law["branches"])[int(law["wear"])]
    now = Now(start, np.ones(len(problem.jobs), bool), start, law["wear"], belief)
    for attempt in history:
        _check(problem, now, attempt)
        if surprise := _surprise(problem, now, attempt):
            now.warnings.append(f"row {attempt.row}: {surprise}")
        task, worked = _task(problem, now, attempt), attempt.actual
        if math.isnan(worked) and law["ages"] and not (attempt.failed and law["repair_renews"]):
            worked = task.time  # only an interrupted job can have taken any other time
        if math.isnan(worked) and tariff.reads_clock:
            raise HistoryError(f"row {attempt.row}: give 'actual', as the due date needs the time of day")
        outcome = reported_outcome(law, now.age, task, worked, attempt.failed)
        if not law["ages"]:
            slowness = _slowness(problem, now, attempt)
            update_belief(law, now.belief, task.pm, task.first, slowness, np.empty_like(now.belief))
        now.age, now.clock = outcome.wear, now.clock + outcome.duration
        now.interrupted = -1 if outcome.finished else attempt.job
        now.must_repeat = -1 if law["retry_can_fail"] else now.interrupted
        now.left[attempt.job] = not outcome.finished
    return now


def _task(problem: Problem, now: Now, attempt: Attempt) -> Task:
    times = tariff_of(problem).times
    share = times[now.left].sum() / times.sum()
    return Task(float(times[attempt.job]), int(attempt.pm), float(share), bool(now.left.all()))


def _slowness(problem: Problem, now: Now, attempt: Attempt) -> float:
    without_pm = _task(problem, now, attempt)._replace(pm=0)  # a history's times leave it out
    return slowness_of(law_of(problem.machines[0]), without_pm, float(attempt.actual))


def _surprise(problem: Problem, now: Now, attempt: Attempt) -> str | None:
    """How a row that can be replayed goes against the machine's model, if it does."""
    law, job = law_of(problem.machines[0]), problem.jobs[attempt.job]
    if not law["ages"]:
        first, ratio = now.left.all(), _slowness(problem, now, attempt)
        levels = law["slowdown"][[int(law["wear"])] if first else slice(law["branches"])]
        slack = math.exp(_SURPRISE * max(law["noise"], 0.01))
        if math.isnan(ratio) or ((levels / slack <= ratio) & (ratio <= levels * slack)).any():
            return None
        cause = "the machine's starting `condition`" if first else "any condition"
        return f"{job.name!r} took {ratio:.3g} times its expected time, which does not fit {cause}"
    if now.must_repeat >= 0 and (attempt.job != now.must_repeat or attempt.failed or attempt.pm):
        name = problem.jobs[now.must_repeat].name
        return f"with retry_can_fail = false, the model has {name!r} repeated at once, and succeed"
    finished = not (attempt.failed and law["repair_renews"])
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
    elif attempt.failed and not law["ages"]:
        fault = f"job {name!r} is marked as failed, but a machine with wear 'condition' has no failures"
    elif attempt.failed > 1 and law["repair_renews"]:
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
