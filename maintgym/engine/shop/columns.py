"""The columns of a shop's observation. docs/environments.md says what each means.

An observation is the context, a row for each machine, a row for each job, and then each job's time on each
machine. Kernels read and write it through these records.
"""

from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import expanded, inner
from maintgym.engine.shop.facts import Shop

SHOWN_CONDITIONS = 3
# No entry goes beyond this. Only a machine that is never maintained in thousands of lives gets there.
LARGEST = 1e9


def _floats(names: str) -> list[tuple[str, str]]:
    return [(name, "f4") for name in names.split()]


CONTEXT = np.dtype(
    _floats("jobs machine_rows machines crew time_price pm_price failure_price")
    + _floats("asked clock work_left work_share technicians")
)
MACHINE_ROW = np.dtype(
    [
        *_floats("asked running broken in_repair in_pm job family setup_left elapsed to_go rest"),
        *_floats("age condition maintained used safe"),
        *_floats("present pm_time repair_time repair_cv minimal_repair restart retry_can_fail"),
        *_floats("fixed weibull gamma lognormal life_mean life_shape life_scale conditions fatigue noise"),
        ("slowdown", "f4", SHOWN_CONDITIONS),
        ("transitions", "f4", (2, SHOWN_CONDITIONS, SHOWN_CONDITIONS)),
    ]
)
JOB_ROW = np.dtype(
    _floats("left time weight late family setup")
    + _floats("waiting ready time_to_release time_to_due time_here setup_here risk_here")
)
CONTEXT_SIZE, MACHINE_SIZE, JOB_SIZE = (kind.itemsize // 4 for kind in (CONTEXT, MACHINE_ROW, JOB_ROW))


class ObservationViews(NamedTuple):
    """Views of one observation."""

    context: Any
    machines: np.ndarray
    jobs: np.ndarray
    times: np.ndarray  # [job × machine rows + machine]


def observation_size(jobs: int, machine_rows: int) -> int:
    return CONTEXT_SIZE + machine_rows * MACHINE_SIZE + jobs * (JOB_SIZE + machine_rows)


def machine_rows_in(size: int, jobs: int) -> int | None:
    """How many machines an observation of this size has room for; None if it is no shop's of these jobs."""
    rows, rest = divmod(size - observation_size(jobs, 0), MACHINE_SIZE + jobs)
    return rows if rows > 0 and not rest else None


def observation_bounds(jobs: int, machine_rows: int) -> tuple[np.ndarray, np.ndarray]:
    high = np.full(observation_size(jobs, machine_rows), LARGEST, np.float32)
    return -high, high


def views_of(observation: np.ndarray, jobs: int, machine_rows: int) -> ObservationViews:
    first_job = CONTEXT_SIZE + machine_rows * MACHINE_SIZE
    first_time = first_job + jobs * JOB_SIZE
    return ObservationViews(
        observation[:CONTEXT_SIZE].view(CONTEXT)[0],
        observation[CONTEXT_SIZE:first_job].view(MACHINE_ROW),
        observation[first_job:first_time].view(JOB_ROW),
        observation[first_time:],
    )


sheet_of = expanded(views_of)  # for kernels


@inner
def scales(shop: Shop) -> tuple[float, float]:
    """The units of time and of cost in which a shop is shown: its longest job, and what that may cost."""
    longest = heaviest = 0.0
    for job in range(len(shop.jobs)):
        longest = max(longest, shop.jobs[job].time)
        heaviest = max(heaviest, shop.jobs[job].holding + shop.jobs[job].late)
    terms = shop.terms
    cost = longest * (terms.time_price + heaviest) + terms.pm_price + terms.failure_price
    return longest, cost if cost > 0.0 else 1.0
