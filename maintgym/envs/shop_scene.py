"""A shop's episode so far, as a scene. It shows nothing of the future."""

from collections.abc import Iterator

from maintgym.engine.shop import floor as state
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.floor import Floor
from maintgym.envs.lanes import JOB, LOST, PM, REPAIR, SETUP, WAITING, Bar
from maintgym.envs.scene import Scene, waiting_line
from maintgym.model.problem import Problem

_KIND_OF_ROW = {
    state.SETUP: SETUP,
    state.WORK: JOB,
    state.LOST: LOST,
    state.QUEUE: WAITING,
    state.REPAIR: REPAIR,
    state.PM: PM,
}
_KIND_OF_PHASE = {state.RUNNING: JOB, state.BROKEN: WAITING, state.IN_REPAIR: REPAIR, state.IN_PM: PM}

Stretch = tuple[int, str, int, float, float, float, float]  # machine, kind, job, begin, end, and both wears


def shop_scene(problem: Problem, floor: Floor) -> Scene:
    shop, moment, now = shop_of(problem), floor.moment, float(floor.moment["now"])
    bars, wear = [], [[(0.0, float(level))] for level in shop.starts["wear"]]
    for machine, kind, job, begin, end, before, after in _stretches(problem, floor):
        wear[machine] += [(begin, before), (end, after)]
        if end > begin or kind == PM:
            bars.append(Bar(machine, kind, begin, end, problem.jobs[job].name if kind in (JOB, LOST) else ""))
    for line in wear:
        line.append((now, line[-1][1]))
    states = [
        f"{'age' if law['ages'] else 'condition'} {line[-1][1]:.4g}" + (", asked" if is_asked else "")
        for law, line, is_asked in zip(shop.laws, wear, _asked(floor, len(wear)), strict=True)
    ]
    ages = set(shop.laws["ages"].tolist())
    if len(ages) > 1:  # conditions would lie flat beside ages, so each line is drawn against its own highest
        wear = [
            [(time, level / (max(each for _, each in line) or 1.0)) for time, level in line] for line in wear
        ]
    waiting = [
        job for job, status in zip(problem.jobs, floor.jobs["status"], strict=True) if status <= state.READY
    ]
    return Scene(
        title=f"time {now:.5g}, jobs done {len(problem.jobs) - moment['jobs_left']} of {len(problem.jobs)}, "
        f"PMs {moment['pms']:g}, failures {moment['failures']:g}, technicians free {moment['technicians']}",
        machines=[machine.name for machine in problem.machines],
        states=states,
        bars=bars,
        wear_name="relative wear" if len(ages) > 1 else "age" if 1 in ages else "condition",
        wear=wear,
        waiting=waiting_line(waiting) if moment["jobs_left"] else "all jobs are done",
        due=None,
        horizon=max(1.6 * shop.terms["work"] / len(wear), 1.02 * now),
        kinds=(JOB, SETUP, PM, LOST, REPAIR, WAITING),
    )


def _asked(floor: Floor, machines: int) -> list[bool]:
    return [machine == floor.moment["asked"] for machine in range(machines)]


def _stretches(problem: Problem, floor: Floor) -> Iterator[Stretch]:
    """The log, and then what each machine is in the middle of."""
    now = float(floor.moment["now"])
    for machine, kind, job, begin, end, before, after in floor.log[: floor.moment["logged"]].tolist():
        yield machine, _KIND_OF_ROW[kind], job, begin, min(end, now), before, after
    for machine, (law, own) in enumerate(zip(shop_of(problem).laws, floor.machines, strict=False)):
        if own["phase"] != state.FREE and own["since"] <= now:
            aged = now - own["since"] if law["ages"] and own["phase"] == state.RUNNING else 0.0
            yield (
                machine,
                _KIND_OF_PHASE[own["phase"]],
                own["job"],
                own["since"],
                now,
                own["wear"],
                own["wear"] + aged,
            )
