"""A frozen plan in a shop as a SimPy model, written from the manual's rules. It shares no code with maintgym.

It takes Weibull and endless lives, which is all that the `Shop` environment and the tests need.
"""

import math

import simpy

REPAIR, PM = range(2)


def simulate_plan(problem, plan, random):
    """One run of a problem in the form of its file: (cost, last finish, PMs, failures)."""
    world = simpy.Environment()
    crew = simpy.PriorityResource(world, problem.get("crew") or len(problem["machines"]))
    jobs = {job["name"]: job for job in problem["jobs"]}
    work = sum(job["time"] for job in jobs.values())
    tally = {"pms": 0, "failures": 0, "unstarted": work, "ends": {}}

    def technician(kind, number, length):
        # Repairs go by the time of the failure, and PMs after them in machine order.
        with crew.request(priority=(kind, world.now if kind == REPAIR else 0, number)) as turn:
            yield turn
            yield world.timeout(length)

    def repair(machine, number):
        tally["failures"] += 1
        noise = math.sqrt(math.log1p(machine.get("repair_cv", 0) ** 2))
        factor = random.lognormvariate(-(noise**2) / 2, noise) if noise else 1
        yield from technician(REPAIR, number, machine["repair_time"] * factor)

    def slowed(machine, condition, time, pm, first, share):
        if not first:
            row = machine["transitions_after_pm" if pm else "transitions"][condition]
            condition = random.choices(range(len(row)), row)[0]
        noise = machine["noise"]
        factor = random.lognormvariate(-(noise**2) / 2, noise) if noise else 1
        yield world.timeout(time * share ** -machine["fatigue"] * machine["slowdown"][condition] * factor)
        return condition

    def failing(machine, number, age, time):
        rest = time
        while (lasts := life_left(machine["lifetime"], age, random)) < rest:
            yield world.timeout(lasts)
            yield from repair(machine, number)
            if machine["wear"] == "minimal_repair":
                age, rest = age + lasts, rest - lasts
                continue
            age = 0.0
            if not machine["retry_can_fail"]:
                break
        yield world.timeout(rest)
        return age + rest

    def run(machine, number):
        wear, family = machine.get("age", machine.get("condition")), machine.get("family")
        for position, (_, name, pm) in enumerate(step for step in plan if step[0] == machine["name"]):
            job = jobs[name]
            if pm:
                tally["pms"] += 1
                yield from technician(PM, number, machine["pm_time"])
            if job.get("release", 0) > world.now:
                yield world.timeout(job["release"] - world.now)
            share = tally["unstarted"] / work
            tally["unstarted"] -= job["time"]
            before, family = family, job.get("family", name)
            if before != family:
                yield world.timeout(
                    problem.get("setups", {}).get(before, {}).get(family, job.get("setup", 0))
                )
            time = job.get("times", {}).get(machine["name"], job["time"])
            if machine["wear"] == "condition":
                wear = yield from slowed(machine, wear, time, pm, position == 0, share)
            else:
                wear = yield from failing(machine, number, 0.0 if pm else wear, time)
            tally["ends"][name] = world.now

    for number, machine in enumerate(problem["machines"]):
        world.process(run(machine, number))
    world.run()
    return cost_of(problem, jobs, tally), max(tally["ends"].values()), tally["pms"], tally["failures"]


def life_left(lifetime, age, random):
    if lifetime["kind"] == "none":
        return math.inf
    shape, scale = lifetime["shape"], lifetime["scale"]
    return scale * ((age / scale) ** shape + random.expovariate(1)) ** (1 / shape) - age


def cost_of(problem, jobs, tally):
    objective, ends = problem["objective"], tally["ends"]
    cost = objective.get("pm_cost", 0) * tally["pms"] + objective.get("repair_cost", 0) * tally["failures"]
    if objective["kind"] == "last_finish":
        return cost + max(ends.values())
    for name, job in jobs.items():
        counts_from = job.get("due", math.inf) if objective["kind"] == "tardiness" else 0
        cost += job.get("weight", 1) * max(ends[name] - counts_from, 0)
    return cost
