"""Frozen plans for simulated shops: `best` beside PyJobShop (CP-SAT), with the same time and cores.

    python benchmarks/against_pyjobshop.py [--seconds S] [--sizes 30 100 500] [--kinds ...] [--seed N]

PyJobShop is given every advantage that a careful user could give it: a first plan to improve, no charge for
building its model, and with failures the best of several PM intervals. maintgym values both plans.
"""

import argparse
import math
import time
from itertools import permutations

from numba import config
from pyjobshop import Model, ScheduledTask, Solution
from simulated_shops import KINDS, simulated_shop

from maintgym import Plan, Problem, evaluate, solve
from maintgym.engine.shop.facts import shop_of
from maintgym.model.hazard import cumulative_hazard

MACHINES = {30: 4, 100: 5, 500: 10}
INTERVALS = (50, 70, 90, 110, 140, 180, 250)  # of work between PMs
USUAL_INTERVAL = 110
MOST_ARCS = 500_000  # set-ups need one for each machine and pair of jobs


def durations_of(problem: Problem) -> list[list[int]]:
    """[machine][job], stretched by the time that a machine loses to PMs and repairs, as planners do."""
    shop, rows = shop_of(problem), []
    for times, law in zip(shop.times, shop.laws, strict=True):
        failures = cumulative_hazard(law["life"], float(USUAL_INTERVAL))
        lost = law["repair_time"] + (times.mean() / 2 if law["repair_renews"] else 0)
        stretch = 1 + (law["pm_time"] + failures * lost) / USUAL_INTERVAL if failures else 1
        rows.append([round(each * stretch) for each in times])
    return rows


def model_of(problem: Problem, durations: list[list[int]]) -> Model:
    """One task for each job and one mode for each machine, as in PyJobShop's parallel machine examples.

    These shops have set-ups or releases, never both, as PyJobShop would let a set-up precede the release.
    """
    model = Model()
    machines, tasks = [model.add_machine() for _ in problem.machines], []
    for at, job in enumerate(problem.jobs):
        due = None if job.due is None else int(job.due)
        owner = model.add_job(weight=int(job.weight), release_date=int(job.release), due_date=due)
        tasks.append(model.add_task(owner, earliest_start=int(job.setup)))  # a machine's first set-up
        for machine, times in zip(machines, durations, strict=True):
            model.add_mode(tasks[-1], machine, times[at])
    for (one, before), (other, after) in permutations(zip(tasks, problem.jobs, strict=True), 2):
        if after.setup and before.family != after.family:
            for machine in machines:
                model.add_setup_time(machine, one, other, int(after.setup))
    is_tardiness = problem.objective.kind == "tardiness"
    model.set_objective(weight_makespan=int(not is_tardiness), weight_total_tardiness=int(is_tardiness))
    return model


def first_schedule(problem: Problem, durations: list[list[int]]) -> list[ScheduledTask]:
    """By due date, or else the longest first; each job to the machine that would end it first."""
    jobs, count, tasks = problem.jobs, len(durations), {}
    free, families = [0] * count, [None] * count
    for at in sorted(range(len(jobs)), key=lambda at: (jobs[at].due or 0, -jobs[at].time)):
        job = jobs[at]
        starts = [
            int(max(ends, job.release) + (job.setup if family != job.family else 0))
            for ends, family in zip(free, families, strict=True)
        ]
        machine = min(range(count), key=lambda machine: starts[machine] + durations[machine][at])
        free[machine], families[machine] = starts[machine] + durations[machine][at], job.family
        tasks[at] = ScheduledTask(at * count + machine, [machine], starts[machine], free[machine])
    return [tasks[at] for at in range(len(jobs))]


def plan_of(problem: Problem, tasks: list[ScheduledTask], interval: float) -> Plan:
    """With a PM before each job that would take its machine's age past the interval."""
    shop, steps = shop_of(problem), []
    ages = shop.starts["wear"].copy()
    for at in sorted(range(len(tasks)), key=lambda at: tasks[at].start):
        machine = tasks[at].resources[0]
        work = shop.times[machine, at]
        pm = bool(ages[machine] > 0 and ages[machine] + work > interval)
        ages[machine] = work if pm else ages[machine] + work
        steps.append((problem.machines[machine].name, problem.jobs[at].name, pm))
    return Plan(steps)


def by_pyjobshop(problem: Problem, fails: bool, seconds: float) -> tuple[Plan, str]:
    """Its plan, and a remark."""
    durations = durations_of(problem)
    model, tasks = model_of(problem, durations), first_schedule(problem, durations)
    first = Solution(model.data(), tasks)
    options = {"display": False, "num_workers": config.NUMBA_NUM_THREADS, "initial_solution": first}
    if any(job.setup for job in problem.jobs):  # probing its arcs would take much of the time
        options["cp_model_probing_level"] = 0
    result = model.solve(time_limit=seconds, **options)
    is_better = result.objective < first.objective
    tasks = result.best.tasks if is_better else tasks
    remark = "" if is_better else "its first plan"
    if fails:
        plans = [plan_of(problem, tasks, interval) for interval in INTERVALS]
        return min(plans, key=lambda plan: evaluate(problem, plan, seed=1).value), remark
    plan = plan_of(problem, tasks, math.inf)
    assert evaluate(problem, plan).value <= min(result.objective, first.objective), "the models differ"
    return plan, "proved optimal" if result.status.value == "Optimal" else remark


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--sizes", type=int, nargs="+", choices=list(MACHINES), default=list(MACHINES))
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    solve(simulated_shop("failures", 30, 4), frozen=True, time_limit=2)  # loads the compiled code
    print(
        "| shop | jobs × machines | `best` | PyJobShop | `best` is lower by | CPU seconds |\n"
        + "|---" * 6
        + "|"
    )
    for kind in arguments.kinds:
        for size in arguments.sizes:
            if kind == "set-ups" and size * size * MACHINES[size] > MOST_ARCS:
                continue
            problem = simulated_shop(kind, size, MACHINES[size], arguments.seed)
            began = time.process_time()
            plan, remark = by_pyjobshop(problem, kind == "failures", arguments.seconds)
            between = time.process_time()
            own = solve(problem, frozen=True, time_limit=arguments.seconds).plan
            cpu = f"{time.process_time() - between:.0f}, {between - began:.0f}"
            ours, theirs = (evaluate(problem, each) for each in (own, plan))
            cells = [
                f"{each.value:,.0f}" + (f" ± {each.stderr:,.0f}" if each.stderr else "")
                for each in (ours, theirs)
            ]
            saving = 1 - ours.value / theirs.value if theirs.value else 0.0
            remark = f" ({remark})" if remark else ""
            row = kind, f"{size} × {MACHINES[size]}", cells[0], cells[1] + remark, f"{saving:z.1%}", cpu
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
