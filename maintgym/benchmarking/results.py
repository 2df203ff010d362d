"""A benchmark's results: means over problems, with paired intervals."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from maintgym import __version__

FORMAT = 1
_NO_ROOM = 1e-4  # a rule this close to the optimum leaves no distance to close


@dataclass(frozen=True)
class Result:
    """One policy on one environment or problem. Intervals are 95% ones, and `interval` is the score's."""

    environment: str
    policy: str
    value: float
    gap: float | None  # (value - optimum) / optimum; None if the optimum is 0
    score: float  # (random - value) / (random - optimum)
    interval: tuple[float, float]
    gap_interval: tuple[float, float] | None
    against: str  # "optimum", or "lower bound" where that stands in for it
    estimate: str  # "exact" on every problem, or "sampled"
    instances: int
    seeds: int  # how many trained agents the row pools; 0 for a method
    ordering_regret: float | None  # these two are sampled, and their sum estimates value - optimum again
    pm_regret: float | None
    edge: float | None  # (rule - value) / (rule - optimum); None without a rule, or room between the two
    edge_interval: tuple[float, float] | None
    rule: str | None  # the published heuristic or dispatch rule that is best on average
    # Where the optimum is only bracketed: the score if that is the lower bound, and if it is the best value.
    score_range: tuple[float, float] | None
    values: tuple[float, ...] = field(repr=False)  # on each problem


class Details(NamedTuple):
    """Of one table, for the report."""

    problems: list[str]  # their names
    wear_name: str | None  # None for an age
    decisions: dict[str, list[list[float]]]  # by policy, rows (wear, job time, jobs done, PM)


@dataclass(frozen=True)
class Benchmark:
    """A row for each policy, best first. Print it, or index it by a policy's name."""

    results: list[Result]
    notes: list[str]
    _details: dict[str, Details] = field(repr=False, compare=False)  # by environment

    def __getitem__(self, policy: str) -> Result:
        """The first row of this policy."""
        return {result.policy: result for result in reversed(self.results)}[policy]

    def to_dict(self) -> dict[str, Any]:
        results = [asdict(result) for result in self.results]
        return {"format": FORMAT, "version": __version__, "results": results, "notes": self.notes}

    def __str__(self) -> str:
        header, rows = result_table(self.results)
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in [header, *rows])
        firsts = {result.environment: result for result in self.results}
        legends = [
            f"{name}: {edge_legend(result)}" if len(firsts) > 1 else edge_legend(result)
            for name, result in firsts.items()
        ]
        return "\n".join([*lines, *legends, *self.notes])


def summarise(
    environment: str,
    policy: str,
    records: Sequence[Sequence[dict[str, Any]]],
    methods: Sequence[dict[str, Any]],
    seeds: int,
    rule: str | None = None,
) -> Result:
    """`records` has a row for each training seed and a column for each problem; `methods` is by problem."""
    floor = np.array([problem["floor"] for problem in methods])
    values, noise = (
        np.array([[each[key] or 0.0 for each in row] for row in records]) for key in ("value", "stderr")
    )
    regret, proved = values - floor, all(problem["proved"] for problem in methods)
    # Where random actions are optimal, every policy is as good as any other.
    score, interval = _closed(regret, noise, policy, "random", methods, 1e-9) or (1.0, (1.0, 1.0))
    edge, edge_interval = (rule and _closed(regret, noise, policy, rule, methods, _NO_ROOM)) or (None, None)
    gap, gap_doubt = _ratio(regret, floor, noise) if floor.mean() > 0 else (None, 0.0)
    ordering, pm = (
        float(np.mean([[each[key] for each in row] for row in records]))
        if all(key in each for row in records for each in row)
        else None
        for key in ("ordering", "pm")
    )
    return Result(
        environment=environment,
        policy=policy,
        value=float(values.mean()),
        gap=gap,
        score=score,
        interval=interval,
        gap_interval=None if gap is None else (gap - gap_doubt, gap + gap_doubt),
        against="optimum" if proved else "lower bound",
        estimate="exact" if all(each["stderr"] is None for row in records for each in row) else "sampled",
        instances=len(methods),
        seeds=seeds,
        ordering_regret=ordering,
        pm_regret=pm,
        edge=edge,
        edge_interval=edge_interval,
        rule=rule,
        score_range=None if proved else _score_range(score, float(values.mean()), methods),
        values=tuple(values.mean(axis=0).tolist()),
    )


