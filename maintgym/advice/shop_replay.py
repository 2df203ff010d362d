"""Where a history leaves a shop: the state from which the engine goes on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from maintgym.advice.floor_writer import FloorWriter
from maintgym.advice.timeline import SLACK, in_order, with_jobs_of_setups
from maintgym.engine.shop.batches import settle
from maintgym.engine.shop.floor import (
    BROKEN,
    DONE,
    FREE,
    IN_REPAIR,
    NOBODY,
    READY,
    RUNNING,
    UNRELEASED,
    Floor,
)
from maintgym.model.history import Activity, HistoryError
from maintgym.model.plan import Plan, plan_from, sequences_of
from maintgym.model.problem import Problem

_SURE = 0.95


@dataclass(frozen=True)
class ShopNow:
    problem: Problem  # in which a job that began before its release is released then
    floors: Floor  # a batch of one, before any machine is asked. Its cost is the cost so far.
    beliefs: list[list[float] | None]  # of each `condition` machine's condition
    started: list[tuple[int, str]]  # (machine, "repair" or "resume"): what the shop's rules start now
    warnings: list[str]

    @property
    def is_sure(self) -> bool:
        return all(belief is None or max(belief) > 1 - 1e-6 for belief in self.beliefs)

    def going_on_with(self, plan: Plan) -> Plan:
        """The jobs that have begun, as they ran, and then the plan's others."""
        jobs, sequences = self.floors.jobs[0], []
        for machine, planned in enumerate(sequences_of(self.problem, plan)):
            begun = [job for job in np.argsort(jobs["begins"]) if jobs["machine"][job] == machine]
            pms = np.isfinite(jobs["pm_begins"][begun])
            waits = jobs["status"][planned.jobs] <= READY
            sequences.append(([*begun, *planned.jobs[waits]], [*pms, *planned.pms[waits]]))
        return plan_from(self.problem, sequences)


def replay_shop(problem: Problem, activities: Sequence[Activity], now: float | None) -> ShopNow:
    """Without `now`, it is the latest time in the history."""
    timed = all(math.isfinite(each.start) for each in activities)
    warnings: list[str] = []
    problem = _with_early_releases(problem, activities, warnings)
    replay = FloorWriter(problem, warnings)
    if timed:
        rows = with_jobs_of_setups(in_order(problem, activities, warnings))
        replay.now = _time_now(rows, now, warnings)
        for each, following in zip(rows, _following(rows), strict=True):
            replay.add(each, is_mended=following == "repair")
    else:
        lists_repairs = any(each.kind == "repair" for each in activities)
        for each in with_jobs_of_setups(activities):
            replay.add_untimed(each, lists_repairs)
        replay.now = max(replay.clocks) if now is None else now
        if replay.now < max(replay.clocks) * (1 - SLACK):
            raise HistoryError(f"its rows take until {max(replay.clocks):g}, which is after now = {now:g}")
        warnings.append(
            "The history has no start and end, so each machine's rows are laid end to end from 0."
        )
    return _state_now(replay)


def _time_now(rows: Sequence[Activity], now: float | None, warnings: list[str]) -> float:
    times = [(time, each.row) for each in rows for time in (each.start, each.end) if time < math.inf]
    latest, row = max(times, default=(0.0, 0))
    if now is None and rows:
        warnings.append(f"The time now is not given, and is taken as the history's latest, in row {row}.")
    if now is not None and now < latest * (1 - SLACK):
        raise HistoryError(
            f"row {row} has the time {latest:g}, after now = {now:g}; leave an end empty while it runs"
        )
    return max(latest, now or 0.0)


def _following(rows: Sequence[Activity]) -> list[str | None]:
    """For each row, the kind of the next on its machine."""
    kinds: list[str | None] = []
    later: dict[int, str] = {}
    for each in reversed(rows):
        kinds.append(later.get(each.machine))
        later[each.machine] = each.kind
    return kinds[::-1]


def _with_early_releases(problem: Problem, activities: Sequence[Activity], warnings: list[str]) -> Problem:
    jobs = list(problem.jobs)
    for each in activities:
        if each.job >= 0 and each.start < (job := jobs[each.job]).release * (1 - SLACK):
            warnings.append(f"row {each.row}: {job.name!r} began before its release at {job.release:g}.")
            jobs[each.job] = job.model_copy(update={"release": each.start})
    if jobs == list(problem.jobs):
        return problem
    return replace(problem, jobs=tuple(jobs), crew=problem.crew or len(problem.machines))


def _state_now(written: FloorWriter) -> ShopNow:
    started = [(machine, "resume") for machine in range(len(written.clocks)) if _resume(written, machine)]
    _close_accounts(written)
    broken = written.floor.machines["phase"] == BROKEN
    settle(written.shop, written.floors)
    started += [
        (int(each), "repair") for each in np.flatnonzero(broken & (written.floor.machines["phase"] != BROKEN))
    ]
    _remark(written)
    beliefs = [None if each is None else each.tolist() for each in written.beliefs]
    return ShopNow(written.problem, written.floors, beliefs, started, written.warnings)


def _resume(written: FloorWriter, machine: int) -> bool:
    state, law = written.floor.machines[machine], written.shop.laws[machine]
    if state["phase"] != FREE or written.holds(machine) == NOBODY:
        return False
    state["phase"], state["since"], state["length"], state["rest"] = RUNNING, written.now, state["rest"], 0.0
    state["final_age"], state["safe"] = state["wear"] + state["length"], law["repair_renews"]
    return True


def _close_accounts(written: FloorWriter) -> None:
    moment, jobs, facts, terms = (
        written.floor.moment,
        written.floor.jobs,
        written.shop.jobs,
        written.shop.terms,
    )
    jobs["status"][(jobs["status"] == UNRELEASED) & (facts["release"] <= written.now * (1 + SLACK))] = READY
    # A job that is waiting again is planned afresh, so its machine forgets it.
    for machine, state in enumerate(written.floor.machines):
        state["job"] = written.holds(machine)
    jobs["machine"][jobs["status"] <= READY], jobs["setup"][jobs["status"] <= READY] = NOBODY, 0.0
    free = written.floor.machines["phase"] == FREE
    written.floor.machines["since"][free], written.floor.machines["length"][free] = written.now, 0.0
    done = jobs["status"] == DONE
    ends = np.where(done, jobs["ends"], written.now)
    moment["now"] = written.now
    moment["cost"] += terms["time_price"] * ends.max() + facts["holding"] @ ends
    moment["cost"] += facts["late"][done] @ np.maximum(ends - facts["due"], 0.0)[done]
    moment["cost"] += terms["pm_price"] * moment["pms"] + terms["failure_price"] * moment["failures"]


def _remark(written: FloorWriter) -> None:
    if written.floor.moment["technicians"] < 0:
        written.warnings.append("More PMs and repairs are running than the crew has technicians.")
    for machine, state, law, belief in zip(
        written.problem.machines, written.floor.machines, written.shop.laws, written.beliefs, strict=True
    ):
        is_random = (
            law["noise"] > 0
            if state["phase"] == RUNNING
            else state["phase"] == IN_REPAIR and law["repair_noise"] > 0
        )
        if (
            state["phase"] not in (FREE, BROKEN)
            and not is_random
            and state["since"] + state["length"] < written.now * (1 - SLACK)
        ):
            written.warnings.append(
                f"{machine.name!r} should have been free by now, and is taken to be so at any moment."
            )
        if belief is not None and belief.max() < _SURE:
            written.warnings.append(
                f"{machine.name!r} is taken to be in condition {belief.argmax()}, "
                f"which has a chance of {belief.max():.0%}."
            )
