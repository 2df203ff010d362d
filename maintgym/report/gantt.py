"""A plan as a Gantt chart of expected times."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from maintgym.evaluation.plan_exact import expected_steps
from maintgym.model.machine import Machine, law_of
from maintgym.model.plan import MachineSequence, Plan, sequences_of
from maintgym.model.problem import Problem, describe, tariff_of
from maintgym.report.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, new_figure

PM, JOB, LOST, SLOW, REPAIR = _COLOURS = {
    "PM": GREEN,
    "job": SKY,
    "expected lost work": ORANGE,
    "expected slowdown": PURPLE,
    "expected repair": RED,
}
_JOBS_A_ROW, _MOST_ROWS = 30, 24  # a machine with more jobs runs on over several rows
_WIDTH, _PLOT_WIDTH = 12.0, 10.0  # inches
_BAR = 0.76  # of a row's height
_LETTER = 0.62 / 72  # inches across, for each point of font size


class _Bar(NamedTuple):
    kind: str
    start: float
    end: float
    name: str = ""


def gantt_figure(problem: Problem, plan: Plan) -> Figure:
    """Each machine's PMs and jobs, with the time that each job is expected to lose, were the plan frozen."""
    pairs = zip(problem.machines, sequences_of(problem, plan), strict=True)
    timelines = [_bars(problem, machine, sequence, plan.start) for machine, sequence in pairs]
    finishes = [bars[-1].end if bars else 0.0 for bars in timelines]
    marks = {"start": plan.start} if plan.start else {}
    if tariff_of(problem).reads_clock:
        marks["due date"] = tariff_of(problem).prices.due
    # A far due date is named in the legend, rather than squeezing the plan to show it.
    horizon = max(time for time in (*finishes, *marks.values()) if time <= 2 * max(finishes))
    span = _row_span(horizon, timelines)
    turns = max(math.ceil(horizon / span - 1e-9), 1)
    rows = turns * len(timelines)
    row_height = min(0.8, max(0.16, min(0.42, 11 / rows), 3 / rows))
    figure, axes = new_figure(size=(_WIDTH, 1.5 + rows * row_height))
    labels: list[str] = []
    for turn in range(turns):
        for machine, bars, finish in zip(problem.machines, timelines, finishes, strict=True):
            row, offset = len(labels), turn * span
            _draw_row(axes, row, bars, offset, span, row_height)
            if offset < finish <= offset + span * (1 + 1e-9):
                axes.text(finish - offset, row, f" {finish:,.6g}", va="center", fontsize=8)
            labels.append(_short(machine.name) + (f" from {offset:,.6g}" if turns > 1 else ""))
    shown = {bar.kind for bars in timelines for bar in bars}
    handles: list[Patch | Line2D] = [
        Patch(color=colour, label=kind) for kind, colour in _COLOURS.items() if kind in shown
    ]
    for name, time in marks.items():
        turn = min(int(time / span), turns - 1)
        line = Line2D([time - turn * span] * 2, [turn - 0.5, turn + 0.5], color="black")
        line.set_linestyle(":" if name == "start" else "--")
        line.set_label(f"{name} {time:,.6g}")
        handles.append(axes.add_line(line))
    axes.set(xlim=(0, 1.07 * span), ylim=(rows - 0.5, -0.5))
    axes.set_xlabel("expected time" + (" within the row" if turns > 1 else ""))
    axes.set_yticks(range(rows), labels, fontsize=min(9.0, 50 * row_height))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color=GREY, alpha=0.25)
    axes.set_title(
        f"{describe(problem)}: this plan, frozen, ends at {max(finishes):,.6g}", loc="left", fontsize=11
    )
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure


def _bars(problem: Problem, machine: Machine, sequence: MachineSequence, clock: float) -> list[_Bar]:
    law, times, bars = law_of(machine), tariff_of(problem).times[sequence.jobs], []
    durations, failures = expected_steps(law, times, sequence.pms)
    for job, pm, time, duration, count in zip(*sequence, times, durations, failures, strict=True):
        repair = count * law["repair_time"]
        running = duration - pm * machine.pm_time - repair
        parts = {
            PM: pm * machine.pm_time,
            JOB: min(time, running),
            SLOW if machine.wear == "condition" else LOST: running - time,
            REPAIR: repair,
        }
        for kind, length in parts.items():
            if kind == JOB or (kind == PM and pm) or length > 1e-9 * duration:
                bars.append(_Bar(kind, clock, clock + length, problem.jobs[job].name if kind == JOB else ""))
                clock += length
    return bars


def _row_span(horizon: float, timelines: list[list[_Bar]]) -> float:
    """The time that one row shows: all of it, or a round part."""
    jobs = max(sum(bar.kind == JOB for bar in bars) for bars in timelines)
    turns = min(math.ceil(jobs / _JOBS_A_ROW), _MOST_ROWS // len(timelines))
    if turns < 2:
        return horizon
    return float(
        np.diff(MaxNLocator(turns, steps=[1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]).tick_values(0, horizon))[0]
    )


def _draw_row(axes: Axes, row: int, bars: list[_Bar], offset: float, span: float, height: float) -> None:
    inside = [
        bar._replace(start=max(bar.start - offset, 0.0), end=min(bar.end - offset, span))
        for bar in bars
        if bar.end >= offset and bar.start < offset + span
    ]
    rim = min(0.5, 100 / max(len(inside), 1))
    for kind, colour in _COLOURS.items():
        stretches = [(bar.start, bar.end - bar.start) for bar in inside if bar.kind == kind]
        # Outlines part neighbouring jobs, and keep a PM that takes no time in sight.
        outline = {JOB: (BLUE, rim), PM: (colour, 2 * rim)}.get(kind, (colour, 0.0))
        axes.broken_barh(
            stretches,
            (row - _BAR / 2, _BAR),
            facecolor=colour,
            edgecolor=outline[0],
            linewidth=outline[1],
            zorder=2 + (kind == PM),
        )
    for bar in inside:
        name, width = _short(bar.name), (bar.end - bar.start) / span * _PLOT_WIDTH
        if name and (style := _label_style(name, width, height * _BAR)):
            middle = (bar.start + bar.end) / 2
            axes.text(
                middle,
                row,
                name,
                ha="center",
                va="center",
                fontsize=style[0],
                rotation=style[1],
                in_layout=False,
                zorder=4,
            )


def _label_style(name: str, width: float, height: float) -> tuple[int, int] | None:
    """The largest (font size, rotation) at which a name fits a bar of these inches."""
    for size, rotation in ((9, 0), (7, 0), (7, 90), (6, 0), (6, 90)):
        along, across = (height, width) if rotation else (width, height)
        if len(name) * size * _LETTER <= along and size / 72 <= across:
            return size, rotation
    return None


def _short(name: str) -> str:
    return name if len(name) <= 20 else name[:19] + "…"
