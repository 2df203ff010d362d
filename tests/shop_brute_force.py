"""A shop's expected cost by plain recursion over its rules, in code that shares nothing with the package.

It takes the contents of a problem file, with every job and machine named, whose outcomes are finite.
"""

import math
import random
from functools import cache
from typing import NamedTuple

PM, WAIT = "pm", "wait"
DIGITS = 9  # times are rounded, so that equal ones compare equal


class Machine(NamedTuple):
    doing: str  # free, work, doomed (work that will fail), broken, repair or pm
    until: float  # when that ends; for broken, when it began
    job: int | None
    wear: float
    family: str | None
    used: bool = False
    maintained: bool = False


class State(NamedTuple):
    now: float
    waiting: frozenset
    machines: tuple
    asked: int


class BruteForce:
    """`choose` is "best", "uniform", or "eager": the best policy that never waits while a job is ready."""

    def __init__(self, data, choose="best"):
        self.jobs, self.machines, self.setups = data["jobs"], data["machines"], data.get("setups", {})
        self.objective, self.choose = data["objective"], choose
        self.crew = data.get("crew", len(self.machines))
        self.work = sum(job["time"] for job in self.jobs)
        self.value = cache(self.value)

    def expected(self):
        cost, state = self.first_decision()
        return cost + self.value(state) - self.objective.get("delay_cost", 0) * self.work

    def first_decision(self):
        machines = tuple(
            Machine("free", 0, None, each.get("age", each.get("condition", 0)), each.get("family"))
            for each in self.machines
        )
        return self.run_on(State(0, frozenset(range(len(self.jobs))), machines, 0))

    def value(self, state):
        if state is None:
            return 0.0
        actions = self.actions(state, state.asked)
        if self.choose == "eager" and any(action not in (PM, WAIT) for action in actions):
            actions = [action for action in actions if action != WAIT]
        values = [self.action_value(state, action) for action in actions]
        return sum(values) / len(values) if self.choose == "uniform" else min(values)

    def action_value(self, state, action):
        return sum(
            chance * (cost + self.value(after)) for chance, cost, after in self.outcomes(state, action)
        )

    def outcomes(self, state, action):
        """(chance, cost, the state at the next decision). A job is paid for in full when it ends."""
        for chance, price, machine in self.take(state, action):
            machines = (*state.machines[: state.asked], machine, *state.machines[state.asked + 1 :])
            cost, after = self.run_on(State(state.now, state.waiting - {action}, machines, state.asked + 1))
            yield chance, price + cost, after

    def life(self, number):
        return self.machines[number].get("lifetime", {}).get("life", math.inf)

    def sends_back(self, number):
        return self.machines[number].get("retry_can_fail", True)

    def time(self, number, job):
        return self.jobs[job].get("times", {}).get(self.machines[number]["name"], self.jobs[job]["time"])

    def may_run(self, number, job):
        name = self.machines[number]["name"]
        is_hopeless = self.sends_back(number) and self.time(number, job) > self.life(number)
        return name in self.jobs[job].get("machines", [name]) and not is_hopeless

    def ready(self, state, number):
        released = [job for job in sorted(state.waiting) if self.jobs[job].get("release", 0) <= state.now]
        return [job for job in released if self.may_run(number, job)]

    def releases(self, now):
        return [job["release"] for job in self.jobs if job.get("release", 0) > now]

    def free_technicians(self, machines):
        return self.crew - sum(machine.doing in ("pm", "repair") for machine in machines)

    def actions(self, state, number):
        machine = state.machines[number]
        if machine.doing != "free" or not any(self.may_run(number, job) for job in state.waiting):
            return []
        actions = self.ready(state, number)
        too_soon = self.machines[number]["wear"] == "condition" and not machine.used
        if self.free_technicians(state.machines) and not machine.maintained and not too_soon:
            actions.append(PM)
        if (
            any(other.doing != "free" for other in state.machines)
            or self.releases(state.now)
            or any(self.ready(state, later) for later in range(number + 1, len(self.machines)))
        ):
            actions.append(WAIT)
        return actions

    def take(self, state, action):
        number = state.asked
        machine, keys = state.machines[number], self.machines[number]
        if action == WAIT:
            return [(1, 0, machine)]
        if action == PM:
            in_pm = machine._replace(
                doing="pm", until=round(state.now + keys["pm_time"], DIGITS), maintained=True
            )
            return [(1, self.objective.get("pm_cost", 0), in_pm)]
        job, time = self.jobs[action], self.time(number, action)
        family = job.get("family", job["name"])
        setup = self.setups.get(machine.family, {}).get(family, job.get("setup", 0))
        begins = state.now + (0 if family == machine.family else setup)

        def busy(doing, length, wear):
            return Machine(doing, round(begins + length, DIGITS), action, wear, family, used=True)

        if keys["wear"] != "condition":
            if round(machine.wear + time, DIGITS) > self.life(number):
                return [(1, 0, busy("doomed", max(self.life(number) - machine.wear, 0), 0))]
            return [(1, 0, busy("work", time, round(machine.wear + time, DIGITS)))]
        time *= (self.work / sum(self.jobs[each]["time"] for each in state.waiting)) ** keys.get("fatigue", 0)
        row = keys["transitions_after_pm" if machine.maintained else "transitions"][machine.wear]
        chances = enumerate(row) if machine.used else [(machine.wear, 1)]
        return [
            (chance, 0, busy("work", time * keys["slowdown"][to], to)) for to, chance in chances if chance
        ]

    def run_on(self, state):
        """To the next machine that is asked: (cost, state), where the state is None at the end."""
        cost = 0.0
        while state.waiting or any(machine.job is not None for machine in state.machines):
            for number in range(state.asked, len(self.machines)):
                if self.actions(state, number) not in ([], [WAIT]):
                    return cost, state._replace(asked=number)
            more, state = self.next_instant(state)
            cost += more
        if self.objective["kind"] in ("last_finish", "makespan", "cost"):
            cost += self.objective.get("delay_cost", 1) * state.now
        return cost, None

    def next_instant(self, state):
        ends = [machine.until for machine in state.machines if machine.doing not in ("free", "broken")]
        now, cost = min(ends + self.releases(state.now)), 0.0
        waiting, machines = set(state.waiting), list(state.machines)
        for number, machine in enumerate(machines):
            if machine.doing in ("free", "broken") or machine.until > now:
                continue
            free = machine._replace(doing="free", until=0, job=None)
            if machine.doing == "work":
                cost += self.job_cost(machine.job, now)
                machines[number] = free
            elif machine.doing == "pm":
                machines[number] = (
                    free if self.machines[number]["wear"] == "condition" else free._replace(wear=0)
                )
            elif machine.doing == "doomed":
                cost += self.objective.get("repair_cost", 0)
                machines[number] = machine._replace(doing="broken")
                if self.sends_back(number):
                    waiting.add(machine.job)
                    machines[number] = machines[number]._replace(job=None)
            elif machine.job is None:
                machines[number] = free
            else:
                time = self.time(number, machine.job)
                machines[number] = machine._replace(doing="work", until=round(now + time, DIGITS), wear=time)
        queue = sorted((each.until, number) for number, each in enumerate(machines) if each.doing == "broken")
        for _, number in queue[: self.free_technicians(machines)]:
            until = round(now + self.machines[number]["repair_time"], DIGITS)
            machines[number] = machines[number]._replace(doing="repair", until=until)
        return cost, State(now, frozenset(waiting), tuple(machines), 0)

    def job_cost(self, number, end):
        job, kind = self.jobs[number], self.objective["kind"]
        if kind == "tardiness":
            return job.get("weight", 1) * max(end - job.get("due", math.inf), 0)
        return job.get("weight", 1) * end if kind == "completion" else 0