def _score_range(score: float, value: float, methods: Sequence[dict[str, Any]]) -> tuple[float, float]:
    """The optimum is no higher than the best method's value on each problem, nor than the policy's own."""
    policies = [problem["policies"] for problem in methods]
    ceiling = min(float(np.mean([min(each["value"] for each in row.values()) for row in policies])), value)
    random = float(np.mean([row["random"]["value"] for row in policies]))
    other = (random - value) / (random - ceiling) if random > ceiling else score
    return min(score, other), max(score, other)


def _closed(
    regret: np.ndarray,
    noise: np.ndarray,
    policy: str,
    rival: str,
    methods: Sequence[dict[str, Any]],
    least: float,
) -> tuple[float, tuple[float, float]] | None:
    """How much of a rival's distance to the optimum a policy closes, and the interval of that.

    None if the distance is less than `least` times the optimum.
    """
    floor = np.array([problem["floor"] for problem in methods])
    rivals = [problem["policies"][rival] for problem in methods]
    span = np.array([each["value"] for each in rivals]) - floor
    if span.mean() <= least * abs(floor.mean()):
        return None
    # With one problem there is no spread over problems to show the noise in the rival itself.
    span_noise = (rivals[0]["stderr"] or 0.0) * regret.mean() / span.mean()
    lost, doubt = _ratio(
        regret, span, np.zeros_like(noise) if policy == rival else np.hypot(noise, span_noise)
    )
    return 1 - lost, (1 - lost - doubt, 1 - lost + doubt)


def _ratio(above: np.ndarray, below: np.ndarray, noise: np.ndarray) -> tuple[float, float]:
    """mean(above) / mean(below) and the half width of its interval, by the delta method.

    Problems and training seeds each add a variance, and Satterthwaite's rule joins their degrees of freedom.
    """
    ratio = float(above.mean() / below.mean())
    seeds, problems = above.shape
    parts = [(float(np.mean(noise**2)) / seeds, 1e6)]
    if problems > 1:  # which includes the noise of sampling each
        parts = [((above.mean(axis=0) - ratio * below).var(ddof=1) / problems, problems - 1)]
    if seeds > 1:
        parts.append((above.mean(axis=1).var(ddof=1) / seeds, seeds - 1))
    variance = sum(part for part, _ in parts)
    if variance <= 0:
        return ratio, 0.0
    freedom = 1 / sum((part / variance) ** 2 / degrees for part, degrees in parts)
    return ratio, float(stdtrit(freedom, 0.975) * np.sqrt(variance) / below.mean())


def edge_legend(result: Result) -> str:
    if result.rule is None:
        return "There is no edge, as no published heuristic or dispatch rule takes all these problems."
    if result.edge is None:
        return f"There is no edge, as {result.rule} is within 0.01% of the {result.against}."
    return f"Edge is 0 for {result.rule}, the best rule here, and 1 for the {result.against}."


def _shown(interval: tuple[float, float] | None, digits: int) -> str:
    low, high = interval or (0.0, 0.0)
    return f"{low:z.{digits}f} to {high:z.{digits}f}" if high - low > 1e-9 else ""


def result_table(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    """Header and rows for people."""

    def row(result: Result) -> list[str]:
        parts = (result.ordering_regret or 0.0) + (result.pm_regret or 0.0)
        shares = [
            f"{(part or 0.0) / parts:.0%}" if parts > 1e-7 * result.value else ""
            for part in (result.ordering_regret, result.pm_regret)
        ]
        gap = "" if result.gap is None else f"{result.gap + 0.0:z.2%}"
        return [
            result.environment,
            result.policy,
            "" if result.edge is None else f"{result.edge:z.3f}",
            _shown(result.edge_interval, 3),
            f"{result.value:.6g}",
            gap,
            f"{result.score:z.4f}",
            _shown(result.interval, 4),
            _shown(result.score_range, 4),
            *shares,
        ]

    header = ["environment", "policy", "edge", "95% interval", "value", "gap", "score", "95% interval"]
    header += ["true score", "from order", "from PM"]
    rows = [row(result) for result in results]
    several = len({result.environment for result in results}) > 1
    shown = [column for column in range(not several, len(header)) if any(each[column] for each in rows)]
    return [header[column] for column in shown], [[each[column] for column in shown] for each in rows]
