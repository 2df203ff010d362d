"""What a render shows: the episode so far as a Gantt chart, and that chart as text."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from maintgym.engine.observation import OPEN
from maintgym.engine.paper_episodes import PaperEpisodes
from maintgym.envs.lanes import JOB, LOOKS, LOST, PM, REPAIR, Bar
from maintgym.model.job import Job
from maintgym.model.machine import Law, is_hidden, laws_of
from maintgym.model.problem import Problem, tariff_of

_COLUMNS = 72
_NAMES_SHOWN = 12


class Scene(NamedTuple):
    title: str
    machines: list[str]
    states: list[str]  # of each machine now
    bars: list[Bar]
    wear_name: str
    wear: list[list[tuple[float, float]]]  # for each machine, a line through (time, wear)
    waiting: str
    due: float | None
    horizon: float
    kinds: tuple[str, ...] = (JOB, PM, LOST, REPAIR)  # all that it may draw, so that the legend stays still


def scene_of(
    problem: Problem, episodes: PaperEpisodes, actions: Sequence[int], steps: Sequence[Any]
) -> Scene:
    """The scene after these actions. `steps` holds what `snapshot` gave after each."""
    laws, tariff, start = laws_of(problem.machines), tariff_of(problem), episodes.start
    planned, hidden = len(laws) > 1, is_hidden(problem.machines[0])
    clocks, bars = [start] * len(laws), []
    first = laws["wear"] if planned else episodes.states["first_wear"]
    wear = [[(start, float(level))] for level in first]
    for action, (finished, failures, duration, after) in zip(actions, steps, strict=True):
        (machine, job), pm = divmod(action // 2, len(problem.jobs)), bool(action % 2)
        law, line, name = laws[machine], wear[machine], problem.jobs[job].name
        restarts = bool(law["repair_renews"]) and not planned  # a plan shows only its expected loss
        for kind, length in _parts(law, restarts, pm, tariff.times[job], finished, failures, duration):
            begin, end = clocks[machine], clocks[machine] + length
            clocks[machine] = end
            if law["ages"]:
                renewed = (kind == PM and pm) or (kind == REPAIR and restarts and failures > 0)
                line.append((end, 0.0 if renewed else _age_after(kind, length, line[-1][1], after)))
            elif kind == JOB:
                line += [(begin, after), (end, after)]
            if length > 0:
                bars.append(Bar(machine, kind, begin, end, name if kind in (JOB, LOST) else ""))

    left = [job for job, time in zip(problem.jobs, episodes.tables[0, OPEN], strict=True) if time]
    wear_name = "age" if laws["ages"][0] else "condition"
    wear_name = f"expected {wear_name}" if planned or hidden else wear_name
    due = tariff.prices.due if tariff.reads_clock else None
    clock = f"{'expected finish' if planned else 'time'} {max(clocks):.5g}"
    failed = f", failures {sum(step[1] for step in steps):g}" if laws["ages"][0] and not planned else ""
    return Scene(
        title=f"{clock}, jobs done {len(problem.jobs) - len(left)} of {len(problem.jobs)}, "
        f"PMs {sum(action % 2 for action in actions)}{failed}",
        machines=[machine.name for machine in problem.machines],
        states=[f"{wear_name} {line[-1][1]:.4g}" for line in wear],
        bars=bars,
        wear_name=wear_name,
        wear=wear,
        waiting=waiting_line(left) if left else "all jobs are done",
        due=due,
        horizon=max(start + 1.3 * tariff.times.sum() / len(laws), 1.02 * max(*clocks, due or 0.0)),
    )


def _parts(
    law: Law, restarts: bool, pm: bool, time: float, finished: bool, failures: float, duration: float
) -> list[tuple[str, float]]:
    """A step's duration as (kind, length), in the order in which they are drawn."""
    maintenance = law["pm_time"] if pm else 0.0
    if not law["ages"]:
        return [(PM, maintenance), (JOB, duration - maintenance)]
    if not restarts:  # when the failures came within the job is not drawn
        return [(PM, maintenance), (JOB, time), (REPAIR, duration - maintenance - time)]
    repair, work = failures * law["repair_time"], time if finished else 0.0
    lost = duration - maintenance - repair - work if failures else 0.0
    return [(PM, maintenance), (LOST, lost), (REPAIR, repair), (JOB, work)]


def _age_after(kind: str, length: float, before: float, after_step: float) -> float:
    """The age at the end of a part of a step that does not renew the machine."""
    if kind == LOST:
        return before + length
    return after_step if kind == JOB and length else before


def waiting_line(jobs: Sequence[Job]) -> str:
    names = [f"{job.name} ({job.time:.4g})" for job in jobs[:_NAMES_SHOWN]]
    more = f" and {len(jobs) - _NAMES_SHOWN} more" if len(jobs) > _NAMES_SHOWN else ""
    return f"waiting: {', '.join(names) or 'none'}{more}"


def snapshot(episodes: PaperEpisodes) -> tuple[bool, float, float, float]:
    """Of the step just taken: (finished, failures, duration, the wear after it as far as it can be seen)."""
    state, wear = episodes.states[0], episodes.wear[0]
    if episodes.layout.machines > 1:
        own = wear[episodes.actions[0] // 2 // episodes.tables.shape[2]]
        after = own[1 : 1 + int(own[0, 1])].prod(axis=1).sum()
    else:
        after = wear[0] @ range(wear.shape[1]) if wear.size else state["moment"]["wear"]
    return (
        bool(state["moment"]["interrupted"] < 0),
        float(state["failures"]),
        float(state["duration"]),
        float(after),
    )


def as_text(scene: Scene) -> str:
    def column(time: float) -> int:
        return min(int(time / scene.horizon * _COLUMNS), _COLUMNS - 1)

    lanes = [[" "] * _COLUMNS for _ in scene.machines]
    # Jobs first, so that a PM or a failure narrower than a column still shows.
    kinds = scene.kinds
    for bar in sorted(scene.bars, key=lambda bar: kinds.index(bar.kind)):
        begin, width = column(bar.begin), max(column(bar.end) - column(bar.begin), 1)
        text = f"[{_printable(bar.label)}" if bar.kind == JOB else ""
        text = text if len(text) <= width else "["
        lanes[bar.machine][begin : begin + width] = text.ljust(width, LOOKS[bar.kind].symbol)
    names = [_printable(name)[:12] for name in scene.machines]
    margin = max(map(len, names))
    lines = [scene.title]
    for name, lane, state in zip(names, lanes, scene.states, strict=True):
        lines.append(f"{name:{margin}} |{''.join(lane)}| {state}")
    lines.append(f"{'':{margin}} 0{scene.horizon:>{_COLUMNS + 1}.4g}")
    if scene.due is not None:
        lines.append(f"{'':{margin + 2 + column(scene.due)}}^ due {scene.due:.5g}")
    lines += [_printable(scene.waiting), ", ".join(f"{LOOKS[kind].symbol} {kind}" for kind in kinds)]
    return "\n".join(lines) + "\n"


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)
