"""A paper's report, built again and again from results that are computed once and then tampered with."""

import json
from dataclasses import replace
from types import SimpleNamespace

from maintgym.benchmarking.workers import run_cells
from maintgym.report.page import Badge, PageTable


class Replay:
    def __init__(self, paper, compute=None):
        """`compute(function, cell)` may stand in for the paper's own cells, to make them smaller."""
        self.paper, self.compute, self.stored = paper, compute, {}
        self.found = self.build()
        self.rows = rows_of(self.found)

    def build(self, tamper=None):
        """`tamper(cell, result)` changes a result in place."""

        def one(function, cell):
            key = json.dumps(cell)
            if key not in self.stored:
                own = function if self.compute is None else lambda cell: self.compute(function, cell)
                self.stored[key] = json.dumps(run_cells(own, [cell])[0])
            result = json.loads(self.stored[key])
            if tamper:
                tamper(cell, result)
            return result

        def cells(function, cells):
            return [one(function, cell) for cell in cells]

        return self.paper.experiments(SimpleNamespace(full=False, seed=0, cells=cells))

    def differing(self, tamper=None):
        return {item for item, row in rows_of(self.build(tamper)).items() if row.verdict == "differs"}

    def causes(self):
        return {item: row.cause for item, row in self.rows.items() if row.cause}


def rows_of(found):
    return {f"{part.label}: {row.item}": row for part in found.experiments for row in part.rows}


def marked_cells(found, label):
    (part,) = (part for part in found.experiments if part.label == label)
    tables = [block for block in part.blocks if isinstance(block, PageTable)]
    return [cell.text for table in tables for line in table.rows for cell in line if isinstance(cell, Badge)]


def tampered(function, change):
    """For figures that are computed outside cells."""
    return lambda *arguments, **options: change(function(*arguments, **options))


def spoilt(solution):
    """A tenth dearer if its method is a paper's, and with its plan backwards."""
    if solution.method == "exact" and solution.adaptive:
        return solution
    claimed = solution.claimed and 1.1 * solution.claimed
    return replace(solution, value=1.1 * solution.value, claimed=claimed, plan=list(solution.plan)[::-1])
