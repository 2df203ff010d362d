"""The pictures of a benchmark."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from maintgym.benchmarking.results import Result
from maintgym.report.figures import BLUE, GREY, ORANGE, new_figure

_MOST_POINTS = 1500


def regret_figure(results: Sequence[Result]) -> Figure:
    """A bar for each policy: 1 - score, split by cause where that is known."""
    shown = [result for result in results if result.policy != "random"]
    figure, axes = new_figure(size=(8, 1.5 + 0.34 * len(shown)))
    rows, lost = np.arange(len(shown)), np.array([max(1 - result.score, 0) for result in shown])
    parts = np.array([[result.ordering_regret or 0.0, result.pm_regret or 0.0] for result in shown])
    shares = parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
    axes.barh(rows, lost, color=GREY)
    if parts.any():
        axes.barh(rows, lost * shares[:, 0], color=BLUE, label="from the order")
        axes.barh(rows, lost * shares[:, 1], left=lost * shares[:, 0], color=ORANGE, label="from PM")
        figure.legend(loc="outside upper right", ncols=2, frameon=False)
    doubts = np.array([result.interval[1] - result.score for result in shown])
    axes.errorbar(lost, rows, xerr=doubts, fmt="none", ecolor="black", elinewidth=1)
    for row, result in enumerate(shown):
        gap = "" if result.gap is None else f", gap {result.gap:z.2%}"
        edge = "" if result.edge is None else f"edge {result.edge:z.2f}, "
        place = (lost[row] + doubts[row], row)
        axes.annotate(
            f"{edge}score {result.score:z.3f}{gap}",
            place,
            (5, 0),
            textcoords="offset points",
            va="center",
            size=9,
        )
    axes.set_yticks(rows, [result.policy[:40] for result in shown])
    axes.invert_yaxis()
    axes.set_xlim(0, max((lost + doubts).max() * 1.8, 1e-3))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(f"distance from the {shown[0].against}, where random actions are at 100%")
    count = shown[0].instances
    axes.set_title(shown[0].environment + (f", {count} problems" if count > 1 else ""), loc="left")
    return figure


def decisions_figure(decisions: Mapping[str, Sequence[Sequence[float]]], wear_name: str | None) -> Figure:
    """A panel for each policy, from rows (wear, job time, jobs done, PM). Unnamed wear is an age."""
    figure, panels = new_figure(
        1, len(decisions), size=(1 + 3.4 * len(decisions), 3.8), sharex=True, sharey=True
    )
    jitter = np.random.default_rng(0).uniform(-1, 1, (_MOST_POINTS, 2))
    for axes, (policy, rows) in zip(panels, decisions.items(), strict=True):
        wear, time, done, pm = np.array(rows[:_MOST_POINTS]).T
        across, up = wear, time
        if wear_name:  # conditions and positions are whole, so spread their points out
            up = done + 0.35 * jitter[: len(pm), 1]
            if (wear % 1 == 0).all():
                across = wear + 0.15 * jitter[: len(pm), 0]
        for chosen, colour, marker, label in (
            (pm == 0, BLUE, "o", "no PM"),
            (pm == 1, ORANGE, "^", "PM first"),
        ):
            axes.scatter(
                across[chosen], up[chosen], 12, colour, marker=marker, alpha=0.6, linewidths=0, label=label
            )
        axes.set(title="optimal" if policy == "exact" else policy[:30], xlabel=wear_name or "machine age")
    if wear_name == "condition":
        panels[0].xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].set_ylabel("jobs done" if wear_name else "time of the chosen job")
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside upper right",
        ncols=2,
        frameon=False,
        markerscale=2,
    )
    return figure
