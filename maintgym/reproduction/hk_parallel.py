"""Von Hoyningen-Huene and Kiesmüller, parallel machines: repeated failures, `cut` and `pol`."""

from itertools import product
from typing import Any

import numpy as np

from maintgym.evaluation.evaluate import evaluate
from maintgym.evaluation.plan_exact import expected_steps
from maintgym.evaluation.restart_formulas import FORMULAS
from maintgym.model.machine import law_of
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem, built_in, tariff_of
from maintgym.report.figures import BLUE, ORANGE, new_figure
from maintgym.report.page import PageTable, Picture
from maintgym.reproduction.rows import (
    Distance,
    Experiment,
    Missing,
    Reproduction,
    Row,
    claim,
    compare,
    marked,
    sampling_error,
)
from maintgym.reproduction.run import Run
from maintgym.solvers.solve import solve

_SIZES = ((2, 10), (2, 20), (3, 20), (3, 40), (5, 40), (5, 60))  # machines, jobs
_SCALES, _REPAIR_TIMES = (100, 110, 120), (10, 20)
_THEIR_JOB_SETS, _THEIR_PLANS = 10, 1000
_APPROXIMATIONS = ("cut", "pol")
_DEVIATIONS = {
    "mean |deviation| of cut (%)": "0.01",
    "mean |deviation| of pol (%)": "0.51",
    "largest underestimate of cut (%)": "9.41",
    "largest overestimate of pol (%)": "14.12",
}
_PM_CHANCE, _OTHER_PM_CHANCES = 0.5, (0.25, 0.75)
_DRAWS = (
    "The paper does not say how it draws its plans. We take a uniform machine and order, and a PM with "
    f"chance {_PM_CHANCE}. Chances of {_OTHER_PM_CHANCES[0]} and {_OTHER_PM_CHANCES[1]} give the range."
)


