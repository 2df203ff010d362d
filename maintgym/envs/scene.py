"""What a render shows: the episode so far as a Gantt chart, and that chart as text."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from maintgym.engine.episodes import Episodes
from maintgym.engine.observation import OPEN
from maintgym.model.machine import CONDITION, MINIMAL_REPAIR, is_hidden
from maintgym.model.problem import Problem, tariff_of

JOB, PM, LOST, REPAIR = "job", "PM", "lost work", "repair"
_SYMBOLS = {JOB: "=", PM: "P", LOST: "x", REPAIR: "R"}
_COLUMNS = 72
_NAMES_SHOWN = 12


class Bar(NamedTuple):
    machine: int
    kind: str
    begin: float
    end: float
    label: str = ""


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


def scene_of(problem: Problem, episodes: Episodes, actions: Sequence[int], steps: Sequence[Any]) -> Scene:
    """The scene after these actions. `steps` holds what `snapshot` gave after each."""
    laws, tariff, start = episodes.laws, tariff_of(problem), float(episodes.setup["start"][0])
    planned, hidden = len(laws) > 1, is_hidden(problem.machines[0])
    clocks, bars = [start] * len(laws), []
    first = laws["wear"] if planned else episodes.states["first_wear"]
    wear = [[(start, float(level))] for level in first]
    for action, (finished, failures, duration, after) in zip(actions, steps, strict=True):
        machine, job = divmod(action // 2, len(problem.jobs))
        law, line, name, time = laws[machine], wear[machine], problem.jobs[job].name, tariff.times[job]
        pm, repair = action % 2 * law["pm_time"], failures * law["repair_time"]
        if law["code"] == CONDITION:
            parts = [(PM, pm), (JOB, duration - pm)]
        elif planned or law["code"] == MINIMAL_REPAIR:  # when the failures came within the job is not drawn
            parts = [(PM, pm), (JOB, time), (REPAIR, duration - pm - time)]
        else:
            lost = failures * (duration - pm - repair - finished * time)
            parts = [(PM, pm), (LOST, lost), (REPAIR, repair), (JOB, finished * time)]
        for kind, length in parts:
            begin, level = clocks[machine], line[-1][1]
            clocks[machine] += length
            if law["code"] == CONDITION:
                line += [(begin, after), (clocks[machine], after)] if kind == JOB else []
            elif kind == PM:
                line.append((clocks[machine], 0.0 if action % 2 else level))
            elif kind == REPAIR and not planned and law["code"] != MINIMAL_REPAIR:
                line.append((clocks[machine], 0.0 if failures else level))
            else:
                line.append((clocks[machine], level + length if kind == LOST else after if length else level))
            if length > 0:
                bars.append(Bar(machine, kind, begin, clocks[machine], name if kind in (JOB, LOST) else ""))

    left = [job for job, time in zip(problem.jobs, episodes.tables[0, OPEN], strict=True) if time]
    names = [f"{job.name} ({job.time:.4g})" for job in left[:_NAMES_SHOWN]]
    more = f" and {len(left) - _NAMES_SHOWN} more" if len(left) > _NAMES_SHOWN else ""
    wear_name = "condition" if laws["code"][0] == CONDITION else "age"
    wear_name = f"expected {wear_name}" if planned or hidden else wear_name
    due = tariff.prices.due if tariff.reads_clock else None
    clock = f"{'expected finish' if planned else 'time'} {max(clocks):.5g}"
    luck = "" if planned or laws["code"][0] == CONDITION else f", failures {sum(step[1] for step in steps):g}"
    return Scene(
        title=f"{clock}, jobs done {len(problem.jobs) - len(left)} of {len(problem.jobs)}, "
        f"PMs {sum(action % 2 for action in actions)}{luck}",
        machines=[machine.name for machine in problem.machines],
        states=[f"{wear_name} {line[-1][1]:.4g}" for line in wear],
        bars=bars,
        wear_name=wear_name,
        wear=wear,
        waiting=f"waiting: {', '.join(names)}{more}" if left else "all jobs are done",
        due=due,
        horizon=max(start + 1.3 * tariff.times.sum() / len(laws), 1.02 * max(*clocks, due or 0.0)),
    )


def snapshot(episodes: Episodes) -> tuple[bool, float, float, float]:
    """Of the step just taken: (finished, failures, duration, the wear after it as far as it can be seen)."""
    state, wear = episodes.states[0], episodes.wear[0]
    if len(episodes.laws) > 1:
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
    for bar in sorted(scene.bars, key=lambda bar: list(_SYMBOLS).index(bar.kind)):
        begin, width = column(bar.begin), max(column(bar.end) - column(bar.begin), 1)
        text = f"[{_printable(bar.label)}" if bar.kind == JOB else ""
        text = text if len(text) <= width else "["
        lanes[bar.machine][begin : begin + width] = text.ljust(width, _SYMBOLS[bar.kind])
    names = [_printable(name)[:12] for name in scene.machines]
    margin = max(map(len, names))
    lines = [scene.title]
    for name, lane, state in zip(names, lanes, scene.states, strict=True):
        lines.append(f"{name:{margin}} |{''.join(lane)}| {state}")
    lines.append(f"{'':{margin}} 0{scene.horizon:>{_COLUMNS + 1}.4g}")
    if scene.due is not None:
        lines.append(f"{'':{margin + 2 + column(scene.due)}}^ due {scene.due:.5g}")
    lines += [_printable(scene.waiting), ", ".join(f"{symbol} {kind}" for kind, symbol in _SYMBOLS.items())]
    return "\n".join(lines) + "\n"


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)
