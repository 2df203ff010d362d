"""What a policy sees of a state, and the way back. docs/environments.md lists the columns.

An observation is a few context values and then a row for each job, which is all zero once the job is done.
Times are divided by the problem's unit: the mean life, held between the longest job and the whole work.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import lean
from maintgym.base.errors import InputError
from maintgym.model.hazard import TABULATED_AGES, Life, survival
from maintgym.model.machine import Law, is_hidden, law_of, laws_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States

# A job table has a line for each of these and an entry for each job. OPEN is the time, or 0 once it is done.
OPEN, TIME, HOLDING, EARLY, LATE = range(5)
# Every context begins with these three, and every row with `left` and `time`.
WORK_LEFT, WORK_SHARE, PM_TIME, WEAR = range(4)
_MOST_SLOWNESS = 10**9  # noise has no bound, but never comes near this one

# Where the other columns stand, for kernels. A column that is absent is at 0.
_OPTIONAL = ("time_to_due", "weight", "early", "risk", "interrupted", "slowness")
VIEW = np.dtype([(name, "i8") for name in ("context", "row", "hidden", *_OPTIONAL)] + [("life", "f8")])
View = Any  # one record of VIEW

# What is known of one problem and of the moment reached in it, apart from its job table.
MOMENT = np.dtype(
    [(name, "f8") for name in ("per_unit", "work", "due", "reach", "wear", "clock", "work_left", "share")]
    + [("interrupted", "i8")]
)
Moment = Any  # one record of MOMENT


class ObservationLayout(NamedTuple):
    """The names of the context values and of a job's columns. They do not depend on the number of jobs."""

    context: tuple[str, ...]
    row: tuple[str, ...]
    machines: int

    def size(self, jobs: int) -> int:
        return len(self.context) + jobs * len(self.row)


def layout_of(problem: Problem, belief: bool = True) -> ObservationLayout:
    """Without `belief`, a hidden condition shows only as the last job's slowness and PM."""
    context, row = ["work_left", "work_share", "pm_time"], ["left", "time"]
    if len(problem.machines) > 1:
        for number in range(1, len(problem.machines) + 1):
            context += [f"age_{number}", f"lag_{number}"]
            row += [f"risk_{number}", f"risk_after_pm_{number}", f"run_since_{number}"]
        return ObservationLayout(tuple(context), tuple(row), len(problem.machines))
    law, tariff = law_of(problem.machines[0]), tariff_of(problem)
    if not belief:
        context += ["slowness", "pm"]
    elif not law["ages"]:
        kind = "belief" if is_hidden(problem.machines[0]) else "condition"
        context += [f"{kind}_{index}" for index in range(law["branches"])]
    else:
        context += ["age"]
        row += ["risk", "risk_after_pm"]
        if law["retry_can_fail"]:
            row += ["interrupted"]
    if tariff.holding.any():
        row += ["weight"]
    if tariff.reads_clock:
        context += ["time_to_due"]
        row += ["early", "late"]
    return ObservationLayout(tuple(context), tuple(row), 1)


def view_of(problem: Problem, belief: bool = True) -> View:
    layout, view = layout_of(problem, belief), np.zeros(1, VIEW)[0]
    view["context"], view["row"] = len(layout.context), len(layout.row)
    view["hidden"] = is_hidden(problem.machines[0])
    view["life"] = max(law_of(machine)["life"]["residuals"][0] for machine in problem.machines)
    for names in (layout.context, layout.row):
        for name in set(_OPTIONAL) & set(names):
            view[name] = names.index(name)
    return view


def job_table(problem: Problem) -> np.ndarray:
    tariff = tariff_of(problem)
    return np.array([tariff.times, tariff.times, tariff.holding, tariff.early, tariff.late])


def upper_bounds(problem: Problem, belief: bool = True) -> np.ndarray:
    """The largest value of each entry; the smallest is 0. All but extreme problems of a size share them."""
    layout, jobs, laws = layout_of(problem, belief), len(problem.jobs), laws_of(problem.machines)
    oldest = laws["wear"].max() if laws["ages"][0] else 0.0
    longest = max(oldest, laws["pm_time"][0], tariff_of(problem).prices.due)
    most = jobs + max(8, math.ceil(1.001 * longest * _first_moment(problem, view_of(problem))["per_unit"]))
    spans = ("work_left", "pm_time", "age", "time_to_due", "run_since")
    context, row = ([most if name.startswith(spans) else 1 for name in names] for names in layout[:2])
    if not belief:
        context[layout.context.index("slowness")] = _MOST_SLOWNESS
    return np.array(context + row * jobs, np.float32)


