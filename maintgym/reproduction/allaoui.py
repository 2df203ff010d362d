"""Allaoui, Artiba, Goncalves and Elmaghraby: the worked example, and the recursion beside the optimum."""

from typing import Any

import numpy as np

from maintgym.evaluation.evaluate import evaluate
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem, built_in
from maintgym.report.figures import BLUE, GREY, new_figure
from maintgym.report.page import PageTable, Picture
from maintgym.reproduction.rows import Distance, Experiment, Reproduction, agreement, claim, compare, marked
from maintgym.reproduction.run import Run
from maintgym.solvers.solve import solve

# The three kinds of weights for which section 6 gives its recursion.
WEIGHTS = ("all 1", "one pair for all jobs", "early = late")
_PLANS = (("no PM", (), "56"), ("PM before J5", (4,), "50"), ("PMs before J3 and J4", (2, 3), "45"))
_ORDER_FIRST = (
    "The recursion chooses only the PMs. The order is fixed beforehand, as if nothing failed, and is not "
    "revised after a failure."
)


def experiments(run: Run) -> Reproduction:
    jobs, count = (8, 100) if run.full else (6, 12)
    cells = [
        {"weights": weights, "jobs": jobs, "seed": [run.seed, index]}
        for weights in WEIGHTS
        for index in range(count)
    ]
    results = np.reshape(run.cells(solve_random, cells), (len(WEIGHTS), count, -1))
    example = _example()
    parts = [example, _recursion(), _random_problems(results, jobs)]
    return Reproduction(_findings(example, results.reshape(-1, results.shape[-1])), parts)


def _findings(example: Experiment, results: np.ndarray) -> str:
    _, values, optima, errors = results.T
    return (
        f"Of the worked example's costs, {agreement(example.rows)} agree with ours, given the values that "
        "its arithmetic uses and not those of its text. The recursion, which it presents as optimal, is "
        f"optimal on {(values <= optima + errors).sum()} of {len(values)} random problems, and on average "
        f"{Distance(values.mean(), optima.mean())} above the optimum."
    )


def solve_random(cell: dict[str, Any]) -> list[float]:
    """A problem like the paper's example, on its Erlang machine."""
    kind, size = WEIGHTS.index(cell["weights"]), cell["jobs"]
    generator = np.random.default_rng([*cell["seed"], kind])
    times, each, pair = (
        generator.integers(2, 7, size),
        generator.integers(1, 4, size),
        generator.integers(1, 4, 2),
    )
    weights = (np.ones((size, 2)), np.tile(pair, (size, 1)), np.column_stack([each, each]))[kind]
    data = built_in("due-date-erlang").to_dict()
    table = np.column_stack([times, weights]).tolist()
    data["jobs"] = [{"time": time, "early": early, "late": late} for time, early, late in table]
    data["objective"]["due_date"] = int(0.8 * times.sum())
    return _beside_the_optimum(Problem.from_dict(data))


def _beside_the_optimum(problem: Problem) -> list[float]:
    """[claimed, true value, optimum, the solvers' error]."""
    found, best = solve(problem, "et-dp"), solve(problem, "exact")
    assert found.claimed is not None
    return [found.claimed, found.value, best.value, found.error + best.error + 1e-9 * best.value]


def _example() -> Experiment:
    problem = built_in("due-date-fixed")
    data = problem.to_dict()
    data["machines"][0].update(pm_time=10, repair_time=10)
    data["jobs"][4]["late"] = 3
    stated, optimum = Problem.from_dict(data), solve(problem, "exact").value
    rows, lines = [], []
    for name, positions, published in _PLANS:
        plan = plan_from(problem, [(range(5), [position in positions for position in range(5)])])
        value = evaluate(problem, plan).value
        rows.append(compare(name, published, value, distance=Distance(value, optimum)))
        lines.append((name, published, marked(f"{value:g}", rows[-1]), f"{evaluate(stated, plan).value:g}"))
    header = ("Plan", "Published", "With the values of its arithmetic", "With the values of its text")
    return Experiment(
        "Section 5",
        "the worked example",
        "Five jobs in the order J1 to J5, due at 16, on a machine that fails after 10 units of work. The "
        "text gives PM and repair a time of 10 and J5 a late weight of 3, but the arithmetic uses 1 and 2, "
        f"as we do. The optimum over all orders and PMs is {optimum:g}.",
        rows,
        [PageTable(header, lines)],
    )


def _recursion() -> Experiment:
    rows, lines = [], []
    for life, name in (("fixed life", "due-date-fixed"), ("Erlang life", "due-date-erlang")):
        claimed, value, optimum, error = _beside_the_optimum(built_in(name))
        holds, distance = value <= optimum + error, Distance(value, optimum)
        ours = f"{value:.4f} against {optimum:.4f}"
        rows.append(claim(life, "optimal", ours, holds, slip=_ORDER_FIRST, distance=distance))
        lines.append((life, f"{claimed:.4f}", marked(f"{value:.4f}", rows[-1]), f"{optimum:.4f}"))
    return Experiment(
        "Section 6",
        "the recursion on the example",
        "The paper presents its recursion as optimal and gives no figures for it. Here it runs on the "
        "example's jobs, with the fixed life and with an Erlang life of the same mean (J5's late weight is "
        "then 3). Equation 11 replaces the time of a failure by its mean, so its own figure can fall short "
        "of the truth.",
        rows,
        [PageTable(("Machine", "By equation 11", "True value of et-dp", "Optimum"), lines)],
    )


def _random_problems(results: np.ndarray, jobs: int) -> Experiment:
    figure, panel = new_figure(size=(8, 2.8))
    rows = []
    for level, (weights, found) in enumerate(zip(WEIGHTS, results, strict=True)):
        _, values, optima, errors = found.T
        hits = int((values <= optima + errors).sum())
        ours, distance = f"optimal in {hits} of {len(values)}", Distance(values.mean(), optima.mean())
        item = f"weights: {weights}"
        rows.append(claim(item, "optimal", ours, hits == len(values), slip=_ORDER_FIRST, distance=distance))
        heights = level + np.linspace(-0.2, 0.2, len(values))
        panel.scatter(100 * (values / optima - 1), heights, color=BLUE, alpha=0.7, s=22)
    panel.axvline(0, color=GREY, linewidth=0.6)
    panel.set_yticks(range(len(WEIGHTS)), WEIGHTS)
    panel.invert_yaxis()
    panel.set(xlabel="et-dp above the optimum (%)", ylabel="weights")
    return Experiment(
        "Section 6, random",
        "the recursion on other problems",
        f"Random problems of {jobs} jobs with times 2 to 6 and weights 1 to 3, due at 80% of the work, on "
        "the Erlang machine. They have the three kinds of weights that the paper's recursion is stated for.",
        rows,
        [Picture(figure, "Each dot is one problem.")],
    )
