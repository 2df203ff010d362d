"""A benchmark's results: means over problems, with paired intervals."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from maintgym import __version__

FORMAT = 1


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


class Decisions(NamedTuple):
    wear_name: str | None  # None for an age
    by_policy: dict[str, list[list[float]]]  # rows (wear, job time, jobs done, PM)


@dataclass(frozen=True)
class Benchmark:
    """A row for each policy, best first. Print it, or index it by a policy's name."""

    results: list[Result]
    notes: list[str]
    _decisions: dict[str, Decisions] = field(repr=False, compare=False)  # by environment, for the report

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
        return "\n".join([*lines, *self.notes])


def summarise(
    environment: str,
    policy: str,
    records: Sequence[Sequence[dict[str, Any]]],
    methods: Sequence[dict[str, Any]],
    seeds: int,
) -> Result:
    """`records` has a row for each training seed and a column for each problem; `methods` is by problem."""
    floor = np.array([problem["floor"] for problem in methods])
    randoms = [problem["policies"]["random"] for problem in methods]
    values, noise = (
        np.array([[each[key] or 0.0 for each in row] for row in records]) for key in ("value", "stderr")
    )
    span = np.array([each["value"] for each in randoms]) - floor
    regret = values - floor
    if span.mean() > 1e-9 * abs(floor.mean()):
        # With one problem there is no spread over problems to show the noise in `random` itself.
        span_noise = (randoms[0]["stderr"] or 0.0) * regret.mean() / span.mean() * (policy != "random")
        lost, doubt = _ratio(regret, span, np.hypot(noise * (policy != "random"), span_noise))
    else:  # every policy is as good as any other
        lost, doubt = 0.0, 0.0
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
        score=1 - lost,
        interval=(1 - lost - doubt, 1 - lost + doubt),
        gap_interval=None if gap is None else (gap - gap_doubt, gap + gap_doubt),
        against="optimum" if all(problem["proved"] for problem in methods) else "lower bound",
        estimate="exact" if all(each["stderr"] is None for row in records for each in row) else "sampled",
        instances=len(methods),
        seeds=seeds,
        ordering_regret=ordering,
        pm_regret=pm,
    )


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


def result_table(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    """Header and rows for people."""

    def row(result: Result) -> list[str]:
        parts = (result.ordering_regret or 0.0) + (result.pm_regret or 0.0)
        shares = [
            f"{(part or 0.0) / parts:.0%}" if parts > 1e-7 * result.value else ""
            for part in (result.ordering_regret, result.pm_regret)
        ]
        gap = "" if result.gap is None else f"{result.gap + 0.0:z.2%}"
        low, high = result.interval
        interval = f"{low:z.4f} to {high:z.4f}" if high - low > 1e-9 else ""
        return [
            result.environment,
            result.policy,
            f"{result.value:.6g}",
            gap,
            f"{result.score:z.4f}",
            interval,
            *shares,
        ]

    header = ["environment", "policy", "value", "gap", "score", "95% interval", "from order", "from PM"]
    rows = [row(result) for result in results]
    several = len({result.environment for result in results}) > 1
    shown = [column for column in range(not several, len(header)) if any(each[column] for each in rows)]
    return [header[column] for column in shown], [[each[column] for column in shown] for each in rows]