def observe(problem: Problem, states: States) -> np.ndarray:
    """float32 [state, feature]: exactly what the problem's environment shows in these states."""
    _one_machine(problem)
    view = view_of(problem)
    out = np.zeros((len(states.left), layout_of(problem).size(len(problem.jobs))), np.float32)
    kinds = (bool, float, float, np.int64, float)
    columns = [np.ascontiguousarray(column, kind) for column, kind in zip(states, kinds, strict=True)]
    moment = _first_moment(problem, view)
    _observe_all(view, law_of(problem.machines[0]), moment, job_table(problem), out, *columns)
    return out


def decode(problem: Problem, observations: np.ndarray, masks: np.ndarray) -> States:
    """The states behind a batch of observations, to float32 precision.

    The clock reads 0 where it does not matter, and stops at the due date.
    """
    _one_machine(problem)
    view, law, jobs = view_of(problem), law_of(problem.machines[0]), len(problem.jobs)
    count, size = len(observations), view["context"] + jobs * view["row"]
    if np.shape(observations) != (count, size) or np.shape(masks) != (count, 2 * jobs):
        raise InputError(
            f"this policy takes observations of {size} values and masks of {2 * jobs}, not "
            f"{np.shape(observations)[-1]} and {np.shape(masks)[-1]}; run it on the problem it was solved for"
        )
    unit, due = 1.0 / _first_moment(problem, view)["per_unit"], tariff_of(problem).prices.due
    context = observations[:, : view["context"]].astype(float)
    wear, clock, belief = np.zeros(count), np.zeros(count), np.zeros((count, 0))
    conditions = context[:, WEAR : WEAR + law["branches"]]
    if law["ages"]:
        age = context[:, WEAR] * unit
        wear = _snapped(age, age, law["wear"])
    elif view["hidden"]:
        total = conditions.sum(axis=1, keepdims=True)
        if (np.abs(total - 1) > 1e-3).any():
            raise InputError("this policy reads the belief, so its environment cannot have belief=False")
        belief = conditions / total
    else:
        wear = conditions.argmax(axis=1).astype(float)
    if view["time_to_due"]:
        ahead = context[:, view["time_to_due"]] * unit
        clock = np.maximum(_snapped(due - ahead, ahead, due), 0.0)
    interrupted = np.full(count, -1, np.int64)
    if view["interrupted"]:
        flags = observations[:, view["context"] + view["interrupted"] :: view["row"]]
        interrupted = np.where(flags.any(axis=1), flags.argmax(axis=1), interrupted)
    return States(masks[:, ::2].astype(bool), wear, clock, interrupted, belief)


def _snapped(values: np.ndarray, stored: np.ndarray, known: float) -> np.ndarray:
    """Values that differ from a whole number, or from `known`, only by the float32 rounding of `stored`."""
    for exact in (np.round(values), known):
        values = np.where(np.abs(values - exact) <= 7e-8 * stored, exact, values)
    return values


def _one_machine(problem: Problem) -> None:
    if len(problem.machines) > 1:
        raise InputError("several machines follow a frozen plan, so they have no states to decide from")


def _first_moment(problem: Problem, view: View) -> Moment:
    moment = np.zeros(1, MOMENT)[0]
    moment["due"] = tariff_of(problem).prices.due
    measure(view, moment, tariff_of(problem).times)
    return moment


@lean
def measure(view: View, moment: Moment, times: np.ndarray) -> None:
    """Note a problem's work and unit."""
    work = longest = 0.0
    whole = True
    for job in range(len(times)):
        work += times[job]
        longest = max(longest, times[job])
        whole &= times[job] == np.floor(times[job])
    moment.work = work
    moment.per_unit = 1.0 / min(max(view.life, longest), work)
    moment.reach = TABULATED_AGES - longest if whole else 0.0  # below this age, all risks can be looked up


@lean
def write_jobs(view: View, law: Law, moment: Moment, table: np.ndarray, out: np.ndarray) -> None:
    """The entries that stay as they are until a job is done, for the whole of a new problem."""
    rows, width = out[view.context :], view.row
    out[PM_TIME] = law.pm_time * moment.per_unit
    _write_column(table[TIME], moment.per_unit, rows[1:], width)
    for job in range(table.shape[1]):
        rows[np.uint64(job * width)] = 1.0
    if view.risk:
        write_risks(law.life, moment, 0.0, 1.0, False, table[TIME], rows[view.risk + 1 :], width)
    per_weight = 1.0 / heaviest(view, table) if view.weight or view.early else 0.0
    if view.weight:
        _write_column(table[HOLDING], per_weight, rows[view.weight :], width)
    if view.early:
        _write_column(table[EARLY], per_weight, rows[view.early :], width)
        _write_column(table[LATE], per_weight, rows[view.early + 1 :], width)


