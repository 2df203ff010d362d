"""Yang, Chen and Dauzère-Pérès (2022): tables 3 and 6 to 8, and figures 4 to 7."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from maintgym.model.problem import built_in
from maintgym.report.figures import GREY, new_figure
from maintgym.report.page import PageTable, Picture
from maintgym.reproduction.rows import Distance, Experiment, Row, claim, compare, sampling_error
from maintgym.reproduction.run import Run
from maintgym.reproduction.yang_cells import solve_batch
from maintgym.solvers.solve import solve

SIZES = tuple(range(20, 101, 10))
BATCHES = 20  # of each size, as in the paper
INTERVALS = (3, 5, 10, 15, 20)
CLAIMED, TRUE, CLAIMED_PMS, TRUE_PMS = range(4)

# The published figures, for each of SIZES.
_MAKESPANS = {
    "base": "5224 8116.6 10954 13928 16904 19803 22826 25841 28799",
    "no PM": "5245.1 8154.1 11010 13996 16994 19913 22971 26004 29013",
    "every 3": "5291.6 8213.8 11109 14111 17155 20107 23194 26248 29308",
    "every 10": "5238.9 8145.2 10990 13979 16977 19902 22954 25989 28981",
}
_PMS = "1.67 2.71 3.62 4.72 5.65 6.60 7.66 8.60 9.69"
_EXCESSES = {
    "no PM": "0.40 0.46 0.51 0.49 0.53 0.56 0.64 0.63 0.74",
    "every 3": "1.29 1.20 1.42 1.31 1.48 1.54 1.61 1.58 1.77",
    "every 10": "0.29 0.35 0.33 0.37 0.43 0.50 0.56 0.57 0.63",
}
_OTHER_VALUATION = (
    "Neither equation 12 nor the true expectation gives the paper's series, and it states no other way of "
    "valuing a plan with no PM or with periodic PM."
)
_UNPAIRED = (
    "The paper sees a trend with the number of jobs. It does not say that it kept the same batches, so the "
    "standard errors allow for fresh ones, which alone can make such a trend."
)


class Study:
    """The results of `solve_batch`, by size."""

    def __init__(self, cells: list[dict[str, Any]], results: list[dict[str, Any]]) -> None:
        pairs = list(zip(cells, results, strict=True))
        self._results = {size: [found for cell, found in pairs if cell["jobs"] == size] for size in SIZES}

    def of(self, size: int, name: str, column: int = CLAIMED) -> np.ndarray:
        return np.array([found[name][column] for found in self._results[size]])

    def excess(self, size: int, name: str, column: int = CLAIMED, over: str = "base") -> np.ndarray:
        """In percent, for each batch."""
        return 100 * (self.of(size, name, column) / self.of(size, over, column) - 1)

    def distance(self, size: int, name: str) -> Distance:
        bounded = [found for found in self._results[size] if "optimum" in found]
        value, optimum = np.mean([(found[name][TRUE], found["optimum"][0]) for found in bounded], axis=0)
        return Distance(float(value), float(optimum), all(found["optimum"][1] for found in bounded))


def experiments(run: Run) -> list[Experiment]:
    bounded, seconds = (BATCHES, 20) if run.full else (2, 2)
    cells = [
        {
            "jobs": size,
            "seed": [run.seed, batch],
            "every": list(range(1, size + 1) if size == SIZES[-1] else INTERVALS),
            "bound": seconds * (batch < bounded),
        }
        for size in SIZES
        for batch in range(BATCHES)
    ]
    study = Study(cells, run.cells(solve_batch, cells))
    parts = (_table_7, _anova, _figure_4, _figure_7, _transitions, _deterioration)
    return [_table_3(), _table_6(study, bounded), *(part(study) for part in parts)]


def _sampled(item: str, published: str, samples: np.ndarray, **rest: Any) -> Row:
    return compare(item, published, float(samples.mean()), stderr=sampling_error(samples, BATCHES), **rest)


def _table_3() -> Experiment:
    published = {
        "valve-1": ("2430.6", "J8 J5 J6 J9 J2 J3 J7 J1 J10 J4"),
        "valve-2": ("2531.3", "J7 J5 J6 J9 J2 J3 J7 J1 J10 J4"),
    }
    rows, lines = [], []
    for scenario, (name, (makespan, order)) in enumerate(published.items(), 1):
        found, without, best = (solve(built_in(name), method) for method in ("spt-search", "no-pm", "exact"))
        assert found.claimed is not None
        distance = Distance(found.value, best.value)
        why = f"With no PM at all, equation 12 gives {without.claimed:.1f}, but the paper's plan has two PMs."
        rows.append(
            compare(f"scenario {scenario}, makespan", makespan, found.claimed, why=why, distance=distance)
        )
        ours = " ".join(step.job for step in found.plan)
        rows.append(
            claim(f"scenario {scenario}, order", order, ours, why="The paper lists J7 twice and no J8.")
        )
        values = (found.claimed, best.value, found.value, solve(built_in(name), "exact", frozen=True).value)
        lines.append((scenario, *(f"{value:.2f}" for value in (*values, without.value))))
    header = ("Scenario", "Equation 12", "Optimal policy", "spt-search", "Best frozen plan", "no-pm")
    return Experiment(
        "Table 3",
        "the ten-job example",
        "The paper's makespan is equation 12, which takes the more favourable condition at every position, "
        "so it lies below the optimum. We compare like with like: “ours” is that same figure, which solve "
        "reports as claimed. Distances to the optimum use true expectations.",
        rows,
        [PageTable(header, lines, "The paper's figure, and then true expected makespans, in minutes.")],
    )


def _table_6(study: Study, bounded: int) -> Experiment:
    rows, lines = [], []
    for size, makespan, pms in zip(SIZES, _MAKESPANS["base"].split(), _PMS.split(), strict=True):
        distance = study.distance(size, "base")
        rows.append(_sampled(f"{size} jobs, makespan", makespan, study.of(size, "base"), distance=distance))
        rows.append(_sampled(f"{size} jobs, PMs", pms, study.of(size, "base", CLAIMED_PMS)))
        lines.append((size, *(f"{study.of(size, 'base', column).mean():.1f}" for column in range(4))))
    header = ("Jobs", "Makespan, equation 12", "Makespan, true", "PMs, equation 12", "PMs, true")
    return Experiment(
        "Table 6",
        "batches of 20 to 100 jobs",
        f"The paper's batches are not published, so we draw {BATCHES} of each size from its distribution. "
        f"The optimum or a bound is computed for {bounded} of them. The paper's PM counts are as optimistic "
        "as its makespans.",
        rows,
        [PageTable(header, lines, "spt-search, by the paper's measure and in truth.")],
    )


def _table_7(study: Study) -> Experiment:
    rows, lines = [], []
    for at, size in enumerate(SIZES):
        for name, excesses in _EXCESSES.items():
            item, makespan = f"{size} jobs, {name}", _MAKESPANS[name].split()[at]
            rest = {"why": _OTHER_VALUATION, "distance": study.distance(size, name)}
            rows.append(_sampled(f"{item}, makespan", makespan, study.of(size, name), **rest))
            rows.append(_sampled(f"{item}, excess %", excesses.split()[at], study.excess(size, name), **rest))
        triples = (
            (
                excesses.split()[at],
                *(f"{study.excess(size, name, column).mean():.2f}" for column in (CLAIMED, TRUE)),
            )
            for name, excesses in _EXCESSES.items()
        )
        lines.append((size, *(cell for triple in triples for cell in triple)))
    header = ["Jobs", *(f"{name}: {kind}" for name in _EXCESSES for kind in ("paper", "eq. 12", "true"))]
    return Experiment(
        "Table 7",
        "against no PM and periodic PM",
        "The workshop's two usual strategies, on the same batches.",
        rows,
        [PageTable(header, lines, "Excess of the makespan over that of spt-search, in percent.")],
    )


def _anova(study: Study) -> Experiment:
    names, lines, tests = ("base", "no PM", "every 3"), [], {}
    for size in SIZES:
        claimed, true = ([study.of(size, name, column) for name in names] for column in (CLAIMED, TRUE))
        tests[size], in_truth = stats.f_oneway(*claimed), stats.f_oneway(*true)
        paired = max(stats.ttest_rel(true[0], other).pvalue for other in true[1:])
        figures = (f"{test.statistic:.2f}" for test in (tests[size], in_truth))
        chances = (f"{test.pvalue:.2g}" for test in (tests[size], in_truth))
        lines.append(
            (size, *(cell for pair in zip(figures, chances, strict=True) for cell in pair), f"{paired:.0e}")
        )
    # The spread within groups grows with the size, which makes it the only clue to the paper's.
    size = min(SIZES, key=lambda size: abs(study.of(size, "base").var(ddof=1) - 105_712.5))
    missing = (
        "The paper gives neither the size nor the periodic interval of this test. We take every third job, "
        "and the size whose spread is nearest to the published mean square within groups."
    )
    rows = [
        compare(
            "critical F at 5%", "3.158843", stats.f.ppf(0.95, len(names) - 1, len(names) * (BATCHES - 1))
        ),
        compare(f"F, {size} jobs", "3.482225", tests[size].statistic, missing=missing),
        compare(f"p, {size} jobs", "0.037427", tests[size].pvalue, missing=missing),
    ]
    header = ("Jobs", "F, equation 12", "p", "F, true", "p", "p of the weaker paired t test, true")
    return Experiment(
        "Table 8",
        "the ANOVA",
        "A one-way ANOVA of spt-search, no PM and PM before every third job. It treats the groups as "
        "independent although they share their batches, so the batches' spread hides the effect. A paired "
        "test does not.",
        rows,
        [PageTable(header, lines)],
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


def _figure_4(study: Study) -> Experiment:
    rows = [
        _sampled(
            f"{size} jobs, {name}, excess %",
            published,
            study.excess(size, name),
            why=_OTHER_VALUATION,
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


def _figure_7(study: Study) -> Experiment:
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
            why=_OTHER_VALUATION,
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
    text = "The curve dips wherever a PM comes before one of the last jobs, which fatigue makes longest."
    return Experiment("Figure 7", "every periodic interval", text, rows, [picture])


def _sensitivity(study: Study, size: int, name: str, published: str) -> Row:
    """The standard error is that of fresh batches for each machine."""
    makespans = study.of(size, "base")
    stderr = sampling_error(100 * makespans / makespans.mean(), BATCHES)
    return compare(
        f"{size} jobs, {name}, excess %", published, study.excess(size, name).mean(), stderr=stderr
    )


def _transitions(study: Study) -> Experiment:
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
    return Experiment("Figure 5", "sensitivity to the transitions", f"{text} {_UNPAIRED}", rows, pictures)


def _deterioration(study: Study) -> Experiment:
    rows = []
    for name, smallest, largest, more in (
        ("d = 0.3", "2.49", "1.46", "10"),
        ("d = 0.4", "3.99", "2.92", "23"),
    ):
        for size, published in ((20, smallest), (100, largest)):
            rows.append(_sensitivity(study, size, name, published))
        extra = study.of(90, name, CLAIMED_PMS) - study.of(90, "base", CLAIMED_PMS)
        rows.append(_sampled(f"90 jobs, {name}, further PMs", more, extra))
    names = {"d = 0.3": "d = 0.3", "d = 0.4": "d = 0.4"}
    pictures = [
        _excess_curves(study, list(names), "excess over d = 0.2 (%)", "Figure 6a: the makespan."),
        _pm_curves(study, {**names, "base": "d = 0.2"}, "Figure 6b: the number of PMs."),
    ]
    text = "The same batches, where the unstable condition slows a job by d = 0.3 or 0.4, not 0.2."
    return Experiment("Figure 6", "sensitivity to the slowdown", f"{text} {_UNPAIRED}", rows, pictures)
