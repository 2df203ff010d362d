"""Writing the rows of a shop's history into one state of the engine."""

import math

import numpy as np

from maintgym.advice.timeline import SLACK
from maintgym.engine.shop.batches import first_floor
from maintgym.engine.shop.facts import setup_time, shop_of
from maintgym.engine.shop.floor import (
    BROKEN,
    DONE,
    FREE,
    IN_PM,
    IN_REPAIR,
    NOBODY,
    READY,
    RUNNING,
    TAKEN,
)
from maintgym.model.hazard import normal_tail
from maintgym.model.history import Activity, HistoryError
from maintgym.model.laws.condition import filter_belief, stretch
from maintgym.model.problem import Problem

_SURPRISING = 0.25  # a job that takes this much more or less than its time gets a warning
_LEAST_NOISE = 0.02  # clocks on the floor are not read more finely


class FloorWriter:
    """Each machine's rows must come in order. Set `now` first, if some still run."""

    def __init__(self, problem: Problem, warnings: list[str]) -> None:
        self.problem, self.shop, self.warnings = problem, shop_of(problem), warnings
        self.floors = first_floor(self.shop)
        self.floor = self.floors.take(0)
        self.now, self.clocks = math.inf, [0.0] * len(problem.machines)
        self.beliefs = [
            None if law["ages"] else np.eye(law["branches"])[int(law["wear"])] for law in self.shop.laws
        ]

    def add(self, each: Activity, is_mended: bool = False) -> None:
        if each.pm_before:
            self._pm(each._replace(end=each.start))
        if each.kind == "pm":
            self._pm(each)
        elif each.kind == "repair":
            self._repair(each)
        elif each.kind == "setup" and each.end < math.inf:
            self.floor.machines[each.machine]["family"] = self.shop.jobs[each.job]["family"]
        else:
            self._attempt(each, is_mended)
        self.clocks[each.machine] = each.end

    def add_untimed(self, each: Activity, lists_repairs: bool) -> None:
        """As the papers' model would have it: without idle time, and with a technician always at hand."""
        law, start = self.shop.laws[each.machine], self.clocks[each.machine]
        if each.kind != "job":
            usual = self._setup(each) if each.kind == "setup" else law[f"{each.kind}_time"]
            length = usual if math.isnan(each.actual) else each.actual
            self.add(each._replace(start=start, end=start + length))
            return
        if each.pm_before:
            self.add_untimed(each._replace(kind="pm", pm_before=False, actual=math.nan), lists_repairs)
        start = max(self.clocks[each.machine], self.shop.jobs[each.job]["release"])
        work = self.shop.times[each.machine, each.job] if math.isnan(each.actual) else each.actual
        end = start + self._setup(each) + work + law["job_resumes"] * (each.failed or 0) * law["repair_time"]
        self.add(each._replace(start=start, end=end, pm_before=False, failed=each.failed or 0))
        if self.floor.machines[each.machine]["phase"] == BROKEN and not lists_repairs:
            self.add_untimed(each._replace(kind="repair", pm_before=False, actual=math.nan), lists_repairs)

    def _pm(self, each: Activity) -> None:
        state, law = self.floor.machines[each.machine], self.shop.laws[each.machine]
        self._let_go(each)
        self.floor.moment["pms"] += 1
        state["maintained"], state["last_pm"] = True, each.start
        if not (law["pm_first"] or state["used"]):
            # A plan has no place for a PM before the first job, but a real one moves the condition.
            state["used"], state["last_pm"] = True, math.nan
        state["phase"], state["since"], state["length"] = IN_PM, each.start, law["pm_time"]
        if each.end < math.inf:
            state["phase"], state["wear"] = FREE, 0.0 if law["pm_renews"] else state["wear"]

    def _repair(self, each: Activity) -> None:
        state, law = self.floor.machines[each.machine], self.shop.laws[each.machine]
        self._check_it_fails(each)
        if state["phase"] != BROKEN:
            self.floor.moment["failures"] += 1
        state["phase"], state["since"], state["length"] = IN_REPAIR, each.start, law["repair_time"]
        state["repairs"] = 1
        if each.end == each.start and law["repair_time"]:
            self.warnings.append(
                f"row {each.row}: the repair counts as over, though it took no working time. While a machine "
                "is down, leave the end empty."
            )
        if each.end < math.inf:
            self._mended(each.machine)

    def _mended(self, machine: int) -> None:
        state = self.floor.machines[machine]
        state["phase"] = FREE  # a job that it still holds resumes with its next row, or now
        if self.shop.laws[machine]["repair_renews"]:
            state["wear"] = 0.0

    def _attempt(self, each: Activity, is_mended: bool) -> None:
        state, law = self.floor.machines[each.machine], self.shop.laws[each.machine]
        self._check_attempt(each)
        if state["phase"] == BROKEN:
            self._mended(each.machine)
        resumes = self.holds(each.machine) == each.job
        if not resumes:
            self._let_go(each)
            self._take_from_others(each)
        progress, waiting = self.floor.jobs[each.job], self.floor.jobs["status"] <= READY
        state["since"] = min(each.start + self._setup(each), each.end)
        state["length"] = state["rest"] if resumes else self.shop.times[each.machine, each.job]
        if progress["machine"] == NOBODY:
            progress["begins"], progress["pm_begins"] = (
                each.start,
                state["last_pm"] if state["maintained"] else math.nan,
            )
        progress["status"], progress["machine"] = TAKEN, each.machine
        progress["setup"] += state["since"] - each.start
        if law["ages"]:
            state["final_age"], state["safe"] = (
                state["wear"] + state["length"],
                resumes and law["repair_renews"],
            )
        else:
            self._find_condition(each, self.shop.jobs["time"][waiting].sum() / self.shop.terms["work"])
        state["phase"], state["job"], state["family"] = RUNNING, each.job, self.shop.jobs[each.job]["family"]
        state["used"], state["maintained"], state["rest"] = True, False, 0.0
        if each.failed is None and is_mended and law["ages"]:
            each = each._replace(failed=int(self._stopped_short(each)))
        if each.failed:
            self._failure(each, is_mended)
        elif each.end < math.inf:
            self._finish(each)

    def _stopped_short(self, each: Activity) -> bool:
        """Whether the repair that follows a job's last attempt interrupted it."""
        state = self.floor.machines[each.machine]
        if each.end < (state["since"] + state["length"]) * (1 - SLACK):
            return True
        self.warnings.append(
            f"row {each.row}: {self.problem.jobs[each.job].name!r} ran its whole time, and counts as "
            "finished though a repair follows. If it is not, say yes in a column 'failed'."
        )
        return False

    def _failure(self, each: Activity, is_mended: bool) -> None:
        state, law = self.floor.machines[each.machine], self.shop.laws[each.machine]
        self._check_it_fails(each)
        self.floor.moment["failures"] += each.failed
        if each.end == math.inf:
            self.warnings.append(
                f"row {each.row} failed but has no end, so it is taken to have failed just now."
            )
        end = min(each.end, self.now)
        worked = min(max(end - state["since"], 0.0), state["length"])
        if law["job_resumes"] and worked == state["length"] and not is_mended and each.end < math.inf:
            self._finish(each)  # one row for the whole job, with its repairs
            return
        state["wear"] += worked
        state["rest"] = state["length"] if law["repair_renews"] else state["length"] - worked
        state["phase"], state["since"], state["length"], state["repairs"] = BROKEN, end, 0.0, 1
        if law["retry_can_fail"]:
            self.floor.jobs[each.job]["status"], state["rest"] = READY, 0.0

    def _finish(self, each: Activity) -> None:
        state, law = self.floor.machines[each.machine], self.shop.laws[each.machine]
        took, expected = each.end - state["since"], state["length"] + (each.failed or 0) * law["repair_time"]
        if (
            abs(took - expected)
            > max(_SURPRISING, 4 * law["noise"]) * self.shop.times[each.machine, each.job]
        ):
            name = self.problem.jobs[each.job].name
            self.warnings.append(
                f"row {each.row}: {name!r} counts as finished, but took {took:.4g}, not {expected:.4g}."
            )
        if law["ages"]:
            state["wear"] = state["final_age"]
        state["phase"], state["job"], state["safe"] = FREE, NOBODY, False
        self.floor.jobs[each.job]["status"], self.floor.jobs[each.job]["ends"] = DONE, each.end

    def _find_condition(self, each: Activity, share: float) -> None:
        """The likeliest one, by how long the job took or has taken so far."""
        state, law, before = (
            self.floor.machines[each.machine],
            self.shop.laws[each.machine],
            self.beliefs[each.machine],
        )
        assert before is not None
        usual, belief = state["length"] * stretch(law, share), np.empty_like(before)
        ratio = (min(each.end, self.now) - state["since"]) / usual
        is_over = each.end < math.inf and ratio > 0
        filter_belief(
            law, before, int(state["maintained"]), not state["used"], ratio if is_over else math.nan, belief
        )
        if not is_over and ratio > 0:
            noise = max(law["noise"], _LEAST_NOISE)
            lasting = [
                normal_tail((math.log(ratio) - each) / noise + noise / 2)
                for each in law["log_slowdown"][: len(belief)]
            ]
            belief *= np.maximum(lasting, 1e-300 * law["slowdown"][: len(belief)])
        self.beliefs[each.machine], state["wear"] = belief / belief.sum(), belief.argmax()
        state["length"] = usual * law["slowdown"][belief.argmax()]

    def _setup(self, each: Activity) -> float:
        return setup_time(self.shop, int(self.floor.machines[each.machine]["family"]), each.job)

    def holds(self, machine: int) -> int:
        """The interrupted job that only this machine can go on with, or NOBODY."""
        job = int(self.floor.machines[machine]["job"])
        is_held = (
            job != NOBODY
            and self.floor.jobs[job]["status"] == TAKEN
            and self.floor.jobs[job]["machine"] == machine
        )
        return job if is_held else NOBODY

    def _let_go(self, each: Activity) -> None:
        if (job := self.holds(each.machine)) != NOBODY:
            self.warnings.append(
                f"row {each.row}: the interrupted job {self.problem.jobs[job].name!r} did not go on there, "
                "and is taken to start afresh."
            )
            self.floor.jobs[job]["status"], self.floor.machines[each.machine]["rest"] = READY, 0.0

    def _take_from_others(self, each: Activity) -> None:
        other = int(self.floor.jobs[each.job]["machine"])
        if other != NOBODY and self.holds(other) == each.job:
            self._let_go(each._replace(machine=other))

    def _check_attempt(self, each: Activity) -> None:
        name, progress = self.problem.jobs[each.job].name, self.floor.jobs[each.job]
        if progress["status"] == DONE:
            fault = f"job {name!r} is already finished; remove the row, or mark the earlier one as failed"
        elif progress["status"] == TAKEN and self.floor.machines[progress["machine"]]["phase"] == RUNNING:
            fault = f"job {name!r} is still running on {self.problem.machines[progress['machine']].name!r}"
        elif not self.shop.times[each.machine, each.job]:
            machine = self.problem.machines[each.machine].name
            fault = f"job {name!r} cannot run on {machine!r}; correct the row or the job"
        else:
            return
        raise HistoryError(f"row {each.row}: {fault}")

    def _check_it_fails(self, each: Activity) -> None:
        if not self.shop.laws[each.machine]["ages"]:
            machine = self.problem.machines[each.machine]
            raise HistoryError(
                f"row {each.row} shows a failure, a repair or a repeated job on {machine.name!r}, "
                f"but wear {machine.wear!r} has none"
            )