def random_shop(seed, machines=None, jobs=None):
    """The contents of a small shop with finite outcomes, in which every key has its turn."""
    draw = random.Random(seed)
    machines = machines or draw.choice([1, 2, 2, 2, 3])
    step = draw.choice([1, 1, 0.1, 0.0137])  # coarse steps make events fall together

    def number(low, high):
        return round(draw.randint(round(low / step), round(high / step)) * step, 4)

    def maybe(chance, **keys):
        return keys if draw.random() < chance else {}

    names = [f"M{index + 1}" for index in range(machines)]
    dated, with_setups = draw.random() < 0.6, draw.random() < 0.6
    rows = []
    for index in range(jobs or draw.randint(2, (5, 4, 3)[machines - 1])):
        job = {"time": number(1, 6), "weight": draw.randint(0, 4), **maybe(0.85, due=number(0, 14))}
        job |= maybe(0.5 * dated, release=number(0, 8))
        job |= maybe(0.8 * with_setups, setup=number(0, 3)) | maybe(
            0.7 * with_setups, family=draw.choice("ABC")
        )
        allowed = draw.sample(names, draw.randint(1, machines)) if draw.random() < 0.3 else names
        job |= {"machines": allowed} | maybe(0.25, times={draw.choice(allowed): number(1, 6)})
        rows.append((rows[-1] if rows and draw.random() < 0.2 else job) | {"name": f"J{index + 1}"})
    rows[0].setdefault("due", 3)
    families = sorted({job.get("family", job["name"]) for job in rows})
    kind = draw.choice(["tardiness", "tardiness", "completion", "last_finish", "makespan", "cost"])
    if kind == "cost" and machines == 1:
        objective = {
            "kind": kind,
            "pm_cost": number(0, 3),
            "repair_cost": number(0, 5),
            "delay_cost": number(0, 3),
        }
    elif kind in ("cost", "makespan"):
        objective = {"kind": "makespan"}
    else:
        objective = {"kind": kind, **maybe(0.5, pm_cost=number(0, 3)), **maybe(0.5, repair_cost=number(0, 5))}
    data = {
        "jobs": rows,
        "objective": objective,
        "machines": [
            {"name": name, **_random_machine(draw, number), **maybe(0.3, family=draw.choice(families))}
            for name in names
        ],
        "crew": draw.randint(1, machines),
    }
    if with_setups and len(families) > 1 and draw.random() < 0.6:
        data["setups"] = {
            before: {after: number(0, 5) for after in families if after != before and draw.random() < 0.6}
            for before in families
        }
    if machines > 1 and data["machines"][-1].get("retry_can_fail") and draw.random() < 0.3:
        data["machines"][-1]["lifetime"] = {"kind": "fixed", "life": number(3, 6)}  # which bars long jobs
        for job in rows:
            job["machines"] = sorted({*job["machines"], names[0]})
    return data


