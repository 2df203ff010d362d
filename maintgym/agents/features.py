"""The network's inputs, worked out from an observation alone.

Only unfinished jobs get a row, which halves the work. Nothing here grows with the number of jobs, so an
agent meets familiar numbers on problems larger than those it was trained on.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.agents.balance import Balance
from maintgym.base.compiled import compiled, lean, unmanaged
from maintgym.engine.observation import WORK_LEFT, WORK_SHARE, ObservationLayout

# How a column of the observation is used.
PLAIN, SPAN, RISK, WEIGHT, LAG, UNUSED = range(6)
_KINDS = {"work_left": SPAN, "age": SPAN, "time_to_due": SPAN, "risk": RISK, "lag": LAG, "left": UNUSED}
_KINDS |= {"weight": WEIGHT, "early": WEIGHT, "late": WEIGHT, "run_since": UNUSED}
# Matrix kernels are built for each shape that they meet, so rows come in blocks of this many.
_BLOCK = 256


class Batch(NamedTuple):
    rows: np.ndarray  # float32 [unfinished job, feature], then rows of zeros
    owners: np.ndarray  # the observation of each row; one past the last for the rows of zeros
    slots: np.ndarray  # observation × jobs + job
    context: np.ndarray  # float32 [observation + 1, feature]; the first is 1 / unfinished jobs


class Features:
    def __init__(self, layout: ObservationLayout, balance: Balance | None = None) -> None:
        self.layout, self._balance = layout, balance
        self._context, self._row = _kinds(layout.context), _kinds(layout.row)
        if "age" in layout.context or layout.machines > 1:  # only fatigue depends on it
            self._context[WORK_SHARE] = UNUSED
        used, weights = (self._context != UNUSED).sum(), (self._row == WEIGHT).sum()
        self.context_size = int(used + 5 + 2 * weights)
        self.row_size = int((self._row != UNUSED).sum() + (self._row == RISK).sum() + 5 + 3 * weights)
        if balance:
            self.context_size += balance.context_size
            self.row_size += balance.row_size

    def jobs(self, observations: np.ndarray) -> int:
        return (observations.shape[1] - len(self._context)) // len(self._row)

    def __call__(self, observations: np.ndarray, padded: bool = False) -> Batch:
        count, jobs = len(observations), self.jobs(observations)
        size = int(np.count_nonzero(observations[:, len(self._context) :: len(self._row)]))
        if padded:
            size = math.ceil(size / _BLOCK) * _BLOCK
        batch = Batch(
            np.zeros((size, self.row_size), np.float32),
            np.full(size, count),
            np.full(size, count * jobs),
            np.zeros((count + 1, self.context_size), np.float32),
        )
        _fill(np.ascontiguousarray(observations, np.float32), self._context, self._row, *batch)
        if balance := self._balance:
            outlook, slots = balance(observations), batch.slots[batch.owners < count]
            batch.rows[: len(slots), -balance.row_size :] = outlook.rows.reshape(count * jobs, -1)[slots]
            batch.context[:count, -balance.context_size :] = outlook.context
        return batch


def _kinds(names: tuple[str, ...]) -> np.ndarray:
    return np.array([next((_KINDS[key] for key in _KINDS if name.startswith(key)), PLAIN) for name in names])


@unmanaged
def _fill(
    observations: np.ndarray,
    context_kinds: np.ndarray,
    row_kinds: np.ndarray,
    rows: np.ndarray,
    owners: np.ndarray,
    slots: np.ndarray,
    contexts: np.ndarray,
) -> None:
    head, width, end = len(context_kinds), len(row_kinds), 0
    jobs = (observations.shape[1] - head) // width
    for owner in range(len(observations)):
        seen, context, first = observations[owner], contexts[owner], end
        for job in range(jobs):
            if seen[head + job * width] != 0.0:
                owners[end], slots[end] = owner, owner * jobs + job
                rows[end, 0] = seen[head + job * width + 1]
                end += 1
        if end > first:
            _fill_times(seen, rows[first:end], context)
            filled = _fill_columns(
                seen, head - owner * jobs * width, row_kinds, slots[first:end], rows[first:end], context
            )
            _fill_context(seen, context_kinds, context[filled:])


@lean
def _fill_times(seen: np.ndarray, own: np.ndarray, context: np.ndarray) -> None:
    """From the jobs' times in column 0: the first 6 features of each job, and the first 5 of the context."""
    count = len(own)
    shortest, longest = _range(own, 0)
    mean = seen[WORK_LEFT] / count
    context[0], context[1], context[2] = 1.0 / count, _saturated(count / 4.0), mean
    context[3], context[4] = shortest, longest
    for row in own:
        row[1], row[2] = _gap(row[0] - shortest, mean), _gap(longest - row[0], mean)
        row[3], row[4], row[5] = row[0] - mean, math.sqrt(row[0]), row[0] / seen[WORK_LEFT]


@lean
def _fill_columns(
    seen: np.ndarray, origin: int, kinds: np.ndarray, slots: np.ndarray, own: np.ndarray, context: np.ndarray
) -> int:
    """The features of the other columns, and how many of the context's are filled then.

    A job's columns begin in `seen` at `origin` + its slot × their number.
    """
    count, width, at, filled = len(own), len(kinds), 6, 5
    mean = seen[WORK_LEFT] / count
    for column in range(2, width):
        kind = kinds[column]
        if kind == UNUSED:
            continue
        total = 0.0
        for index in range(count):
            value = seen[origin + slots[index] * width + column]
            own[index, at] = value
            total += value
            if kind == RISK:  # the hazard, more or less; its root tells small risks apart
                own[index, at] = value / (1.0 - 0.75 * value)
                own[index, at + 1] = math.sqrt(value)
            elif kind == WEIGHT:  # weight per unit of time, by which jobs are classically ordered
                own[index, at + 1] = value / (value + 0.5 * own[index, 0] / mean)
        if kind == WEIGHT:
            least, most = _range(own, at + 1)
            for row in own:
                row[at + 2], row[at + 3] = _gap(row[at + 1] - least, 1.0), _gap(most - row[at + 1], 1.0)
            context[filled], context[filled + 1] = total / count, _saturated(total)
            filled += 2
        at += 4 if kind == WEIGHT else 2 if kind == RISK else 1
    return filled


@lean
def _fill_context(seen: np.ndarray, kinds: np.ndarray, out: np.ndarray) -> None:
    filled = 0
    for column in range(len(kinds)):
        kind, value = kinds[column], seen[column]
        if kind == LAG:
            value = value / max(1.0 - value, 1e-6)
        if kind != UNUSED:
            out[filled] = value if kind == PLAIN else _saturated(value)
            filled += 1


@unmanaged
def _range(rows: np.ndarray, column: int) -> tuple[float, float]:
    least = most = rows[0, column]
    for row in rows:
        least, most = min(least, row[column]), max(most, row[column])
    return least, most


@compiled
def _gap(difference: float, scale: float) -> float:
    """From 0 to 1, and steep at first, so that the extreme job stands out from its neighbours."""
    return difference / (difference + 0.05 * scale)


@compiled
def _saturated(value: float) -> float:
    """The value itself up to 4, and never more than 6."""
    return value if value < 4.0 else 6.0 - 4.0 / (value - 2.0)
