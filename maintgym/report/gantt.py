"""A plan as a Gantt chart of expected times."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from maintgym.envs.lanes import (
    JOB,
    LOST,
    PM,
    REPAIR,
    SETUP,
    SLOW,
    WAITING,
    Bar,
    draw_lane,
    legend_patches,
    short,
)
from maintgym.evaluation.schedule import Schedule, schedule_of
from maintgym.model.machine import law_of
from maintgym.model.plan import MachineSequence, Plan, sequences_of
from maintgym.model.problem import Problem, describe, is_shop, shop_times, tariff_of
from maintgym.report.figures import GREY, new_figure

_JOBS_A_ROW, _MOST_ROWS = 30, 24  # a machine with more jobs runs on over several rows
_LEGEND_ROW = 7
_WIDTH, _PLOT_WIDTH = 12.0, 10.0  # inches


def gantt_figure(
    problem: Problem, plan: Plan, schedule: Schedule | None = None, now: float | None = None
) -> Figure:
    """Each machine's PMs and jobs, with the time that each job is expected to lose, were the plan frozen."""
    sequences = sequences_of(problem, plan)
    schedule = schedule or schedule_of(problem, plan)
    timelines = [_bars(problem, schedule, machine, own, now or 0.0) for machine, own in enumerate(sequences)]
    finishes = [bars[-1].end if bars else 0.0 for bars in timelines]
    marks = {"start": plan.start} if plan.start else {}
    if now:
        marks["now"] = now
    if tariff_of(problem).reads_clock and not is_shop(problem):
        marks["due date"] = tariff_of(problem).prices.due
    # A far due date is named in the legend, rather than squeezing the plan to show it.
    horizon = max(time for time in (*finishes, *marks.values()) if time <= 2 * max(finishes))
    span = _row_span(horizon, timelines)
    turns = max(math.ceil(horizon / span - 1e-9), 1)
    rows = turns * len(timelines)
    row_height = min(0.8, max(0.16, min(0.42, 11 / rows), 3 / rows))
    figure, axes = new_figure(size=(_WIDTH, 1.5 + rows * row_height))
    labels: list[str] = []
    digits = 4 if is_shop(problem) and schedule.runs > 1 else 6  # a shop's times are simulated
    for turn in range(turns):
        for machine, bars, finish in zip(problem.machines, timelines, finishes, strict=True):
            row, offset = len(labels), turn * span
            draw_lane(axes, row, bars, span, (_PLOT_WIDTH, row_height), offset)
            if offset < finish <= offset + span * (1 + 1e-9):
                axes.text(finish - offset, row, f" {finish:,.{digits}g}", va="center", fontsize=8)
            labels.append(short(machine.name) + (f" from {offset:,.6g}" if turns > 1 else ""))
    shown = {bar.kind for bars in timelines for bar in bars}
    handles: list[Patch | Line2D] = [*legend_patches(shown, expected=(WAITING, LOST, SLOW, REPAIR))]
    for name, time in marks.items():
        turn, lanes = min(int(time / span), turns - 1), len(timelines)
        line = Line2D(
            [time - turn * span] * 2,
            [turn * lanes - 0.5, (turn + 1) * lanes - 0.5],
            color="black",
            zorder=3.5,
        )
        line.set_linestyle("--" if name == "due date" else ":")
        line.set_label(f"{name} {time:,.6g}")
        handles.append(axes.add_line(line))
    axes.set(xlim=(0, 1.07 * span), ylim=(rows - 0.5, -0.5))
    axes.set_xlabel("expected time" + (" within the row" if turns > 1 else ""))
    axes.set_yticks(range(rows), labels, fontsize=min(9.0, 50 * row_height))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color=GREY, alpha=0.25)
    ends = schedule.last_finish.mean() if is_shop(problem) else max(finishes)
    axes.set_title(
        f"{describe(problem)}: this plan, frozen, ends at {ends:,.{digits}g}", loc="left", fontsize=11
    )
    across = len(handles) if len(handles) <= _LEGEND_ROW else math.ceil(len(handles) / 2)
    figure.legend(handles=handles, loc="outside lower center", ncols=across, frameon=False)
    return figure


def _bars(
    problem: Problem, schedule: Schedule, machine: int, sequence: MachineSequence, now: float
) -> list[Bar]:
    """Means add up, so the parts of each step lie end to end. What is left between them is idle time."""
    law, times, bars, free = law_of(problem.machines[machine]), shop_times(problem)[machine], [], now
    for job, pm in zip(*sequence, strict=True):
        clock, span = schedule.begins[job], schedule.ends[job] - schedule.begins[job]
        if pm:
            begins = schedule.pm_begins[job]
            if is_shop(problem) and begins - free > 1e-9 * span:
                bars.append(Bar(machine, WAITING, free, begins))
            bars.append(Bar(machine, PM, begins, begins + law["pm_time"]))
        running = span - schedule.setup[job] - schedule.queued[job] - schedule.repaired[job]
        parts = {
            SETUP: schedule.setup[job],
            JOB: min(times[job], running),
            LOST if law["repair_renews"] else SLOW: running - times[job],
            WAITING: schedule.queued[job],
            REPAIR: schedule.repaired[job],
        }
        for kind, length in parts.items():
            if kind == JOB or length > 1e-9 * span:
                bars.append(
                    Bar(machine, kind, clock, clock + length, problem.jobs[job].name if kind == JOB else "")
                )
                clock += length
        free = max(schedule.ends[job], now)
    return bars


def _row_span(horizon: float, timelines: list[list[Bar]]) -> float:
    """The time that one row shows: all of it, or a round part."""
    jobs = max(sum(bar.kind == JOB for bar in bars) for bars in timelines)
    turns = min(math.ceil(jobs / _JOBS_A_ROW), _MOST_ROWS // len(timelines))
    if turns < 2:
        return horizon
    return float(
        np.diff(MaxNLocator(turns, steps=[1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]).tick_values(0, horizon))[0]
    )
