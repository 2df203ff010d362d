"""A shop's history, put in order: one activity at a time on each machine, with each failure marked."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from maintgym.model.history import Activity, HistoryError
from maintgym.model.problem import Problem

SLACK = 1e-9  # relative: times this close are equal


def in_order(problem: Problem, activities: Sequence[Activity], warnings: list[str]) -> list[Activity]:
    """By start. A repair within an attempt parts it in two."""
    lanes = []
    for machine in range(len(problem.machines)):
        own = sorted((each for each in activities if each.machine == machine), key=_when)
        lanes.append(list(_parted_by_repairs(_joined(own))))
        _check_overlaps(problem, lanes[-1])
    attempts = sorted((each for lane in lanes for each in lane if each.kind == "job"), key=lambda a: a.start)
    last = {each.job: each for each in attempts}
    ordered = [each for lane in lanes for each in _with_failures(problem, lane, last, warnings)]
    return sorted(ordered, key=lambda each: each.start)  # stable, so each machine keeps its order


def with_jobs_of_setups(activities: Sequence[Activity]) -> list[Activity]:
    """A set-up that names no job is for its machine's next. The rows must be in order."""
    named, coming = [], dict[int, int]()
    for each in reversed(activities):
        if each.kind == "setup" and each.job < 0:
            if each.machine not in coming:
                raise HistoryError(
                    f"row {each.row}: no job follows this set-up; give the row the kind 'setup', and its job"
                )
            each = each._replace(job=coming[each.machine])
        if each.job >= 0:
            coming[each.machine] = each.job
        named.append(each)
    return named[::-1]


def _when(activity: Activity) -> tuple[float, bool, bool]:
    """Of two that start together, the one of no length came first, and else the one that holds a repair."""
    lasts = activity.end > activity.start
    return activity.start, lasts, lasts and activity.kind == "repair"


def _joined(lane: list[Activity]) -> list[Activity]:
    """A job that goes on at once, as in the next shift, has not failed."""
    joined = lane[:1]
    for each in lane[1:]:
        last = joined[-1]
        goes_on = last.kind == each.kind == "job" and last.job == each.job and last.end == each.start
        if goes_on and not last.failed and not each.pm_before:
            joined[-1] = last._replace(end=each.end, failed=each.failed)
        else:
            joined.append(each)
    return joined


def _parted_by_repairs(lane: list[Activity]) -> Iterator[Activity]:
    going: Activity | None = None  # the attempt that a repair may yet interrupt
    for each in lane:
        if going and each.kind == "repair" and _before(each.start, going.end):
            yield going._replace(end=each.start, failed=1)
            yield each
            goes_on = _before(each.end, going.end)
            going = going._replace(start=each.end, failed=0, pm_before=False) if goes_on else None
            continue
        if going:
            yield going
        going = each if each.kind == "job" else None
        if going is None:
            yield each
    if going:
        yield going


def _check_overlaps(problem: Problem, lane: list[Activity]) -> None:
    for earlier, later in pairwise(lane):
        if _before(later.start, earlier.end):
            name = problem.machines[later.machine].name
            state = "has no end" if earlier.end == math.inf else f"lasts until {earlier.end:g}"
            raise HistoryError(
                f"row {later.row} starts on {name!r} at {later.start:g}, but row {earlier.row} {state}"
            )


def _with_failures(
    problem: Problem, lane: list[Activity], last: Mapping[int, Activity], warnings: list[str]
) -> Iterator[Activity]:
    """Where the history does not say, an attempt failed if it is not the `last` of its job."""
    for each, following in zip(lane, [*lane[1:], None], strict=False):
        if each.kind == "job" and each.failed is None and each is not last[each.job] and each.end < math.inf:
            if following is None or following.kind != "repair":
                warnings.append(
                    f"row {each.row}: {problem.jobs[each.job].name!r} is taken to have failed, as it "
                    "runs again, though no repair follows. If it only paused, give it one row."
                )
            each = each._replace(failed=1)
        yield each


def _before(time: float, other: float) -> bool:
    return time < other * (1 - SLACK)