@lean
def _write_column(values: np.ndarray, scale: float, out: np.ndarray, width: int) -> None:
    for job in range(len(values)):
        out[np.uint64(job * width)] = values[job] * scale


@lean
def heaviest(view: View, table: np.ndarray) -> float:
    """The largest weight of any kind."""
    most = 0.0
    if view.weight:
        for job in range(table.shape[1]):
            most = max(most, table[HOLDING, job])
    if view.early:
        for job in range(table.shape[1]):
            most = max(most, max(table[EARLY, job], table[LATE, job]))
    return most


@lean
def close_job(view: View, job: int, table: np.ndarray, out: np.ndarray) -> None:
    table[OPEN, job] = 0.0
    first = view.context + job * view.row
    for column in range(view.row):
        out[np.uint64(first + column)] *= np.float32(0.0)  # for `=`, the compiler would call memset: slower


@lean
def write_work(moment: Moment, table: np.ndarray, out: np.ndarray) -> None:
    work_left = 0.0
    for job in range(table.shape[1]):  # summed afresh, so that a small remainder keeps its digits
        work_left += table[OPEN, job]
    moment.work_left, moment.share = work_left, work_left / moment.work
    out[WORK_LEFT], out[WORK_SHARE] = work_left * moment.per_unit, moment.share


@lean
def write_moment(
    view: View, law: Law, moment: Moment, table: np.ndarray, belief: np.ndarray, out: np.ndarray
) -> None:
    """The entries that change with each step on one machine, apart from `interrupted`."""
    write_work(moment, table, out)
    if view.risk:
        out[WEAR] = moment.wear * moment.per_unit
        risks = out[view.context + view.risk :]
        write_risks(law.life, moment, moment.wear, 1.0, False, table[OPEN], risks, view.row)
    elif not view.hidden:
        for index in range(law.branches):
            out[WEAR + index] = 1.0 if index == moment.wear else 0.0
    elif not view.slowness:
        for index in range(law.branches):
            out[WEAR + index] = belief[index]
    if view.time_to_due:
        out[view.time_to_due] = max(moment.due - moment.clock, 0.0) * moment.per_unit


@lean
def write_interrupted(view: View, job: int, flag: float, out: np.ndarray) -> None:
    if view.interrupted and job >= 0:
        out[view.context + job * view.row + view.interrupted] = flag


@lean
def write_risks(
    life: Life,
    moment: Moment,
    age: float,
    chance: float,
    add: bool,
    times: np.ndarray,
    out: np.ndarray,
    width: int,
) -> None:
    """Write or add, every `width` entries, `chance` × the chance of a failure during each job from `age`."""
    if age < moment.reach and age == np.floor(age) and life.survivals[int(age)] > 1e-300:
        ahead = life.survivals[int(age) :]
        alive = ahead[0]
        scale = chance / alive
        for job in range(len(times)):
            at, risk = np.uint64(job * width), (alive - ahead[np.uint32(times[job])]) * scale
            out[at] = min(out[at] + risk, 1.0) if add else risk
        return
    for job in range(len(times)):
        risk = chance * max(1.0 - survival(life, age, times[job]), 0.0) if times[job] else 0.0
        out[job * width] = min(out[job * width] + risk, 1.0) if add else risk


@lean
def _observe_all(
    view: View,
    law: Law,
    moment: Moment,
    table: np.ndarray,
    out: np.ndarray,
    left: np.ndarray,
    wear: np.ndarray,
    clock: np.ndarray,
    interrupted: np.ndarray,
    belief: np.ndarray,
) -> None:
    for state in range(len(out)):
        if state == 0:
            write_jobs(view, law, moment, table, out[0])
        for entry in range(out.shape[1]):
            out[state, entry] = out[0, entry]
    for state in range(len(out)):
        for job in range(table.shape[1]):
            table[OPEN, job] = table[TIME, job]
            if not left[state, job]:
                close_job(view, job, table, out[state])
        moment.wear, moment.clock = wear[state], clock[state]
        write_moment(view, law, moment, table, belief[state], out[state])
        write_interrupted(view, interrupted[state], 1.0, out[state])
