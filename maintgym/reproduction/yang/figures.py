"""Figures 4 to 7 of Yang, Chen and Dauzère-Pérès (2022). Only its text's figures can be compared."""

from collections.abc import Callable
from typing import Any

import numpy as np

from maintgym.report.figures import GREY, new_figure
from maintgym.report.page import Picture
from maintgym.reproduction.rows import Experiment, Row, claim, sampling_error
from maintgym.reproduction.yang.study import (
    BATCHES,
    CLAIMED,
    CLAIMED_PMS,
    INTERVALS,
    OTHER_VALUATION,
    SIZES,
    TRUE,
    Study,
    sampled,
)

_SAME_BATCHES = (
    "We run the same batches on both machines, which leaves almost no sampling error. The paper does not say "
    "that it did. Fresh batches for each machine would have a standard error of {:.1f} points at {} jobs."
)


def _both_measures(
    x: Any, curves: dict[str, Callable[[int], Any]], labels: tuple[str, str], caption: str, marker: str = "o"
) -> Picture:
    """Each curve by equation 12 and in truth. A curve is a function of the column."""
    figure, axes = new_figure(1, 2, size=(10, 3.6), sharey=True)
    for panel, column, title in zip(
        axes, (CLAIMED, TRUE), ("By equation 12", "True expectation"), strict=True
    ):
        for name, curve in curves.items():
            panel.plot(x, curve(column), marker=marker, markersize=4, label=name)
        panel.axhline(0, color=GREY, linewidth=0.6)
        panel.set(title=title, xlabel=labels[0])
    axes[0].set_ylabel(labels[1])
    if len(curves) > 1:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return Picture(figure, caption)


def _excess_curves(study: Study, names: list[str], label: str, caption: str) -> Picture:
    def curve(name: str) -> Callable[[int], Any]:
        return lambda column: [study.excess(size, name, column).mean() for size in SIZES]

    return _both_measures(SIZES, {name: curve(name) for name in names}, ("jobs", label), caption)


def _pm_curves(study: Study, names: dict[str, str], caption: str) -> Picture:
    def curve(name: str) -> Callable[[int], Any]:
        return lambda column: [study.of(size, name, column + CLAIMED_PMS).mean() for size in SIZES]

    return _both_measures(
        SIZES, {label: curve(name) for name, label in names.items()}, ("jobs", "PMs"), caption
    )


def figure_4(study: Study) -> Experiment:
    rows = [
        sampled(
            f"{size} jobs, {name}, excess %",
            published,
            study.excess(size, name),
            why=OTHER_VALUATION,
            distance=study.distance(size, name),
        )
        for size, name, published in (
            (20, "every 5", "0.66"),
            (100, "every 5", "1.07"),
            (80, "every 20", "0.36"),
        )
    ]
    names = [f"every {every}" for every in INTERVALS]
    picture = _excess_curves(
        study, names, "excess over spt-search (%)", "Figure 4: periodic PM by batch size."
    )
    rarest, densest = (
        [study.excess(SIZES[-1], name, c).mean() for c in (CLAIMED, TRUE)] for name in names[::-4]
    )
    text = (
        f"At {SIZES[-1]} jobs, going from a PM every 3 jobs to one every 20 takes the excess from "
        f"{densest[0]:.2f}% to {rarest[0]:.2f}% by equation 12, and from {densest[1]:.2f}% to "
        f"{rarest[1]:.2f}% in truth."
    )
    return Experiment("Figure 4", "five periodic intervals", text, rows, [picture])


def figure_7(study: Study) -> Experiment:
    size = SIZES[-1]
    intervals = np.arange(1, size + 1)

    def curve(column: int) -> np.ndarray:
        return np.array([study.excess(size, f"every {every}", column, "no PM").mean() for every in intervals])

    middle, single = curve(CLAIMED)[44:50], curve(CLAIMED)[50:]
    rows = [
        claim(
            "intervals 45 to 50, excess %",
            "below 0",
            f"{middle.min():.3f} to {middle.max():.3f}",
            bool(middle.max() < 0),
            why=OTHER_VALUATION,
        ),
        claim(
            "a single PM, from position 51 to 100, excess %",
            "falls",
            f"{single[0]:.3f} to {single[-1]:.3f}",
            bool((np.diff(single) < 0).all()),
        ),
    ]
    labels = ("jobs between PMs", "excess over no PM (%)")
    picture = _both_measures(intervals, {"": curve}, labels, f"Figure 7: periodic PM on {size} jobs.", "")
    credited = [study.credited_excess(size, f"every {every}", "no PM") for every in range(45, 51)]
    text = (
        "The curve dips wherever a PM comes before one of the last jobs, which fatigue makes longest. With "
        f"table 7's larger credit for a PM, intervals 45 to 50 give {min(credited):z.3f}% to "
        f"{max(credited):z.3f}%."
    )
    return Experiment("Figure 7", "every periodic interval", text, rows, [picture])


def _sensitivity(study: Study, size: int, name: str, published: str) -> Row:
    makespans = study.of(SIZES[0], "base")
    fresh = sampling_error(100 * makespans / makespans.mean(), BATCHES)
    why = _SAME_BATCHES.format(fresh, SIZES[0])
    return sampled(f"{size} jobs, {name}, excess %", published, study.excess(size, name), why=why)


def figure_5(study: Study) -> Experiment:
    rows = [
        _sensitivity(study, size, "scenario 2", published)
        for size, published in ((20, "3.59"), (100, "3.88"))
    ]
    share = study.of(90, "scenario 2", CLAIMED_PMS).mean() / 90
    rows.append(
        claim("90 jobs, scenario 2, jobs with a PM", "almost a fifth", f"{share:.1%}", 0.17 <= share <= 0.2)
    )
    pictures = [
        _excess_curves(
            study, ["scenario 2"], "excess over scenario 1 (%)", "Figure 5a: makespan in scenario 2."
        ),
        _pm_curves(
            study, {"base": "scenario 1", "scenario 2": "scenario 2"}, "Figure 5b: the number of PMs."
        ),
    ]
    text = "The same batches on a machine that turns unstable more often. We read p(0|1) = 0.25 as 0.30."
    return Experiment("Figure 5", "sensitivity to the transitions", text, rows, pictures)


def figure_6(study: Study) -> Experiment:
    rows = []
    for name, smallest, largest, more in (
        ("d = 0.3", "2.49", "1.46", "10"),
        ("d = 0.4", "3.99", "2.92", "23"),
    ):
        for size, published in ((20, smallest), (100, largest)):
            rows.append(_sensitivity(study, size, name, published))
        extra = study.of(90, name, CLAIMED_PMS) - study.of(90, "base", CLAIMED_PMS)
        rows.append(sampled(f"90 jobs, {name}, further PMs", more, extra))
    names = {"d = 0.3": "d = 0.3", "d = 0.4": "d = 0.4"}
    pictures = [
        _excess_curves(study, list(names), "excess over d = 0.2 (%)", "Figure 6a: the makespan."),
        _pm_curves(study, {**names, "base": "d = 0.2"}, "Figure 6b: the number of PMs."),
    ]
    text = "The same batches, where the unstable condition slows a job by d = 0.3 or 0.4, not 0.2."
    return Experiment("Figure 6", "sensitivity to the slowdown", text, rows, pictures)
