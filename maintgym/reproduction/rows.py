"""A published figure beside ours, and the verdict that follows from the two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from maintgym.report.page import PageTable, Picture

MATCHES, SAMPLING, UNPUBLISHED, DIFFERS = VERDICTS = (
    "matches",
    "within sampling error",
    "inputs not published",
    "differs",
)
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

    def shown(self) -> tuple[str, str]:
        """The published figure as it was printed, and ours with one more digit."""
        if isinstance(self.published, str) or isinstance(self.ours, str):
            return str(self.published), str(self.ours)
        return f"{self.published:.{self.decimals}f}", f"{self.ours:z.{self.decimals + 1}f}"

    def to_dict(self) -> dict[str, Any]:
        distance = self.distance
        return {
            **{
                key: getattr(self, key)
                for key in ("item", "published", "ours", "verdict", "reason", "stderr")
            },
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


def compare(
    item: str,
    published: str,
    ours: float,
    *,
    stderr: float | None = None,
    error: float = 0.0,
    missing: str = "",
    why: str = "",
    distance: Distance | None = None,
) -> Row:
    """Judge our number against the published one, which is given as printed ("2430.6") to keep its digits.

    The first verdict that fits is taken:
    - matches: within half the last printed digit, plus our solver's `error`;
    - within sampling error: within three `stderr` more. That is the standard error of the difference, so it
      counts the paper's sample as well as ours (see `sampling_error`);
    - inputs not published: `missing` names an input that the figure depends on and the paper leaves out;
    - differs: `why` gives the cause. Only a row that does not agree shows `missing` or `why`.
    """
    decimals = max(0, -int(Decimal(published).as_tuple().exponent))
    excess = abs(ours - float(published)) - 0.5000001 * 10.0**-decimals - error
    if excess <= 0:
        verdict, reason = MATCHES, ""
    elif stderr is not None and excess <= STANDARD_ERRORS * stderr:
        verdict, reason = SAMPLING, ""
    else:
        verdict, reason = _disagreement(missing, why)
    return Row(item, float(published), float(ours), verdict, reason, stderr, distance, decimals)


def claim(
    item: str,
    published: str,
    ours: str,
    holds: bool | None = None,
    *,
    missing: str = "",
    why: str = "",
    distance: Distance | None = None,
) -> Row:
    """Judge a statement or a sequence. `holds` is our computed test; by default, that the texts agree."""
    agrees = published == ours if holds is None else holds
    verdict, reason = (MATCHES, "") if agrees else _disagreement(missing, why)
    return Row(item, published, ours, verdict, reason, distance=distance)


def sampling_error(samples: Any, their_count: int) -> float:
    """The standard error of our mean of `samples` less a paper's mean of `their_count` draws like them."""
    import numpy as np

    return float(np.std(samples, ddof=1) * math.sqrt(1 / len(samples) + 1 / their_count))


def _disagreement(missing: str, why: str) -> tuple[str, str]:
    return (UNPUBLISHED, missing) if missing else (DIFFERS, why or "We found no cause.")
