"""A linear programme that gains columns, and that HiGHS solves again from where it stood."""

import highspy
import numpy as np
from scipy import sparse

from maintgym.solvers.shared.method import Settings

_PRIMAL_SIMPLEX = 4


class Programme:
    """Minimises the cost of columns that are not negative, with each row's sum between two limits."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.highs, self.rows = highspy.Highs(), len(lower)
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        nothing = np.zeros(0, np.int32)
        self.highs.addRows(self.rows, lower, upper, 0, nothing, nothing, np.zeros(0))

    def add(self, costs: np.ndarray, entries: sparse.csr_array | np.ndarray) -> None:
        """`entries` has a row for each new column."""
        matrix, count = sparse.csr_array(entries), len(costs)
        starts, rows = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self.highs.addCols(
            count, costs, np.zeros(count), np.full(count, np.inf), matrix.nnz, starts, rows, matrix.data
        )

    def set_limits(self, lower: np.ndarray, upper: np.ndarray) -> None:
        for row in range(self.rows):
            self.highs.changeRowBounds(row, lower[row], upper[row])

    def allow(self, allowed: np.ndarray) -> None:
        """Hold the other columns at 0."""
        columns, upper = np.arange(len(allowed), dtype=np.int32), np.where(allowed, np.inf, 0.0)
        self.highs.changeColsBounds(len(allowed), columns, np.zeros(len(allowed)), upper)

    def solve(self, settings: Settings) -> bool:
        """Whether it found the optimum in time."""
        if settings.seconds_left() <= 0:
            return False
        # Its clock counts all runs together.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + settings.seconds_left())
        self.highs.run()
        return self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    @property
    def value(self) -> float:
        return self.highs.getObjectiveValue()

    @property
    def duals(self) -> np.ndarray:
        return np.array(self.highs.getSolution().row_dual)

    @property
    def amounts(self) -> np.ndarray:
        return np.array(self.highs.getSolution().col_value)
