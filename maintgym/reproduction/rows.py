"""A published figure beside ours, and the verdict that follows from the two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple

from maintgym.report.page import Badge, PageTable, Picture

MATCHES, SAMPLING, UNPUBLISHED, DIFFERS = VERDICTS = (
    "matches",
    "within sampling error",
    "inputs not published",
    "differs",
)
SLIP, UNEXPLAINED = "slip", "unexplained"  # the causes of a difference
# A report makes hundreds of comparisons, so two standard errors would flag dozens by chance alone.
STANDARD_ERRORS = 3.0


class Distance(NamedTuple):
    """How far the true `value` of what a method returns lies above the `optimum`, or above a lower bound."""

    value: float
    optimum: float
    proved: bool = True  # False: `optimum` is only a lower bound

    @property
    def fraction(self) -> float:
        excess = self.value - self.optimum
        if abs(excess) <= 1e-9 * abs(self.optimum):
            return 0.0
        return excess / self.optimum if self.optimum > 0 else math.inf

    def __str__(self) -> str:
        share = f"{self.fraction:.3%}" if abs(self.fraction) < 0.01 else f"{self.fraction:.1%}"
        return share if self.proved else f"≤ {share}"


class Missing(NamedTuple):
    """`what` the paper leaves out, and the range of our figure over the readings of it that we tried."""

    what: str
    low: float
    high: float


@dataclass(frozen=True)
class Row:
    """Make one with `compare` or `claim`."""

    item: str
    published: float | str
    ours: float | str
    verdict: str
    reason: str = ""
    stderr: float | None = None
    distance: Distance | None = None
    decimals: int = 0  # of the published number
    cause: str | None = None  # of a row that differs
    missing: Missing | None = None  # if the verdict turned on it

    @property
    def agrees(self) -> bool:
        return self.verdict in (MATCHES, SAMPLING)

    def shown(self) -> tuple[str, str]:
        """The published figure as it was printed, and ours with one more digit."""
        if isinstance(self.published, str) or isinstance(self.ours, str):
            return str(self.published), str(self.ours)
        return f"{self.published:.{self.decimals}f}", f"{self.ours:z.{self.decimals + 1}f}"

    def to_dict(self) -> dict[str, Any]:
        distance = self.distance
        keys = ("item", "published", "ours", "verdict", "cause", "reason", "stderr")
        return {
            **{key: getattr(self, key) for key in keys},
            "readings": [float(self.missing.low), float(self.missing.high)] if self.missing else None,
            "distance": distance.fraction if distance else None,
            "distance_to": ("optimum" if distance.proved else "bound") if distance else None,
        }


@dataclass(frozen=True)
class Experiment:
    """A table or study of a paper. The report shows its text, its `blocks` and then its rows.

    In JSON, a row's item is "label: item", so keep `label` short: "Table 6".
    """

    label: str
    title: str
    text: str
    rows: Sequence[Row]
    blocks: Sequence[str | PageTable | Picture] = ()


class Reproduction(NamedTuple):
    """One paper's part of the report. `findings` are two sentences, made from the figures."""

    findings: str
    experiments: Sequence[Experiment]


def compare(
    item: str,
    published: str,
    ours: float,
    *,
    stderr: float | None = None,
    error: float = 0.0,
    missing: Missing | None = None,
    slip: str = "",
    why: str = "",
    distance: Distance | None = None,
) -> Row:
    """Judge our number against the published one, which is given as printed ("2430.6") to keep its digits.

    The first verdict that fits is taken:
    - matches: within half the last printed digit, plus our solver's `error`;
    - within sampling error: within three `stderr` more. That is the standard error of the difference, so it
      counts the paper's sample as well as ours (see `sampling_error`);
    - inputs not published: both figures lie, within the same margin, in the range that `missing` allows;
    - differs: `slip` names the paper's mistake. Without one it is unexplained, and `why` says what we know.
    """
    decimals, theirs = max(0, -int(Decimal(published).as_tuple().exponent)), float(published)
    rounding = 0.5000001 * 10.0**-decimals + error
    margin = rounding + STANDARD_ERRORS * (stderr or 0.0)
    row = Row(item, theirs, float(ours), MATCHES, "", stderr, distance, decimals)
    if abs(ours - theirs) <= rounding:
        return row
    if abs(ours - theirs) <= margin:
        return replace(row, verdict=SAMPLING)
    if missing is None:
        return _differing(row, slip, why)
    row = replace(row, missing=missing)
    if all(missing.low - margin <= figure <= missing.high + margin for figure in (ours, theirs)):
        return replace(row, verdict=UNPUBLISHED, reason=missing.what)
    return _differing(row, slip, why or f"{missing.what} That does not account for the gap.")


def claim(
    item: str,
    published: str,
    ours: str,
    holds: bool | None = None,
    *,
    slip: str = "",
    why: str = "",
    distance: Distance | None = None,
) -> Row:
    """Judge a statement or a sequence. `holds` is our computed test; by default, that the texts agree."""
    row = Row(item, published, ours, MATCHES, distance=distance)
    agrees = published == ours if holds is None else holds
    return row if agrees else _differing(row, slip, why)


def marked(text: str, row: Row) -> str | Badge:
    """A cell of a table, which stands out if the row that judges it differs."""
    return Badge(text, "bad") if row.verdict == DIFFERS else text


def agreement(rows: Sequence[Row]) -> str:
    """Such as "7 of 9", for a paper's findings."""
    return f"{sum(row.agrees for row in rows)} of {len(rows)}"


def sampling_error(samples: Any, their_count: int) -> float:
    """The standard error of our mean of `samples` less a paper's mean of `their_count` draws like them."""
    import numpy as np

    return float(np.std(samples, ddof=1) * math.sqrt(1 / len(samples) + 1 / their_count))


def _differing(row: Row, slip: str, why: str) -> Row:
    reason = slip or why or "We found no cause."
    return replace(row, verdict=DIFFERS, cause=SLIP if slip else UNEXPLAINED, reason=reason)
