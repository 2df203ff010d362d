"""Tables 3 and 6 to 8 of Yang, Chen and Dauzère-Pérès (2022)."""

import numpy as np
from scipy import stats

from maintgym.model.problem import built_in
from maintgym.report.page import PageTable
from maintgym.reproduction.rows import Distance, Experiment, Missing, Row, claim, compare, marked
from maintgym.reproduction.yang.study import (
    BATCHES,
    CLAIMED,
    CLAIMED_PMS,
    OTHER_VALUATION,
    SIZES,
    TRUE,
    TRUE_PMS,
    Study,
    sampled,
)
from maintgym.solvers.solve import Solution, solve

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


def table_3() -> Experiment:
    published = {
        "valve-1": ("2430.6", "J8 J5 J6 J9 J2 J3 J7 J1 J10 J4"),
        "valve-2": ("2531.3", "J7 J5 J6 J9 J2 J3 J7 J1 J10 J4"),
    }
    rows, lines = [], []
    for scenario, (name, (makespan, order)) in enumerate(published.items(), 1):
        found, without, best = (solve(built_in(name), method) for method in ("spt-search", "no-pm", "exact"))
        rows += _example_rows(f"scenario {scenario}", makespan, order, found, without, best.value)
        values = (best.value, found.value, solve(built_in(name), "exact", frozen=True).value, without.value)
        claimed = marked(f"{found.claimed:.2f} ({makespan})", rows[-2])
        lines.append((scenario, claimed, *(f"{value:.2f}" for value in values)))
    header = ("Scenario", "Equation 12", "Optimal policy", "spt-search", "Best frozen plan", "no-pm")
    caption = (
        "In minutes: ours by equation 12, with the published figure in brackets, and then true expectations."
    )
    return Experiment(
        "Table 3",
        "the ten-job example",
        "The paper's makespan is equation 12, which takes the more favourable condition at every position, "
        "so it lies below the optimum. We compare like with like: “ours” is that same figure, which solve "
        "reports as claimed. Distances to the optimum use true expectations.",
        rows,
        [PageTable(header, lines, caption)],
    )


def _example_rows(
    item: str, makespan: str, order: str, found: Solution, without: Solution, optimum: float
) -> list[Row]:
    assert found.claimed is not None
    slip = ""
    if f"{without.claimed:.1f}" == makespan:
        slip = f"{makespan} is what equation 12 gives with no PM at all, but the paper's plan has two PMs."
    ours = " ".join(step.job for step in found.plan)
    twice = len(set(order.split())) < len(order.split())
    return [
        compare(
            f"{item}, makespan", makespan, found.claimed, slip=slip, distance=Distance(found.value, optimum)
        ),
        claim(f"{item}, order", order, ours, slip="The paper lists J7 twice and no J8." if twice else ""),
    ]


def table_6(study: Study, bounded: int) -> Experiment:
    rows, lines = [], []
    for size, makespan, pms in zip(SIZES, _MAKESPANS["base"].split(), _PMS.split(), strict=True):
        distance = study.distance(size, "base")
        rows.append(sampled(f"{size} jobs, makespan", makespan, study.of(size, "base"), distance=distance))
        rows.append(sampled(f"{size} jobs, PMs", pms, study.of(size, "base", CLAIMED_PMS)))
        length, count = rows[-2:]
        true = (f"{study.of(size, 'base', column).mean():.1f}" for column in (TRUE, TRUE_PMS))
        claimed = (
            marked(f"{length.ours:.1f} ({makespan})", length),
            marked(f"{count.ours:.2f} ({pms})", count),
        )
        lines.append((size, *claimed, *true))
    header = ("Jobs", "Makespan, equation 12", "PMs, equation 12", "Makespan, true", "PMs, true")
    return Experiment(
        "Table 6",
        "batches of 20 to 100 jobs",
        f"The paper's batches are not published, so we draw {BATCHES} of each size from its distribution. "
        f"The optimum or a bound is computed for {bounded} of them. The paper's PM counts are as optimistic "
        "as its makespans.",
        rows,
        [
            PageTable(
                header,
                lines,
                "spt-search, by the paper's measure, with the published figure in brackets, and in truth.",
            )
        ],
    )


def table_7(study: Study) -> Experiment:
    rows, lines = [], []
    for at, size in enumerate(SIZES):
        line: list[object] = [size]
        for name, excesses in _EXCESSES.items():
            item, makespan, excess = (
                f"{size} jobs, {name}",
                _MAKESPANS[name].split()[at],
                excesses.split()[at],
            )
            rest = {"why": OTHER_VALUATION, "distance": study.distance(size, name)}
            rows.append(sampled(f"{item}, makespan", makespan, study.of(size, name), **rest))
            rows.append(sampled(f"{item}, excess %", excess, study.excess(size, name), **rest))
            others = study.credited_excess(size, name), study.excess(size, name, TRUE).mean()
            line += [
                marked(f"{rows[-1].ours:.2f} ({excess})", rows[-1]),
                *(f"{other:.2f}" for other in others),
            ]
        lines.append(line)
    header = ["Jobs", *(f"{name}: {kind}" for name in _EXCESSES for kind in ("eq. 12", "0.036", "true"))]
    caption = (
        "Excess of the makespan over that of spt-search, in percent: by equation 12, with the published "
        "figure in brackets; with a credit of 0.036; and in truth."
    )
    text = f"The workshop's two usual strategies, on the same batches. {_larger_credit(study)}"
    return Experiment(
        "Table 7", "against no PM and periodic PM", text, rows, [PageTable(header, lines, caption)]
    )


def _larger_credit(study: Study) -> str:
    gaps = []
    for name, excesses in _EXCESSES.items():
        published = np.array(excesses.split(), float)
        before = np.abs([study.excess(size, name).mean() for size in SIZES] - published).mean()
        after = np.abs([study.credited_excess(size, name) for size in SIZES] - published).mean()
        gaps.append(f"from {before:.2f} to {after:.2f} points for {name}")
    pms = study.of(SIZES[-1], "credited base", CLAIMED_PMS).mean()
    return (
        "Equation 12 credits a PM with 0.024 of the next job's time. A credit of 0.036 takes the mean gap to "
        f"the published excesses {', '.join(gaps)}. The paper gives no source for such a figure, and it "
        f"would mean {pms:.0f} PMs at {SIZES[-1]} jobs where table 6 has {_PMS.split()[-1]}, so no verdict "
        "uses it."
    )


def table_8(study: Study) -> Experiment:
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
    every_f = [test.statistic for test in tests.values()]
    missing = Missing(
        "The paper gives neither the size nor the periodic interval of this test. We take every third job, "
        "and the size whose spread is nearest to the published mean square within groups; the other sizes "
        "give the range.",
        min(every_f),
        max(every_f),
    )
    why = "F grows with the gaps between the strategies, and the paper's, in table 7, are wider than ours."
    rows = [compare("F", "3.482225", tests[size].statistic, missing=missing, why=why)]
    header = ("Jobs", "F, equation 12", "p", "F, true", "p", "p of the weaker paired t test, true")
    return Experiment(
        "Table 8",
        "the ANOVA",
        "A one-way ANOVA of spt-search, no PM and PM before every third job. It treats the groups as "
        "independent although they share their batches, so the batches' spread hides the effect. A paired "
        f"test does not. Our F is that of {size} jobs.",
        rows,
        [PageTable(header, lines)],
    )