def experiments(run: Run) -> Reproduction:
    job_sets, plans, iterations = (_THEIR_JOB_SETS, _THEIR_PLANS, 10_000) if run.full else (2, 300, 2000)
    settings = product(_SIZES, _SCALES, _REPAIR_TIMES, range(job_sets))
    cases = [
        (*size, scale, repair, draw, plans, iterations, run.seed) for size, scale, repair, draw in settings
    ]
    cells = [(*case, chance) for chance in (_PM_CHANCE, *_OTHER_PM_CHANCES) for case in cases]
    results = run.cells(_random_plans, cells)
    # Each is [problem, (exact, cut, pol), plan].
    values, *readings = np.split(np.array([result["values"] for result in results]), len(cells) // len(cases))
    repeated, deviation = _repeated_failures(), _deviation(cases, values, readings)
    parts = [repeated, _correlation(cases, values, results), deviation]
    return Reproduction(_findings(repeated, deviation), parts)


def _findings(repeated: Experiment, deviation: Experiment) -> str:
    at_100, (cut, pol) = repeated.rows[-1], deviation.rows[:2]
    return (
        f"Ignoring repeated failures understates the makespan of 100 jobs by {at_100.ours:.2f}%, where the "
        f"paper extrapolates {at_100.published}%. On our random plans, cut strays from the exact makespan by "
        f"{cut.ours:.4f}% on average and pol by {pol.ours:.2f}%, against the published {cut.published}% and "
        f"{pol.published}% on plans that it does not describe."
    )


def _problem(times: Any, **changes: Any) -> Problem:
    data = built_in("restart-10").to_dict()
    machine = {key: value for key, value in data["machines"][0].items() if key != "name"}
    return Problem.from_dict(data | {"jobs": times, "machines": [machine | changes]})


def _random_plans(cell: tuple[Any, ...]) -> dict[str, Any]:
    """One problem's random plans by each formula, from the best plan to the worst, and what `best` finds."""
    machines, jobs, scale, repair, draw, plans, iterations, seed, pm_chance = cell
    times = np.random.default_rng([seed, machines, jobs, draw]).integers(1, 51, jobs)
    life = {"kind": "weibull", "shape": 7, "scale": scale}
    problem = _problem(times, count=machines, repair_time=repair, lifetime=life)
    law, random, values = (
        law_of(problem.machines[0]),
        np.random.default_rng(cell[:-1]),
        np.zeros((plans, machines, 3)),
    )
    for plan in values:
        order, owners = random.permutation(tariff_of(problem).times), random.integers(machines, size=jobs)
        for machine, finishes in enumerate(plan):
            own = order[owners == machine]
            pms = (random.random(len(own)) < pm_chance).astype(np.int64)
            finishes[0], planned = (
                expected_steps(law, own, pms)[0].sum(),
                own.sum() + law["pm_time"] * pms.sum(),
            )
            for column, formula in enumerate(_APPROXIMATIONS, 1):
                failures, lost = FORMULAS[formula](law, own, pms)
                finishes[column] = planned + repair * failures + lost
    makespans = values.max(axis=1)
    searched = draw == 0 and pm_chance == _PM_CHANCE
    found = solve(problem, iterations=iterations, seed=seed, time_limit=3600) if searched else None
    best = found and [found.value, found.lower_bound, found.status == "optimal"]
    return {"values": makespans[np.argsort(makespans[:, 0])].T.tolist(), "best": best}


def _repeated_failures() -> Experiment:
    lines: list[list[object]] = []
    gaps, failures = {}, {}
    for jobs in (1, 2, 3, 5, 10, 100):
        problems = [_problem([50] * jobs, retry_can_fail=can_fail) for can_fail in (False, True)]
        once, often = (
            evaluate(problem, plan_from(problem, [(range(jobs), [0] * jobs)])) for problem in problems
        )
        gaps[jobs], failures[jobs] = 100 * (often.value - once.value) / often.value, often.failures
        distance = Distance(once.value, solve(problems[0], "exact", frozen=True).value)
        numbers = (once.value, often.value, gaps[jobs], often.failures)
        lines.append([jobs, *(f"{number:.4f}" for number in numbers), distance])
    header = (
        "Jobs",
        "Makespan, one failure a job",
        "Retries can fail",
        "Difference (%)",
        "Failures",
        "No PM above optimum",
    )
    overshoots = "The paper extrapolates a logarithm from up to ten jobs, but the true difference levels off."
    rows = [
        compare("failures, 10 jobs", "6.55", failures[10]),
        claim(
            "ignoring repeated failures",
            "underestimates the makespan",
            f"by {min(gaps.values()):.3f}% to {max(gaps.values()):.3f}%",
            min(gaps.values()) > 0,
        ),
        compare("difference at 100 jobs (%)", "0.76", gaps[100], slip=overshoots),
    ]
    lines[-1][header.index("Difference (%)")] = marked(f"{gaps[100]:.4f}", rows[-1])
    text = (
        "Jobs of length 50 with no PM, on a Weibull life of shape 7 and scale 100. The paper simulates the "
        "case in which a retry can fail; both cases are exact here. The rows are the figures in its text."
    )
    return Experiment("Table 3", "the effect of repeated failures", text, rows, [PageTable(header, lines)])


def _correlation(cells: list[Any], values: np.ndarray, results: list[dict[str, Any]]) -> Experiment:
    fits = np.array([np.corrcoef(problem)[0, 1:] ** 2 for problem in values])
    lines = []
    for size in _SIZES:
        chosen = [at for at, cell in enumerate(cells) if cell[:2] == size]
        solved = [(values[at, 0, 0], *results[at]["best"]) for at in chosen if results[at]["best"]]
        drawn, best, bound, proved = np.mean(solved, axis=0)
        distances = [Distance(value, bound, proved == 1) for value in (drawn, best)]
        lines.append((*size, *(f"{fit:.5f}" for fit in fits[chosen].mean(axis=0)), *distances))
    header = (
        "Machines",
        "Jobs",
        "R² of cut",
        "R² of pol",
        "Best random plan above optimum",
        "best above optimum",
    )
    rows = [
        claim(
            f"R² of {formula}", "close to 1", f"{fit.mean():.4f}, at least {fit.min():.4f}", fit.min() > 0.95
        )
        for formula, fit in zip(_APPROXIMATIONS, fits.T, strict=True)
    ]
    text = (
        f"{len(values)} simulated problems of the paper's design, with {values.shape[2]:,} plans each. "
        "We take “close to 1” to mean above 0.95 on every problem. The paper leaves finding a plan open; the "
        "last columns show, for the first job set of each setting, what the search of the method best adds."
    )
    return Experiment(
        "Table 4", "correlation with the exact makespan", text, rows, [PageTable(header, lines)]
    )


def _deviations(values: np.ndarray) -> np.ndarray:
    """[(cut, pol), problem, plan], in percent."""
    return np.moveaxis(100 * (values[:, :1] - values[:, 1:]) / values[:, :1], 1, 0)


def _deviation_rows(values: np.ndarray, readings: list[np.ndarray]) -> list[Row]:
    def figures(values: np.ndarray) -> list[float]:
        cut, pol = _deviations(values)
        return [abs(cut).mean(), abs(pol).mean(), cut.max(), -pol.min()]

    theirs = len(_SIZES) * len(_SCALES) * len(_REPAIR_TIMES) * _THEIR_JOB_SETS
    errors = [sampling_error(means, theirs) for means in abs(_deviations(values)).mean(axis=2)]
    others = np.transpose([figures(reading) for reading in readings])
    return [
        compare(item, published, ours, stderr=stderr, missing=Missing(_DRAWS, other.min(), other.max()))
        for (item, published), ours, stderr, other in zip(
            _DEVIATIONS.items(), figures(values), (*errors, None, None), others, strict=True
        )
    ]


def _deviation(cells: list[Any], values: np.ndarray, readings: list[np.ndarray]) -> Experiment:
    cut, pol = _deviations(values)
    thirds = [[abs(part).mean() for part in np.array_split(formula, 3, axis=1)] for formula in (cut, pol)]
    rows = [
        *_deviation_rows(values, readings),
        claim("cut overestimates", "never", "never" if cut.min() > -1e-9 else f"by {-cut.min():.2g}%"),
        claim(
            "deviation of pol, by third of the plans",
            "grows as plans get worse",
            ", ".join(f"{third:.2f}%" for third in thirds[1]),
            thirds[1] == sorted(thirds[1]),
        ),
    ]
    lines = [
        (name, *(f"{third:.4f}" for third in own)) for name, own in zip(_APPROXIMATIONS, thirds, strict=True)
    ]
    blocks: list[str | PageTable | Picture] = [
        PageTable(
            ("Formula", "Best third", "Middle third", "Worst third"), lines, "Mean absolute deviation (%)."
        ),
        _worst_cases(cells, values, [int(np.argmax(cut.max(axis=1))), int(np.argmin(pol.min(axis=1)))]),
    ]
    text = "The deviation is (exact − formula) / exact, over the same random plans."
    return Experiment("Table 5", "deviation from the exact makespan", text, rows, blocks)


def _worst_cases(cells: list[Any], values: np.ndarray, problems: list[int]) -> Picture:
    figure, panels = new_figure(1, 2, size=(9, 3.6))
    for column, (panel, at, colour) in enumerate(zip(panels, problems, (BLUE, ORANGE), strict=True), 1):
        panel.plot(values[at, column], ".", color=colour, markersize=3, label=_APPROXIMATIONS[column - 1])
        panel.plot(values[at, 0], color="black", linewidth=1, label="exact")
        title = "{} machines, {} jobs, scale {}, repair {}".format(*cells[at])
        panel.set(xlabel="plans, from the best", ylabel="expected makespan", title=title)
        panel.legend(frameon=False)
    return Picture(
        figure, "The problem on which each formula strays furthest, as in the paper's figures 2 and 1."
    )
