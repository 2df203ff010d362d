"""Pictures of fits: the decoded condition over time, and a lifetime's probability plot."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from maintgym.report.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, YELLOW, new_figure

if TYPE_CHECKING:
    from maintgym.fitting.condition.fit import ConditionFit
    from maintgym.fitting.lifetime.fit import LifetimeFit

_JOBS_SHOWN = 300
_POINTS_SHOWN = 2000
_CONDITION_COLOURS = (BLUE, ORANGE, PURPLE, GREEN, SKY, YELLOW)
_CHANCES = (1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 0.8, 0.95, 0.999)


def fit_figure(fit: Any) -> Figure:
    return condition_figure(fit) if fit.layout == "jobs" else lifetime_figure(fit)


def condition_figure(fit: "ConditionFit") -> Figure:
    """Above, the latest jobs one by one; below, the share of each condition through the whole log."""
    colours = np.resize(_CONDITION_COLOURS, fit.states)
    if fit.states == 1:
        figure, jobs = new_figure(size=(10, 4.2))
    else:
        figure, (jobs, shares) = new_figure(2, size=(10, 6.2), height_ratios=(2.2, 1))
        _draw_shares(shares, fit, colours)
    _draw_jobs(jobs, fit, colours)
    figure.legend(*jobs.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


def _draw_jobs(axes: Any, fit: "ConditionFit", colours: Any) -> None:
    from maintgym.fitting.condition.forward_backward import AFTER_PM, OPENING

    decoded, total = fit._decoded, len(fit._decoded.slowdown)
    shown = np.arange(max(0, total - _JOBS_SHOWN), total)
    number, ratio, outlier = shown + 1, decoded.slowdown[shown], decoded.outlier[shown]
    state, arrival = decoded.chances[shown].argmax(axis=1), decoded.arrival[shown]
    reach = np.exp(3.5 * fit.noise + 0.02)
    low, high = fit.slowdown[0] / reach * np.exp(-(fit.noise**2) / 2), fit.slowdown[-1] * reach
    axes.step(number, np.array(fit.slowdown)[state], where="mid", color=GREY, linewidth=0.7)
    for index, (slowdown, colour) in enumerate(zip(fit.slowdown, colours, strict=True)):
        own = (state == index) & ~outlier
        label = f"condition {index} (×{slowdown:.2f})"
        axes.plot(number[own], ratio[own].clip(low, high), "o", color=colour, markersize=3.5, label=label)
    if outlier.any():
        style = {"color": RED, "markersize": 5, "label": "outlier (far ones at the edge)"}
        axes.plot(number[outlier], ratio[outlier].clip(low, high), "x", **style)
    if (pms := number[arrival == AFTER_PM]).size:
        style = {"color": "black", "markersize": 4, "transform": axes.get_xaxis_transform()}
        axes.plot(pms - 0.5, np.full(len(pms), 0.015), "^", label="PM", **style)
    if 0 < len(openings := number[(arrival == OPENING) & (shown > 0)]) <= 40:
        style = {"colors": GREY, "linestyles": "dotted", "transform": axes.get_xaxis_transform()}
        axes.vlines(openings - 0.5, 0, 1, linewidth=0.9, label="new batch or machine", **style)
    if high / low > 4:
        axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel("job" + (f" (the last {len(shown)} of {total:,})" if len(shown) < total else ""))
    axes.set_ylabel("actual / nominal time" + (", without fatigue" if fit.fatigue else ""))


def _draw_shares(axes: Any, fit: "ConditionFit", colours: Any) -> None:
    chances, dates = fit._decoded.chances, fit._decoded.dates
    order = np.arange(len(chances)) if dates is None else np.argsort(dates, kind="stable")
    window = -(-len(order) // 100) if len(order) > _JOBS_SHOWN else 1
    starts = np.arange(0, len(order), window)
    sums = np.add.reduceat(chances[order], starts)
    shares = (sums / sums.sum(axis=1, keepdims=True))[np.r_[: len(starts), -1]]
    edges = np.r_[starts, len(order)] + 0.5
    if dates is None:
        axes.xaxis.set_major_formatter("{x:,.0f}")
    else:
        edges = dates[order][np.r_[starts, -1]].astype("datetime64[s]")
        locator = AutoDateLocator()
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.stackplot(edges, shares.T[::-1], colors=colours[::-1], step="post", linewidth=0)
    axes.margins(0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("the whole log" + (f", {window:,} jobs at a time" if window > 1 else ""))
    axes.set_ylabel("share of jobs")


def lifetime_figure(fit: "LifetimeFit") -> Figure:
    """Weibull paper, on which a Weibull life is a straight line whose slope is its shape."""
    from maintgym.fitting.lifetime.families import FAMILIES
    from maintgym.fitting.lifetime.observed_hazard import observed_hazard

    ages, hazard, spread = observed_hazard(fit._spells)
    shown = np.unique(np.geomspace(1, len(ages), _POINTS_SHOWN).round().astype(int)) - 1
    ages, hazard, spread = ages[shown], hazard[shown], spread[shown]
    grid = np.geomspace(ages[0] / 1.15, max(ages[-1], fit._spells.age.max()) * 1.05, 200)
    fitted = FAMILIES[fit.kind].cumulative_hazard(grid / fit.scale, fit.shape)
    # The log cannot show the hazard before its earliest entry, so that part is taken from the fit.
    unseen = FAMILIES[fit.kind].cumulative_hazard(
        np.array([max(fit._spells.entry.min() / fit.scale, 1e-300)]), fit.shape
    )

    figure, axes = new_figure(size=(7.5, 5))
    band = {"color": BLUE, "alpha": 0.15, "linewidth": 0, "label": "95% band of the log"}
    if fit.layout != "inspections":
        axes.fill_between(ages, unseen + hazard / spread, unseen + hazard * spread, **band)
    axes.plot(
        ages, unseen + hazard, "o", color=BLUE, markersize=4, label=f"the log ({fit.failures:,} failures)"
    )
    axes.plot(grid, fitted, color=RED, label=f"{fit.kind}, shape {fit.shape:.3g}, scale {fit.scale:,.5g}")
    low, high = (unseen[0] + hazard[0]) / 3, max(unseen[0] + hazard[-1], fitted[-1]) * 1.6
    axes.set(xscale="log", yscale="log", xlabel="age" + (f" ({fit.unit})" if fit.unit else ""))
    if fit.repair == "minimal":
        axes.set_ylabel("failures a machine, expected by this age")
    else:
        axes.set_yticks(-np.log1p(-np.array(_CHANCES)), [f"{100 * chance:g}%" for chance in _CHANCES])
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylabel("chance of failing by this age")
    axes.set_ylim(low, high)
    axes.grid(which="both", color="0.92")
    axes.legend(loc="upper left", frameon=False)
    return figure