def _random_machine(draw, number):
    pm_time, law = draw.choice([0, number(1, 3), number(1, 3)]), draw.random()
    if law < 0.5:
        size = draw.choice([1, 2, 2, 2, 3])

        def matrix():
            rows = [[draw.choice([0, 1, 3]) for _ in range(size)] for _ in range(size)]
            rows = [row if any(row) else [1] * size for row in rows]
            return [[entry / sum(row) for entry in row] for row in rows]

        return {
            "wear": "condition",
            "pm_time": pm_time,
            "slowdown": [draw.choice([0.5, 1, 1, 1.5, 2, 3]) for _ in range(size)],
            "transitions": matrix(),
            "transitions_after_pm": matrix(),
            "condition": draw.randrange(size),
            "fatigue": draw.choice([0, 0, 0.5, 1]),
        }
    keys = {
        "pm_time": pm_time,
        "repair_time": draw.choice([0, number(1, 5), number(1, 5)]),
        "age": number(0, 10),
    }
    if law < 0.6:
        return keys | {"wear": draw.choice(["restart", "minimal_repair"]), "lifetime": {"kind": "none"}}
    retry_can_fail = draw.random() < 0.5
    life = number(6.1, 10) + (1 if retry_can_fail else -3)
    return keys | {
        "wear": "restart",
        "retry_can_fail": retry_can_fail,
        "lifetime": {"kind": "fixed", "life": round(life, 4)},
    }
