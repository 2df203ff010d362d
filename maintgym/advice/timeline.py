"""A shop's history, put in order: one activity at a time on each machine, with each failure marked."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from maintgym.model.history import Activity, HistoryError
from maintgym.model.problem import Problem

SLACK = 1e-9  # relative: times this close are equal


def in_order(problem: Problem, activities: Sequence[Activity]) -> list[Activity]:
    """By start. A repair within an attempt parts it in two."""
    ordered: list[Activity] = []
    for machine in range(len(problem.machines)):
        own = sorted((each for each in activities if each.machine == machine), key=_when)
        lane = list(_parted_by_repairs(own))
        _check_overlaps(problem, lane)
        ordered += _with_failures(lane, activities)
    return sorted(ordered, key=lambda each: each.start)  # stable, so each machine keeps its order


def _when(activity: Activity) -> tuple[float, bool, int]:
    """Of two that start together, the one of no length came first."""
    return activity.start, activity.end > activity.start, activity.row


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


def _with_failures(lane: list[Activity], everything: Sequence[Activity]) -> Iterator[Activity]:
    """Where the history does not say, an attempt failed if a repair follows it, or its job runs again."""
    last_start: dict[int, float] = {}
    for each in everything:
        if each.kind == "job":
            last_start[each.job] = max(each.start, last_start.get(each.job, 0.0))
    for each, following in zip(lane, [*lane[1:], None], strict=False):
        if each.kind == "job" and each.failed is None:
            is_mended = following is not None and following.kind == "repair"
            each = each._replace(failed=int(is_mended or last_start[each.job] > each.start))
        yield each


def _before(time: float, other: float) -> bool:
    return time < other * (1 - SLACK)
